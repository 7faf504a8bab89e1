//! Non-interacting electrons in a local potential, and the inversion from a density to it.

use itertools::Itertools;
use ndarray::{Axis, s};

use super::levels::{Swap, Swaps, coupled_levels, weighted_sum};
use super::lieb::{Lieb, Maximum, Point};
use super::potentials::Potentials;
use crate::energy::{Energy, Evaluation};
use crate::error::Result;
use crate::linalg::{Matrix, Vector, eigh, inverse_square_root, product, transform};
use crate::states::{Ensemble, State};
use crate::symmetry::AdaptedOrbital;
use crate::system::{Accuracy, System};

/// Orbitals closer than this are partners, which a symmetric potential does not mix.
const DEGENERATE: f64 = 1e-7;
/// A shell with a smaller squared overlap than this is not the template's, and is not aligned.
const LEAST_OVERLAP: f64 = 1e-3;

pub struct KohnSham<'a> {
    pub system: &'a dyn System,
    pub potentials: &'a Potentials,
    /// The fixed part of the Hxc potential.
    pub reference: Matrix,
    /// The orbitals whose order of symmetries and alignment of partners the new ones take.
    pub template: (&'a Matrix, &'a [AdaptedOrbital]),
}

#[derive(Clone)]
pub struct Orbitals {
    pub energies: Vector,
    pub coefficients: Matrix,
}

/// Orbitals, and how an ensemble on a kink mixes their orders.
pub struct Filled {
    pub orbitals: Orbitals,
    pub swaps: Swaps,
}

impl State {
    /// The mean occupation of each orbital.
    pub fn occupations(&self) -> Vector {
        let electrons = |orbital: usize| -> f64 {
            self.configurations.iter().map(|each| f64::from(each.0[orbital])).sum()
        };
        let orbitals = self.configurations[0].0.len();
        Vector::from_shape_fn(orbitals, electrons) / self.configurations.len() as f64
    }
}

/// θ_p = Σ w_I n_p^I.
pub fn occupations(ensemble: &Ensemble) -> Vector {
    let ground = &ensemble.states[0];
    let mut sum = ground.occupations() * ground.weight;
    for state in &ensemble.states[1..] {
        sum.scaled_add(state.weight, &state.occupations());
    }
    sum
}

/// The evaluation at orbitals in the ground state's order, and half the energy's derivative with
/// respect to them.
pub fn orbital_slope(energy: &Energy, orbitals: &Matrix) -> (Evaluation, Matrix) {
    let arranged = energy.layout.arrange(std::slice::from_ref(orbitals));
    let evaluation = energy.evaluate(&arranged, Accuracy::Full, false);
    let applied = energy.applied(&evaluation);
    let mut slope = Matrix::zeros(orbitals.raw_dim());
    for (column, source) in applied.columns().into_iter().zip(&energy.layout.sources) {
        slope.column_mut(source.1).assign(&column);
    }
    (evaluation, slope)
}

