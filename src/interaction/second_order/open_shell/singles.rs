//! The first order, Λᵀ (⊕ A^g) Λ + Δ, known by its products. With the spins σ of the hole and τ of
//! the particle:
//!
//! ```text
//! (A x)^στ = x^στ F^τ − F^σ x^στ − (ij|w|ab) x^στ + δ_στ Σ_ρ [(ia|jb) + (ia|f_σρ|jb)] x^ρρ
//! ```
//!
//! A flip gets the triplet kernel of the spin-averaged density.

use itertools::{Itertools, izip};
use ndarray::{Axis, concatenate, s};

use super::configurations::{Configurations, Entry};
use super::determinant::Determinant;
use super::multiplets::{Integrals, Multiplets};
use super::shared::OpenShellMethod;
use crate::error::Result;
use crate::interaction::second_order::saved;
use crate::interaction::second_order::singles::{coulomb, semilocal};
use crate::interaction::second_order::start::{Repulsions, Start};
use crate::interaction::second_order::subspace::FirstOrder;
use crate::linalg::Matrix;
use crate::system::SinglesKernel;

pub struct OpenSingles<'a> {
    method: &'a OpenShellMethod<'a>,
    pub configurations: Configurations,
    multiplets: Multiplets,
    /// For each determinant.
    kernels: Vec<SinglesKernel<'a>>,
}

impl<'a> OpenSingles<'a> {
    pub fn new(method: &'a OpenShellMethod<'a>, configurations: Configurations) -> Result<Self> {
        let OpenShellMethod { space, factors, attraction, quadrature, .. } = method;
        let functionals = method.form.parsed()?.kernels;
        let kernel = |determinant: &Determinant| {
            let [alpha, beta] = &determinant.occupied;
            if configurations.flips {
                let mean = concatenate![Axis(1), *alpha, *beta] * 0.5f64.sqrt();
                SinglesKernel::new(quadrature, &functionals, &mean, &space.holes, -1.0)
            } else {
                SinglesKernel::polarised(quadrature, &functionals, [alpha, beta], &space.holes)
            }
        };
        let kernels = method.determinants.iter().map(kernel).collect();
        let integrals =
            Integrals { factors, shares: &attraction.shares, counts: configurations.counts };
        let multiplets = Multiplets::new(&configurations, &integrals);
        Ok(Self { method, configurations, multiplets, kernels })
    }

    /// A^g x.
    fn on_amplitudes(
        &self,
        determinant: &Determinant,
        kernel: &SinglesKernel,
        x: &Matrix,
    ) -> Matrix {
        let OpenShellMethod { space, factors, attraction, .. } = self.method;
        let changes = self.configurations.changes();
        let mut images =
            semilocal(space, kernel, x) - attraction.direct(factors, &space.stacked(x));
        let charges = (!self.configurations.flips)
            .then(|| coulomb(factors, &(&x.slice(s![0..;2, ..]) + &x.slice(s![1..;2, ..]))));
        for (change, &[from, to]) in changes.iter().enumerate() {
            let rows = s![change..;changes.len(), ..];
            let [holes, particles] =
                [&determinant.fock[from].holes, &determinant.fock[to].particles];
            let mut images = images.slice_mut(rows);
            images += &space.on_both(&x.slice(rows), &-holes, particles);
            if let Some(charges) = &charges {
                images += charges;
            }
        }
        images
    }

    /// ⟨left|F|right⟩, for two excitations of one determinant with the same spins.
    fn fock_element(&self, left: &Entry, right: &Entry) -> f64 {
        let [from, to] = self.configurations.changes()[left.slot.change];
        let fock = &self.method.determinants[left.slot.determinant].fock;
        f64::from(left.hole == right.hole) * fock[to].particles[[left.particle, right.particle]]
            - f64::from(left.particle == right.particle) * fock[from].holes[[left.hole, right.hole]]
    }

    fn pair_of(&self, entry: &Entry) -> usize {
        entry.hole * self.method.space.shape().1 + entry.particle
    }

