//! The first-order change of the semilocal potentials.

use super::fields::{Fields, OnBatch, Potentials, contract, on_points};
use super::{Quadrature, Terms};
use crate::grid::{BATCH, BasisValues, Row};
use crate::linalg::{Matrix, sum_over};
use crate::states::{Grouped, Variation};
use crate::xc::Derivatives;

/// One variation on one batch.
pub(super) struct Change {
    pub orbitals: Matrix,
    pub potentials: Potentials,
    /// The change of the energy density.
    pub energy: Row,
    densities: Fields,
}

/// The potentials on a batch and their changes, not yet weighted. The kernel is evaluated once for all variations.
pub(super) fn linearise(
    on_batch: &OnBatch,
    moved: Vec<Matrix>,
    orbitals: Grouped,
    terms: Terms,
    variations: &[Variation],
) -> (Potentials, Row, Vec<Change>) {
    let (zeros, membership) =
        (|| Fields::zeros(orbitals.groups.len(), terms.components()), orbitals.membership());
    let start = |moved: Matrix| {
        let mut densities = zeros();
        densities.add_products(
            2.0,
            &on_batch.orbitals,
            &moved,
            &membership[membership.len() - moved.nrows()..],
        );
        Change { orbitals: moved, potentials: zeros(), energy: [0.0; BATCH], densities }
    };
    let mut changes: Vec<Change> = moved.into_iter().map(start).collect();
    let (mut potentials, mut energy) = (zeros(), [0.0; BATCH]);
    for (index, term) in terms.terms.iter().enumerate() {
        let slope = |variation: &'_ Variation| {
            variation.slope.as_ref().map_or(0.0, |slope| slope.local[index].factor)
        };
        if term.factor == 0.0 && variations.iter().all(|variation| slope(variation) == 0.0) {
            continue;
        }
        let kernel = &terms.kernels[term.kernel];
        let moves = |variation: &Variation| term.follows_weights || variation.orbitals.ncols() > 0;
        let second = term.factor != 0.0 && variations.iter().any(moves);
        let derivatives =
            Derivatives::new(kernel, on_batch.densities.combine(&term.occupations, kernel), second);
        let potential = derivatives.potential();
        potentials.add(term.factor, &term.occupations, &potential);
        (0..BATCH).for_each(|at| energy[at] += term.factor * derivatives.energy()[at]);
        for (change, variation) in changes.iter_mut().zip(variations) {
            change.potentials.add(slope(variation), &term.occupations, &potential);
            (0..BATCH)
                .for_each(|at| change.energy[at] += slope(variation) * derivatives.energy()[at]);
            if !second {
                continue;
            }
            let mut fields = change.densities.combine(&term.occupations, kernel);
            if let Some(slope) = variation.slope.as_ref().filter(|_| term.follows_weights) {
                let refilled = on_batch.densities.combine(&slope.local[index].occupations, kernel);
                fields
                    .as_flattened_mut()
                    .iter_mut()
                    .zip(refilled.as_flattened())
                    .for_each(|(field, more)| *field += more);
                change.potentials.add(term.factor, &slope.local[index].occupations, &potential);
            }
            change.potentials.add(term.factor, &term.occupations, &derivatives.response(&fields));
            for (potential, field) in potential.iter().zip(&fields) {
                (0..BATCH)
                    .for_each(|at| change.energy[at] += term.factor * potential[at] * field[at]);
            }
        }
    }
    (potentials, energy, changes)
}

impl Quadrature {
    /// The change of the last `columns` of F_g c_p under each variation.
    pub fn respond(
        &self,
        orbitals: Grouped,
        terms: Terms,
        variations: &[Variation],
        columns: usize,
    ) -> Vec<Matrix> {
        let membership = orbitals.membership();
        let last = |count: usize| &membership[membership.len() - count..];
        let work = |sums: &mut [Matrix], values: &mut BasisValues, index: usize| {
            let batch = &self.grid.batches[index];
            self.evaluator.evaluate(batch, terms.components().min(4), values);
            let on_batch = OnBatch::new(values, orbitals, terms.components());
            let moved =
                variations.iter().map(|variation| on_points(values, &variation.orbitals)).collect();
            let (mut potentials, _, changes) =
                linearise(&on_batch, moved, orbitals, terms, variations);
            potentials.weigh(&batch.weights);
            for (mut change, sum) in changes.into_iter().zip(sums) {
                change.potentials.weigh(&batch.weights);
                let mut acted = change.potentials.act(&on_batch.orbitals, last(columns));
                potentials.add_action(&change.orbitals, last(change.orbitals.nrows()), &mut acted);
                contract(values, &acted, sum.view_mut());
            }
        };
        sum_over(
            self.grid.batches.len(),
            &vec![Matrix::zeros((orbitals.functions(), columns)); variations.len()],
            work,
        )
    }
}
