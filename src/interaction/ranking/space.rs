//! The configurations of lowest orbital gap, and the model Hamiltonian among them.

use std::ops::Range;

use itertools::{Itertools, iproduct};
use ndarray::{ArrayView1, Axis};

use crate::error::{Error, Result};
use crate::linalg::{Matrix, Vector, transform};
use crate::orbitals::Reference;
use crate::solve::Solution;
use crate::system::{Molecular, MolecularSystem, System};

/// The share of (ia|jb) that stands in for a semilocal exchange kernel.
const KERNEL: f64 = 0.5;
/// Relaxation screens the repulsion between the two excitations of a double to about this share.
const DOUBLE_SCREENING: f64 = 0.6;
/// Relaxation screens a singlet's exchange repulsion 2 (ia|ia) to about this share. A small space
/// cannot, and would smear a bright valence state over the Rydberg states above it.
const SINGLET_SCREENING: f64 = 0.5;
/// The size of the space: at least this, and this many for each wanted state.
const LEAST_CONFIGURATIONS: usize = 100;
const CONFIGURATIONS_PER_STATE: usize = 5;
/// Gaps closer than this, in Eh, are taken or left together.
const SAME_GAP: f64 = 1e-7;
/// The holes: at least this many, this many more than the wanted states, and none deeper below the
/// highest than this, in Eh.
const LEAST_HOLES: usize = 8;
const SPARE_HOLES: usize = 4;
const DEEPEST_HOLE: f64 = 1.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Excited {
    Singlet,
    Triplet,
    /// The singlet h² → l².
    Double,
}

/// The occupied orbitals that low states come from, each with the virtuals that its electron sees.
pub struct HoleOrbitals {
    pub holes: Range<usize>,
    pub references: Vec<Reference>,
}

impl HoleOrbitals {
    pub fn of(&self, hole: usize) -> &Reference {
        &self.references[hole - self.holes.start]
    }
}

/// The highest occupied orbitals, in whole shells, that are enough for this many states of a kind.
pub fn low_holes(reference: &Reference, wanted: usize) -> Range<usize> {
    let occupied = reference.occupied();
    let energy = |orbital: usize| reference.described[orbital].energy;
    let highest = (0..occupied).rev().take(LEAST_HOLES.max(wanted + SPARE_HOLES));
    let valence = highest.take_while(|&hole| energy(hole) > energy(occupied - 1) - DEEPEST_HOLE);
    reference.shell(valence.last().unwrap_or(0)).start..occupied
}

/// One interaction, 1/r or erf(ωr)/r.
struct Interaction {
    exact_exchange: f64,
    /// B with (pq|rs) = Σ_P B_pq,P B_rs,P, for the pairs p ≥ q in order.
    factors: Matrix,
}

impl Interaction {
    fn pair(&self, p: usize, q: usize) -> ArrayView1<'_, f64> {
        self.factors.row(p.max(q) * (p.max(q) + 1) / 2 + p.min(q))
    }

    fn integral(&self, [p, q, r, s]: [usize; 4]) -> f64 {
        self.pair(p, q).dot(&self.pair(r, s))
    }

    /// B of the product of two combinations of the orbitals.
    fn product(&self, left: &Vector, right: &Vector) -> Vector {
        let mut sum = Vector::zeros(self.factors.ncols());
        for (p, q) in iproduct!(0..left.len(), 0..right.len()) {
            if left[p] * right[q] != 0.0 {
                sum.scaled_add(left[p] * right[q], &self.pair(p, q));
            }
        }
        sum
    }
}

/// Its orbitals are the holes, and then the particle of each configuration.
pub struct Space {
    /// Each configuration's hole among those orbitals.
    hole_columns: Vec<usize>,
    /// The first orbitals of the shells of each configuration's hole and particle.
    pub(super) shells: Vec<[usize; 2]>,
    pub(super) holes: Range<usize>,
    fock: Matrix,
    overlap: Matrix,
    /// The full interaction first.
    interactions: Vec<Interaction>,
}

