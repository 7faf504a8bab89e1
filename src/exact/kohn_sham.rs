//! Non-interacting electrons in a local potential, and the inversion from a density to that potential.

use itertools::Itertools;
use ndarray::{Axis, s};

use super::Potentials;
use super::levels::{Swaps, coupled_levels, weighted_sum};
use super::lieb::{Lieb, Maximum, Point};
use crate::energy::{Energy, Evaluation};
use crate::error::Result;
use crate::linalg::{Matrix, Vector, eigh, inverse_square_root, product, transform};
use crate::states::{Ensemble, State};
use crate::symmetry::AdaptedOrbital;
use crate::system::{Accuracy, System};

/// Orbitals closer than this are partners, which a symmetric potential does not mix.
const DEGENERATE: f64 = 1e-7;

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
        let each = self
            .configurations
            .iter()
            .map(|each| each.0.iter().copied().map(f64::from).collect::<Vector>());
        each.reduce(|sum, next| sum + next).unwrap_or_default() / self.configurations.len() as f64
    }
}

/// θ_p = Σ w_I n_p^I.
pub fn occupations(ensemble: &Ensemble) -> Vector {
    let each = ensemble.states.iter().map(|state| state.occupations() * state.weight);
    each.reduce(|sum, next| sum + next).unwrap_or_default()
}

/// The evaluation at orbitals in the ground state's order, and half the energy's derivative with respect to them.
pub fn orbital_slope(energy: &Energy, orbitals: &Matrix) -> (Evaluation, Matrix) {
    let evaluation = energy.evaluate(
        &energy.layout.arrange(std::slice::from_ref(orbitals)),
        Accuracy::Full,
        false,
    );
    let mut slope = Matrix::zeros(orbitals.raw_dim());
    for (column, source) in
        energy.applied(&evaluation).columns().into_iter().zip(&energy.layout.sources)
    {
        slope.column_mut(source.1).assign(&column);
    }
    (evaluation, slope)
}

impl KohnSham<'_> {
    pub fn hxc_potential(&self, coefficients: &Vector) -> Matrix {
        self.potentials.matrix(coefficients) + &self.reference
    }

    pub fn orbitals(&self, coefficients: &Vector) -> Orbitals {
        let one_body = self.system.one_body();
        let eigen = eigh(&transform(
            &(self.hxc_potential(coefficients) + &one_body.hamiltonian),
            &one_body.orthonormal,
        ));
        let vectors = product(&one_body.orthonormal, &eigen.vectors);
        let order = self.order(&vectors).unwrap_or_else(|| (0..vectors.ncols()).collect());
        let (energies, mut coefficients) =
            (eigen.values.select(Axis(0), &order), vectors.select(Axis(1), &order));
        let (template, described) = self.template;
        for (first, shell) in described
            .iter()
            .enumerate()
            .filter(|(_, shell)| shell.partner == 0 && shell.degeneracy > 1)
        {
            let partners = s![.., first..first + shell.degeneracy];
            let overlap = coefficients
                .slice(partners)
                .t()
                .dot(&one_body.overlap)
                .dot(&template.slice(partners));
            let metric = overlap.t().dot(&overlap);
            if (energies[first + shell.degeneracy - 1] - energies[first]).abs() < DEGENERATE
                && eigh(&metric).values[0] > 1e-3
            {
                let aligned =
                    coefficients.slice(partners).dot(&overlap).dot(&inverse_square_root(&metric));
                coefficients.slice_mut(partners).assign(&aligned);
            }
        }
        Orbitals { energies, coefficients }
    }

    /// Orbitals keep their symmetry label when they cross, as the n-th of their irrep.
    fn order(&self, vectors: &Matrix) -> Option<Vec<usize>> {
        let irreps = self.system.one_body().symmetry.dominant(vectors);
        let mut members = (0..irreps.len()).rev().into_group_map_by(|&orbital| irreps[orbital].0);
        self.template.1.iter().map(|orbital| members.get_mut(&orbital.irrep?)?.pop()).collect()
    }

    /// Σ θ_p ε_p, with the density's moments and their response.
    pub fn respond(&self, orbitals: Orbitals, occupations: &Vector, width: f64) -> Point<Filled> {
        let couplings =
            self.potentials.couplings(&orbitals.coefficients, coupled_levels(occupations));
        let point = weighted_sum(
            &orbitals.energies,
            &couplings,
            occupations,
            width,
            self.potentials.count(),
        );
        point.with(|swaps| Filled { orbitals, swaps })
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

    /// For a quantity with this `orbital_slope`, the matrix Z with which a change δv of the potential changes it by tr(Z δv).
    pub fn sensitivity(&self, slope: &Matrix) -> Matrix {
        let projected = product(&self.coefficients.t(), slope);
        let divided = Matrix::from_shape_fn(projected.raw_dim(), |(q, p)| {
            match self.energies[p] - self.energies[q] {
                gap if gap.abs() < DEGENERATE => 0.0,
                gap => (projected[[q, p]] - projected[[p, q]]) / gap,
            }
        });
        transform(&divided, &self.coefficients.t())
    }
}

impl Filled {
    pub fn is_mixed(&self) -> bool {
        !self.swaps.0.is_empty()
    }

    /// Each state's ⟨Φ|H|Φ⟩ without the nuclear repulsion, given state-averaged Hartree–Fock's `energy`.
    pub fn expectation_values(&self, energy: &Energy) -> Vector {
        let levels = |orbitals: &Matrix| {
            Vector::from(energy.levels(&orbital_slope(energy, orbitals).0))
                - energy.system.one_body().nuclear_energy
        };
        let plain = levels(&self.orbitals.coefficients);
        self.swaps.0.iter().fold(plain.clone(), |sum, &(orbital, share)| {
            let mut order = (0..self.orbitals.energies.len()).collect_vec();
            order.swap(orbital, orbital + 1);
            sum + (levels(&self.orbitals.coefficients.select(Axis(1), &order)) - &plain) * share
        })
    }
}