    /// The picture of the first order from which a search for so many levels starts.
    pub fn start(&self, levels: usize) -> Start {
        let attractions = self.method.attraction.diagonal(&self.method.factors);
        let of_entry = |entry: &Entry| {
            let energy = self.fock_element(entry, entry) - attractions[self.pair_of(entry)];
            entry.coefficient.powi(2) * energy
        };
        let columns = 0..self.configurations.len();
        let diagonal = columns.map(|at| self.configurations.entries(at).iter().map(of_entry).sum());
        Start::new(diagonal.collect(), levels, |chosen| self.among(chosen))
    }

    /// The matrix without the kernel.
    fn among(&self, chosen: &[usize]) -> Matrix {
        let configurations = &self.configurations;
        let entries = chosen.iter().map(|&column| configurations.entries(column)).collect_vec();
        let pairs = entries.iter().flatten().map(|entry| self.pair_of(entry));
        let pairs = pairs.sorted().dedup().collect_vec();
        let Repulsions { coulomb, attraction } =
            Repulsions::among(&self.method.factors, &self.method.attraction, &pairs);
        let placed = |entry| (entry, pairs.partition_point(|&pair| pair < self.pair_of(entry)));
        let entries = entries.iter().map(|own| own.iter().map(placed).collect_vec()).collect_vec();

        let between = |(left, row): (&Entry, usize), (right, column): (&Entry, usize)| {
            if left.slot.determinant != right.slot.determinant {
                return 0.0;
            }
            let mut element = if configurations.flips { 0.0 } else { coulomb[[row, column]] };
            if left.slot.change == right.slot.change {
                element += self.fock_element(left, right) - attraction[[row, column]];
            }
            left.coefficient * right.coefficient * element
        };
        let located = |&column: &usize| {
            let class = configurations.class_of(column);
            (class, configurations.classes[class].locate(column))
        };
        let places = chosen.iter().map(located).collect_vec();
        let mut matrix = Matrix::zeros([chosen.len(); 2]);
        for (row, column) in (0..chosen.len()).flat_map(|row| (0..=row).map(move |at| (row, at))) {
            let all = entries[row].iter().cartesian_product(&entries[column]);
            let mut element = all.map(|(&left, &right)| between(left, right)).sum();
            if places[row].0 == places[column].0 {
                element += self.multiplets.element(places[row].0, places[row].1, places[column].1);
            }
            matrix[[row, column]] = element;
            matrix[[column, row]] = element;
        }
        matrix
    }

    /// The states of a record; None if it does not fit.
    pub fn recall(&self, matrices: &[Matrix]) -> Option<Matrix> {
        let all = saved::recall_roots(&self.method.space, matrices)?;
        let sets = self.kernels.len() * self.configurations.changes().len();
        let fits = all.nrows() > 0 && all.nrows().is_multiple_of(sets);
        fits.then(|| {
            let parts = all.axis_chunks_iter(Axis(0), all.nrows() / self.kernels.len());
            self.configurations.lower(parts.map(|part| part.to_owned()).collect())
        })
    }
}

impl FirstOrder for OpenSingles<'_> {
    fn multiplicity(&self) -> usize {
        self.configurations.multiplicity
    }

    fn apply(&self, states: &Matrix) -> Matrix {
        let each =
            izip!(&self.method.determinants, &self.kernels, self.configurations.lift(states));
        let images =
            each.map(|(determinant, kernel, x)| self.on_amplitudes(determinant, kernel, &x));
        let mut images = self.configurations.lower(images.collect());
        self.multiplets.add(&self.configurations, states, &mut images);
        images
    }

    fn saved(&self, states: &Matrix) -> Vec<Matrix> {
        let amplitudes = self.configurations.lift(states).into_iter();
        let all = amplitudes.reduce(|all, next| concatenate![Axis(0), all, next]);
        saved::roots(&self.method.space, &all.unwrap_or_default())
    }
}