impl KohnSham<'_> {
    pub fn hxc_potential(&self, coefficients: &Vector) -> Matrix {
        self.potentials.matrix(coefficients) + &self.reference
    }

    /// The orbitals of a potential, ordered and aligned like the template.
    pub fn orbitals(&self, coefficients: &Vector) -> Orbitals {
        let one_body = self.system.one_body();
        let operator = self.hxc_potential(coefficients) + &one_body.hamiltonian;
        let eigen = eigh(&transform(&operator, &one_body.orthonormal));
        let vectors = product(&one_body.orthonormal, &eigen.vectors);
        let order = self.order(&vectors).unwrap_or_else(|| (0..vectors.ncols()).collect());
        let mut orbitals = Orbitals {
            energies: eigen.values.select(Axis(0), &order),
            coefficients: vectors.select(Axis(1), &order),
        };
        self.align_partners(&mut orbitals);
        orbitals
    }

    /// Orbitals keep their symmetry label when they cross, as the n-th of their irrep.
    /// None without labels.
    fn order(&self, vectors: &Matrix) -> Option<Vec<usize>> {
        let (_, described) = self.template;
        let irreps = self.system.one_body().symmetry.dominant(vectors);
        let mut members = (0..irreps.len()).rev().into_group_map_by(|&orbital| irreps[orbital].0);
        described.iter().map(|orbital| members.get_mut(&orbital.irrep?)?.pop()).collect()
    }

    /// Turns each degenerate shell C to the template's, as C O (OᵀO)^-½ with their overlap O.
    fn align_partners(&self, orbitals: &mut Orbitals) {
        let (template, described) = self.template;
        for (first, shell) in described.iter().enumerate() {
            if shell.partner > 0 || shell.degeneracy <= 1 {
                continue;
            }
            let last = first + shell.degeneracy - 1;
            let partners = s![.., first..=last];
            let own = orbitals.coefficients.slice(partners);
            let overlap =
                own.t().dot(&self.system.one_body().overlap).dot(&template.slice(partners));
            let metric = overlap.t().dot(&overlap);
            let splitting = (orbitals.energies[last] - orbitals.energies[first]).abs();
            if splitting < DEGENERATE && eigh(&metric).values[0] > LEAST_OVERLAP {
                let aligned = own.dot(&overlap).dot(&inverse_square_root(&metric));
                orbitals.coefficients.slice_mut(partners).assign(&aligned);
            }
        }
    }

    /// Σ θ_p ε_p, with the density's moments and their response.
    pub fn respond(&self, orbitals: Orbitals, occupations: &Vector, width: f64) -> Point<Filled> {
        let potentials = self.potentials;
        let couplings = potentials.couplings(&orbitals.coefficients, coupled_levels(occupations));
        weighted_sum(&orbitals.energies, &couplings, occupations, width, potentials.count())
            .with(|swaps| Filled { orbitals, swaps })
    }

    /// The potential at which these occupations give a density with these moments.
    pub fn invert(&self, occupations: &Vector, target: &Vector) -> Result<Maximum<Filled>> {
        let evaluate = |coefficients: &Vector, width| {
            self.respond(self.orbitals(coefficients), occupations, width)
        };
        Lieb { potentials: self.potentials, target, evaluate }.maximise("the Kohn-Sham ensemble")
    }
}

impl Orbitals {
    pub fn density(&self, occupations: &Vector) -> Matrix {
        product(&(&self.coefficients * occupations), &self.coefficients.t())
    }

    /// Half the derivative of Σ n_p ⟨p|A|p⟩ with respect to the orbitals.
    pub fn slope_of(&self, operator: &Matrix, occupations: &Vector) -> Matrix {
        product(operator, &self.coefficients) * occupations
    }

    /// For a quantity with this `orbital_slope`, the matrix Z with which a change δv of the
    /// potential changes it by tr(Z δv).
    pub fn sensitivity(&self, slope: &Matrix) -> Matrix {
        // To first order, δφ_p = Σ_q φ_q ⟨q|δv|p⟩/(ε_p − ε_q).
        let projected = product(&self.coefficients.t(), slope);
        let divided = Matrix::from_shape_fn(projected.raw_dim(), |(q, p)| {
            let gap = self.energies[p] - self.energies[q];
            if gap.abs() < DEGENERATE { 0.0 } else { (projected[[q, p]] - projected[[p, q]]) / gap }
        });
        transform(&divided, &self.coefficients.t())
    }
}

impl Filled {
    pub fn is_mixed(&self) -> bool {
        !self.swaps.0.is_empty()
    }

    /// Each state's ⟨Φ|H|Φ⟩ without the nuclear repulsion.
    /// `energy` is that of state-averaged Hartree–Fock.
    pub fn expectation_values(&self, energy: &Energy) -> Vector {
        let levels = |orbitals: &Matrix| {
            let (evaluation, _) = orbital_slope(energy, orbitals);
            Vector::from(energy.levels(&evaluation)) - energy.system.one_body().nuclear_energy
        };
        let plain = levels(&self.orbitals.coefficients);
        let mut mixed = plain.clone();
        for &Swap { level, share } in &self.swaps.0 {
            let mut order = (0..self.orbitals.energies.len()).collect_vec();
            order.swap(level, level + 1);
            let swapped = levels(&self.orbitals.coefficients.select(Axis(1), &order));
            mixed.scaled_add(share, &(swapped - &plain));
        }
        mixed
    }
}
