//! Barriers that keep a state from sliding towards a lower one: the energy gains μ Σ_r ⟨r|p⟩² for an orbital p and
//! some fixed orbitals r. That turns the saddle point along those rotations into a minimum.

use ndarray::ArrayView2;

use super::Energy;
use crate::linalg::{Matrix, product};

/// μ, in Eh. It only has to be well above the gaps between the orbitals.
const HEIGHT: f64 = 2.0;

#[derive(Clone)]
pub struct Barrier {
    column: usize,
    /// μ S R Rᵀ S.
    operator: Matrix,
}

impl Energy<'_> {
    /// Keeps the orbital in `column`, which is a group of its own, away from the `avoided` orbitals.
    pub fn raise_barrier(&mut self, column: usize, avoided: &Matrix) {
        let overlaps = product(&self.system.one_body().overlap, avoided);
        self.barriers
            .push(Barrier { column, operator: product(&overlaps, &overlaps.t()) * HEIGHT });
    }

    /// The barriers' share of F_g c_p, for the last columns of the occupied orbitals or of their change.
    pub(super) fn barriers_applied(&self, last_columns: ArrayView2<f64>) -> Matrix {
        let mut applied = Matrix::zeros(last_columns.raw_dim());
        let first = self.layout.occupied() - last_columns.ncols();
        for Barrier { column, operator } in &self.barriers {
            applied
                .column_mut(column - first)
                .assign(&operator.dot(&last_columns.column(column - first)));
        }
        applied
    }

    pub(super) fn add_barriers(&self, fock: &mut [Matrix]) {
        for Barrier { column, operator } in &self.barriers {
            fock[self.layout.block_of(*column)] += operator;
        }
    }
}