impl Space {
    /// The peak memory of the space and of the holes' improved orbitals, for this many states.
    pub fn bytes(input: &Molecular, interactions: usize, wanted: usize) -> usize {
        let functions = input.functions();
        let occupied = input.electrons() as usize / 2;
        let holes = occupied.min(LEAST_HOLES.max(wanted + SPARE_HOLES));
        let configurations = LEAST_CONFIGURATIONS.max(CONFIGURATIONS_PER_STATE * wanted);
        let orbitals = holes + configurations.min(holes * functions.saturating_sub(occupied));
        let pairs = orbitals * (orbitals + 1) / 2;
        // Fitted factors are copied once. Exact ones come from an eigenproblem among the pairs.
        let columns = match input.fitting_functions() {
            Some(fitting) => (interactions + 1) * fitting,
            None => (interactions + 3) * pairs,
        };
        size_of::<f64>() * (pairs * columns + 4 * holes * functions.pow(2))
    }

    /// `wanted` is the larger of the numbers of singlets and triplets.
    pub fn new(
        molecule: &MolecularSystem,
        ground: &Solution,
        improved: &HoleOrbitals,
        wanted: usize,
    ) -> Result<Self> {
        let holes = improved.holes.clone();
        let gap = |&(hole, particle): &(usize, usize)| {
            let described = &improved.of(hole).described;
            described[particle].energy - described[hole].energy
        };
        let particles = holes.end..improved.references[0].described.len();
        let mut configurations = iproduct!(holes.clone(), particles).collect_vec();
        configurations.sort_by(|a, b| gap(a).total_cmp(&gap(b)));
        let size = LEAST_CONFIGURATIONS.max(CONFIGURATIONS_PER_STATE * wanted);
        let widest = configurations.get(size).map_or(f64::INFINITY, gap);
        configurations.retain(|each| gap(each) < widest + SAME_GAP);

        let columns = holes.clone().map(|hole| (hole, hole)).chain(configurations.iter().copied());
        let columns = columns.map(|(hole, orbital)| improved.of(hole).orbitals[0].column(orbital));
        let orbitals = ndarray::stack(Axis(1), &columns.collect_vec())
            .map_err(|_| Error::input("there is no electron to excite"))?;
        let functional = &ground.energy.method.functional;
        let shares = [functional.exact_exchange, functional.long_range_exchange].into_iter();
        let interactions = shares.zip(molecule.pair_factors(&orbitals));
        let shells = |&(hole, particle): &(usize, usize)| {
            [hole, particle].map(|orbital| improved.of(hole).shell(orbital).start)
        };
        Ok(Self {
            hole_columns: configurations.iter().map(|(hole, _)| hole - holes.start).collect(),
            shells: configurations.iter().map(shells).collect(),
            holes,
            fock: transform(&ground.fock[0], &orbitals),
            overlap: transform(&molecule.one_body().overlap, &orbitals),
            interactions: interactions
                .map(|(exact_exchange, factors)| Interaction { exact_exchange, factors })
                .collect(),
        })
    }

    /// The Hamiltonian less the ground state's energy.
    pub(super) fn matrix(&self, kind: Excited) -> Matrix {
        self.tabulate(|row, column| match kind {
            Excited::Double => self.between_doubles(row, column),
            Excited::Singlet | Excited::Triplet => self.between_singles(kind, row, column),
        })
    }

    /// What the screening takes from the singlets' coupling between different holes. In a state
    /// such as L_b their transition densities cancel, so nothing screens them, and they mix more
    /// than `matrix` has it.
    pub(super) fn screened_coupling(&self) -> Matrix {
        self.tabulate(|row, column| {
            if self.shells[row][0] == self.shells[column][0] {
                return 0.0;
            }
            let [i, a] = self.columns(row);
            let [j, b] = self.columns(column);
            2.0 * (1.0 - SINGLET_SCREENING) * self.interactions[0].integral([i, a, j, b])
        })
    }

