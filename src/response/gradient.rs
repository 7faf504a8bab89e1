//! Nuclear gradients: the derivative of each target's Lagrangian at fixed coefficients, and the
//! term that keeps the orbitals orthonormal.

use itertools::Itertools;
use ndarray::s;

use super::Relaxed;
use super::relaxed::Response;
use crate::energy::Rule;
use crate::linalg::{Matrix, add_each, plus_transpose, product};
use crate::system::{Accuracy, MolecularSystem};

impl Relaxed<'_> {
    /// dT/dR of each target, with a row for each atom.
    pub fn gradients(&self, molecule: &MolecularSystem) -> Vec<Matrix> {
        let point = self.point;
        let energy = point.energy;

        // r ∂E/∂R, and the change of ∂E/∂R under each response's variation.
        let variations = self.variations();
        let grouped = energy.layout.grouped(point.orbitals);
        let mut changes =
            energy.nuclear_gradients(molecule, grouped, &energy.expression, &variations.list);
        let own = changes.remove(0);
        let mut gradients = self.each.iter().map(|each| &own * each.target.ratio).collect_vec();
        for (owner, change) in variations.owners.into_iter().zip(changes) {
            gradients[owner] += &change;
        }

        // The decoupling conditions add Σ z_qp 4⟨q|F_G|p⟩ to the Lagrangian.
        let mut applied = self.each.iter().map(|each| each.applied.clone()).collect_vec();
        if point.rotations.is_constrained() {
            let probed = energy.probed(point.orbitals);
            let variation = |response: &Response| {
                probed.variation(&point.rotations.keep(&[Rule::Decoupled], &response.multipliers))
            };
            let variations = self.each.iter().map(variation).collect_vec();
            applied = add_each(applied, probed.half_derivatives(&variations, Accuracy::Full));
            let mut changes = energy.nuclear_gradients(
                molecule,
                probed.grouped(),
                &probed.expression,
                &variations,
            );
            gradients = add_each(gradients, changes.split_off(1));
        }

        // Keeping the orbitals orthonormal adds −tr(W ∂S/∂R).
        let weighted = self.each.iter().zip(&applied);
        let weighted = weighted.map(|(each, applied)| -self.energy_weighted(each, applied));
        add_each(gradients, molecule.overlap_gradients(&weighted.collect_vec()))
    }

    /// W = C M Cᵀ, symmetrised, where M = Cᵀ `applied` + L Aᵀ is Cᵀ times half the Lagrangian's
    /// derivative by all orbitals.
    fn energy_weighted(&self, response: &Response, applied: &Matrix) -> Matrix {
        let orbitals = self.point.orbitals;
        let layout = &self.point.energy.layout;
        let mut derivative = self.point.lagrangian.dot(&self.mixing(response).t());
        derivative
            .slice_mut(s![.., ..layout.occupied()])
            .scaled_add(1.0, &product(&orbitals.t(), applied));
        // Orbitals of different spin need not be orthogonal.
        let channel = |column: usize| layout.sources[column].0;
        for ((q, p), element) in derivative.indexed_iter_mut() {
            if channel(q) != channel(p) {
                *element = 0.0;
            }
        }
        plus_transpose(&product(&product(orbitals, &derivative), &orbitals.t())) * 0.5
    }
}
