//! Starting from the orbitals of another run, by projection.

use itertools::Itertools;
use ndarray::{Axis, concatenate};

use super::reference::Reference;
use crate::basis::Basis;
use crate::integrals::cross_overlap;
use crate::job::{Guess, SystemInput};
use crate::linalg::{Matrix, eigh, inverse_square_root, product};
use crate::system::System;

/// An occupied orbital must keep this much of its norm in the new basis.
const LEAST_NORM: f64 = 0.3;

impl Guess {
    /// The channels stored under `name`, as components in the system's orthonormal basis.
    /// The old functions are first moved to the new atoms, so the orbitals follow a change of geometry.
    fn components(&self, name: &str, system: &dyn System, channels: usize) -> Option<Vec<Matrix>> {
        let one_body = system.one_body();
        let overlap = match (&self.system, system.molecular()) {
            (SystemInput::Molecule(old), Some(new))
                if old.basis != new.input.basis || old.cartesian != new.input.cartesian =>
            {
                cross_overlap(&new.basis, &Basis::new(new.atoms(), &old.basis, old.cartesian))
            }
            _ => one_body.overlap.clone(),
        };
        let stored = |channel: usize| self.arrays.get(&crate::job::channel_array(name, channel));
        let project = |channel: usize| {
            let orbitals = stored(channel).or(stored(0)).filter(|orbitals| orbitals.nrows() == overlap.ncols())?;
            Some(product(&one_body.orthonormal.t(), &product(&overlap, orbitals)))
        };
        (0..channels).map(project).collect()
    }

    /// `reference` with the old ground state's occupied orbitals, if they survive the projection.
    pub fn ground(&self, system: &dyn System, reference: &Reference) -> Option<Reference> {
        let occupied = (0..reference.described.len())
            .filter(|&at| reference.ground.configurations.iter().any(|each| each.0[at] > 0))
            .collect_vec();
        // Fuller orbitals first, so that those of different occupation do not mix.
        let (closed, open) = occupied.iter().partition(|&&at| reference.ground.configurations[0].0[at] == 2);
        let stages = [closed, open];
        // A partly filled degenerate shell must be aligned to the new axes, which the atomic guess does.
        let old = self
            .components("ground/coefficients", system, reference.orbitals.len())
            .filter(|_| reference.ground.configurations.len() == 1)?;
        let orbitals =
            old.iter().enumerate().map(|(channel, old)| adopt(system, old, &stages, &reference.orbitals[channel]));
        Some(Reference { orbitals: orbitals.collect::<Option<_>>()?, ..reference.clone() })
    }

    /// The old ensemble's orbitals in the ground state's order, if it had the same states.
    pub fn ensemble(
        &self,
        name: &str,
        system: &dyn System,
        reference: &Reference,
        frontier: &[usize],
    ) -> Option<Vec<Matrix>> {
        let core = (0..reference.described.len())
            .filter(|at| reference.ground.configurations[0].0[*at] > 0 && !frontier.contains(at))
            .collect_vec();
        let old = self.components(name, system, reference.orbitals.len())?;
        old.iter()
            .zip(&reference.orbitals)
            .map(|(old, own)| adopt(system, old, &[core.clone(), frontier.to_vec()], own))
            .collect()
    }
}

/// `own` with the columns of each stage taken from `old`, orthonormalised symmetrically and against earlier stages.
/// The other columns span the rest.
fn adopt(system: &dyn System, old: &Matrix, stages: &[Vec<usize>], own: &Matrix) -> Option<Matrix> {
    let orthonormal = &system.one_body().orthonormal;
    let mut taken = Matrix::zeros((old.nrows(), 0));
    for stage in stages {
        let mut vectors = stage.iter().all(|&column| column < old.ncols()).then(|| old.select(Axis(1), stage))?;
        vectors -= &taken.dot(&taken.t().dot(&vectors));
        let overlap = vectors.t().dot(&vectors);
        eigh(&overlap).values.iter().all(|&value| value > LEAST_NORM * LEAST_NORM).then_some(())?;
        taken = concatenate![Axis(1), taken, vectors.dot(&inverse_square_root(&overlap))];
    }
    let rest = eigh(&taken.dot(&taken.t())).select(|value| value < 0.5).vectors;
    let places = stages.concat().into_iter().chain(0..own.ncols()).unique().collect_vec();
    let order = (0..places.len()).sorted_by_key(|&column| places[column]).collect_vec();
    Some(product(orthonormal, &concatenate![Axis(1), taken, rest].select(Axis(1), &order)))
}