    /// Σ_ab x_ia x_jb ⟨a|b⟩ of a root, whose eigenvectors are the natural transition orbitals.
    pub(super) fn hole_density(&self, root: ArrayView1<f64>) -> Matrix {
        let mut density = Matrix::zeros((self.holes.len(), self.holes.len()));
        for (row, column) in iproduct!(0..root.len(), 0..root.len()) {
            let [i, a] = self.columns(row);
            let [j, b] = self.columns(column);
            density[[i, j]] += root[row] * root[column] * self.overlap[[a, b]];
        }
        density
    }

    /// The energy of the one configuration that is left of a root if only this combination of
    /// holes is kept.
    pub(super) fn part(&self, kind: Excited, root: ArrayView1<f64>, kept: ArrayView1<f64>) -> f64 {
        let mut hole = Vector::zeros(self.overlap.nrows());
        let mut particle = hole.clone();
        hole.slice_mut(ndarray::s![..kept.len()]).assign(&kept);
        for (row, amplitude) in root.iter().enumerate() {
            let [i, a] = self.columns(row);
            particle[a] = amplitude * kept[i];
        }
        particle /= particle.dot(&self.overlap.dot(&particle)).sqrt();

        // F_ll − F_hh + c (hl|hl) − x (hh|ll).
        let energy = |orbital: &Vector| orbital.dot(&self.fock.dot(orbital));
        let transition = self.interactions[0].product(&hole, &particle);
        let attraction =
            self.exact(|each| each.product(&hole, &hole).dot(&each.product(&particle, &particle)));
        energy(&particle) - energy(&hole) + self.repulsion(kind) * transition.dot(&transition)
            - attraction
    }

    fn tabulate(&self, element: impl Fn(usize, usize) -> f64) -> Matrix {
        let size = self.shells.len();
        Matrix::from_shape_fn((size, size), |(row, column)| element(row, column))
    }

    /// A configuration's hole and particle among the orbitals.
    fn columns(&self, configuration: usize) -> [usize; 2] {
        [self.hole_columns[configuration], self.holes.len() + configuration]
    }

    /// The share of an integral that the functional treats exactly.
    fn exact(&self, integral: impl Fn(&Interaction) -> f64) -> f64 {
        self.interactions.iter().map(|each| each.exact_exchange * integral(each)).sum()
    }

    /// The coefficient c of (ia|jb).
    fn repulsion(&self, kind: Excited) -> f64 {
        let coulomb = if kind == Excited::Singlet { 2.0 * SINGLET_SCREENING } else { 0.0 };
        coulomb - KERNEL * (1.0 - self.interactions[0].exact_exchange)
    }

    /// δ_ij (F_ab − F_ii S_ab) − x (ij|ab) + c (ia|jb), as in the Tamm–Dancoff approximation.
    fn between_singles(&self, kind: Excited, row: usize, column: usize) -> f64 {
        let [i, a] = self.columns(row);
        let [j, b] = self.columns(column);
        let gap = self.fock[[a, b]] - self.fock[[i, i]] * self.overlap[[a, b]];
        let attraction = self.exact(|each| each.integral([i, j, a, b]));
        let repulsion = self.repulsion(kind) * self.interactions[0].integral([i, a, j, b]);
        (if i == j { gap } else { 0.0 }) - attraction + repulsion
    }

    fn between_doubles(&self, row: usize, column: usize) -> f64 {
        let [h, l] = self.columns(row);
        let [g, m] = self.columns(column);
        // Two doubles couple by the exchange integral of the orbitals that they differ in. A
        // semilocal functional already holds its share of that.
        let exchange = |p: usize, q: usize| self.exact(|each| each.integral([p, q, p, q]));
        if h != g {
            return exchange(h, g) * self.overlap[[l, m]].powi(2);
        }
        if l != m {
            return exchange(l, m);
        }
        // E(h² → l²) ≈ 2 E_T + J_hh + J_ll − 2 J_hl + 2 K_hl, with the integrals screened.
        let integral = |orbitals| self.interactions[0].integral(orbitals);
        let repulsion = integral([h, h, h, h]) + integral([l, l, l, l])
            - 2.0 * integral([h, h, l, l])
            + 2.0 * integral([h, l, h, l]);
        2.0 * self.between_singles(Excited::Triplet, row, row) + DOUBLE_SCREENING * repulsion
    }
}
