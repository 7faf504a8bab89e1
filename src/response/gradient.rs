//! Nuclear gradients: the derivative of each Lagrangian at fixed coefficients, and the term that keeps them orthonormal.

use itertools::Itertools;
use ndarray::s;

use super::{Properties, Responses};
use crate::energy::{Rule, antisymmetrised};
use crate::linalg::{Matrix, plus_transpose, product};
use crate::system::{Accuracy, MolecularSystem};

impl Responses<'_> {
    /// dE/dR with a row for each atom, each level with its nuclear repulsion.
    pub fn gradients(&self, molecule: &MolecularSystem) -> Properties {
        let (point, energy) = (self.point, self.point.energy);
        let variations = self
            .each
            .iter()
            .map(|response| self.variation(&response.multipliers, response.slope.as_ref()))
            .collect_vec();
        let varied = variations.iter().positions(Option::is_some).collect_vec();
        let grouped = energy.layout.grouped(point.orbitals);
        let mut changes = molecule.repulsion_gradients(
            grouped,
            &energy.expression,
            energy.kernels(),
            &variations.into_iter().flatten().collect_vec(),
        );
        let own = changes.remove(0);
        let mut gradients = self.each.iter().map(|response| &own * response.ratio).collect_vec();
        varied.into_iter().zip(changes).for_each(|(index, change)| gradients[index] += &change);

        let mut applied = self.each.iter().map(|response| response.applied.clone()).collect_vec();
        if point.rotations.is_constrained() {
            let probed = energy.probed(point.orbitals);
            let variations = self
                .each
                .iter()
                .map(|response| {
                    probed
                        .variation(&point.rotations.keep(&[Rule::Decoupled], &response.multipliers))
                })
                .collect_vec();
            let changes = energy.respond(
                probed.grouped(),
                &probed.expression,
                &variations,
                probed.grouped().count(),
                Accuracy::Full,
            );
            applied
                .iter_mut()
                .zip(&changes)
                .for_each(|(applied, change)| *applied += &probed.fold(change));
            let changes = molecule.repulsion_gradients(
                probed.grouped(),
                &probed.expression,
                energy.kernels(),
                &variations,
            );
            gradients
                .iter_mut()
                .zip(&changes[1..])
                .for_each(|(gradient, change)| *gradient += change);
        }

        let densities = self.each.iter().map(|response| self.density(response)).collect_vec();
        let weighted = self
            .each
            .iter()
            .zip(&applied)
            .map(|(response, applied)| self.energy_weighted(&response.multipliers, applied))
            .collect_vec();
        let gradients = crate::linalg::add_each(
            gradients,
            molecule.one_electron_gradients(&densities, &weighted),
        );
        let (mut properties, nuclear) = (self.complete(gradients), molecule.nuclear_gradient());
        properties.ensemble.scaled_add(energy.ensemble.weights().sum(), &nuclear);
        properties.states.iter_mut().for_each(|(_, gradient)| *gradient += &nuclear);
        properties
    }

    /// W = C M Cᵀ with M = Cᵀ (½ ∂L/∂C), whose trace with the overlap's derivative is subtracted.
    fn energy_weighted(&self, multipliers: &Matrix, applied: &Matrix) -> Matrix {
        let (orbitals, layout) = (self.point.orbitals, &self.point.energy.layout);
        let mut lagrangian = self
            .point
            .lagrangian
            .dot(&antisymmetrised(&self.point.rotations.keep(&[Rule::Free], multipliers)).t());
        lagrangian
            .slice_mut(s![.., ..layout.occupied()])
            .scaled_add(1.0, &product(&orbitals.t(), applied));
        lagrangian
            .indexed_iter_mut()
            .filter(|((q, p), _)| layout.sources[*q].0 != layout.sources[*p].0)
            .for_each(|(_, element)| *element = 0.0);
        plus_transpose(&product(&product(orbitals, &lagrangian), &orbitals.t())) * 0.5
    }
}
