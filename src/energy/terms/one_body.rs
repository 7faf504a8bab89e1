//! The kinetic energy and the external potential: E = Σ θ_g tr(h D_g), so that F_g = θ_g h.

use ndarray::s;

use crate::energy::EnergyParts;
use crate::energy::term::{Arguments, Request, Setting, Share, Term};
use crate::linalg::{Matrix, Vector, product};
use crate::states::{Expression, Variation};
use crate::system::{Accuracy, MolecularSystem};

pub struct OneBody;

fn occupations(expression: &Expression) -> Vector {
    expression.occupations.clone()
}

impl Term for OneBody {
    fn new(_: &Setting) -> Option<Self> {
        Some(Self)
    }

    fn evaluate(&self, at: Arguments, request: Request) -> Share {
        let hamiltonian = &at.system.one_body().hamiltonian;
        let theta = &at.expression.occupations;
        let applied = product(hamiltonian, &at.orbitals.coefficients);

        let mut share = Share::zeros(at);
        share.sensitivity.occupations = at.orbitals.traces(&applied);
        share.energy = theta.dot(&share.sensitivity.occupations);
        share.operators = (0..request.operators).map(|group| hamiltonian * theta[group]).collect();
        if let Some(ground) = request.ground {
            let frontier = s![.., at.orbitals.frontier..];
            let block = at.orbitals.coefficients.slice(frontier).t().dot(&applied.slice(frontier));
            share.ground_fock = block * ground.occupations[0];
        }
        share.applied = applied * at.orbitals.per_column(theta);
        share
    }

    fn respond(
        &self,
        at: Arguments,
        variations: &[Variation],
        columns: usize,
        _: Accuracy,
    ) -> Vec<Matrix> {
        let hamiltonian = &at.system.one_body().hamiltonian;
        let change = |variation: &Variation| {
            let moved = at.weighted_change(variation, occupations);
            product(hamiltonian, &moved.slice(s![.., at.orbitals.count() - columns..]))
        };
        variations.iter().map(change).collect()
    }

    fn nuclear_gradient(
        &self,
        molecule: &MolecularSystem,
        at: Arguments,
        variations: &[Variation],
    ) -> Vec<Matrix> {
        molecule.hamiltonian_gradients(&at.density_and_changes(variations, occupations))
    }

    fn parts(&self, at: Arguments, share: &Share) -> EnergyParts {
        let applied = product(&at.system.one_body().kinetic, &at.orbitals.coefficients);
        let kinetic = at.expression.occupations.dot(&at.orbitals.traces(&applied));
        EnergyParts { kinetic, external: share.energy - kinetic, ..EnergyParts::default() }
    }
}
