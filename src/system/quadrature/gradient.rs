//! Nuclear gradients of the semilocal terms. The points move with their atoms, and their weights change.

use itertools::Itertools;
use ndarray::Axis;
use ndarray::linalg::general_mat_mul;

use super::fields::{OnBatch, dot, last_orbitals, on_points};
use super::response::linearise;
use super::{Quadrature, Terms};
use crate::basis::Basis;
use crate::grid::{BATCH, BasisValues, Batch, Partition, Row};
use crate::linalg::{Matrix, sum_over};
use crate::molecule::Atom;
use crate::states::{Grouped, Variation};

/// Which component of the basis values is ∂_a of component b.
const DERIVATIVE_OF: [[usize; 4]; 3] = [[1, 4, 5, 6], [2, 5, 7, 8], [3, 6, 8, 9]];

impl Quadrature {
    /// The gradient of the terms, then its change under each variation.
    pub fn gradients(
        &self,
        atoms: &[Atom],
        basis: &Basis,
        orbitals: Grouped,
        terms: Terms,
        variations: &[Variation],
    ) -> Vec<Matrix> {
        let (partition, owners, membership) =
            (Partition::new(atoms), basis.atoms(), orbitals.membership());
        let work = |sums: &mut [Matrix], values: &mut BasisValues, index: usize| {
            let (batch, width) = (&self.grid.batches[index], terms.components());
            self.evaluator.evaluate_one_order_higher(batch, width.min(4), values);
            let on_batch = OnBatch::new(values, orbitals, width);
            let moved =
                variations.iter().map(|variation| on_points(values, &variation.orbitals)).collect();
            let (mut potentials, energy, changes) =
                linearise(&on_batch, moved, orbitals, terms, variations);
            potentials.weigh(&batch.weights);
            let acted = potentials.act(&on_batch.orbitals, &membership);
            let coefficients = orbitals.coefficients.select(Axis(0), &values.functions);
            let weight_derivatives = partition.weight_derivatives(batch);
            let add = |gradient: &mut Matrix, back: &Matrix, energy: &Row| {
                add_moving_functions(gradient, batch, values, &owners, back);
                gradient
                    .iter_mut()
                    .zip(weight_derivatives.as_flattened())
                    .for_each(|(element, derivative)| *element += dot(derivative, energy));
            };
            let mut back = Matrix::zeros((coefficients.nrows(), acted.ncols()));
            general_mat_mul(1.0, &coefficients, &acted, 0.0, &mut back);
            add(&mut sums[0], &back, &energy);
            for ((mut change, variation), sum) in
                changes.into_iter().zip(variations).zip(&mut sums[1..])
            {
                let first_moved = orbitals.count() - variation.orbitals.ncols();
                change.potentials.weigh(&batch.weights);
                let mut acted_change = change.potentials.act(&on_batch.orbitals, &membership);
                potentials.add_action(
                    &change.orbitals,
                    &membership[first_moved..],
                    &mut acted_change,
                );
                general_mat_mul(1.0, &coefficients, &acted_change, 0.0, &mut back);
                general_mat_mul(
                    1.0,
                    &variation.orbitals.select(Axis(0), &values.functions),
                    &acted.slice(ndarray::s![first_moved.., ..]),
                    1.0,
                    &mut back,
                );
                add(sum, &back, &change.energy);
            }
        };
        sum_over(
            self.grid.batches.len(),
            &vec![Matrix::zeros((atoms.len(), 3)); 1 + variations.len()],
            work,
        )
    }
}

/// `back` holds ½ ∂E/∂φ for each function and component. A function's atom gets −2 Σ back·∇φ, and each point's atom
/// gets the opposite.
fn add_moving_functions(
    gradient: &mut Matrix,
    batch: &Batch,
    values: &BasisValues,
    owners: &[usize],
    back: &Matrix,
) {
    let functions = last_orbitals(back, back.nrows()).enumerate();
    let mut on_points = [[0.0; BATCH]; 3];
    for (atom, functions) in &functions.chunk_by(|(place, _)| owners[values.functions[*place]]) {
        let mut sums = [[0.0; BATCH]; 3];
        for (place, back) in functions {
            for (sum, derivatives) in sums.iter_mut().zip(DERIVATIVE_OF) {
                for (back, derivative) in back.iter().zip(derivatives) {
                    let derivative = &values.function(place)[derivative];
                    (0..BATCH).for_each(|at| sum[at] += 2.0 * back[at] * derivative[at]);
                }
            }
        }
        for (axis, sum) in sums.iter().enumerate() {
            gradient[[atom, axis]] -= sum.iter().sum::<f64>();
            (0..BATCH).for_each(|at| on_points[axis][at] += sum[at]);
        }
    }
    for (axis, shares) in on_points.iter().enumerate() {
        batch
            .owners
            .iter()
            .zip(shares)
            .for_each(|(&owner, share)| gradient[[usize::from(owner), axis]] += share);
    }
}
