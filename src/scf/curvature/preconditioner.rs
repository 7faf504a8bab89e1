//! The inverse of the model Hessian.

use itertools::Itertools;

use super::block::Block;
use crate::linalg::{Matrix, product};
use crate::scf::screening::Screening;

/// The model with its shifts and floors, ready to be inverted.
pub struct Preconditioner<'a> {
    blocks: &'a [Block],
    screening: Option<&'a Screening>,
    /// For each block, the eigenvalues to divide by.
    values: Vec<Matrix>,
}

impl<'a> Preconditioner<'a> {
    /// With each block's eigenvalues from `values`, kept away from zero.
    pub(super) fn new(
        blocks: &'a [Block],
        screening: Option<&'a Screening>,
        values: impl Fn(&Block) -> Matrix,
    ) -> Self {
        let values = blocks.iter().map(|block| block.floored(values(block))).collect();
        Self { blocks, screening, values }
    }

    /// H⁻¹ v.
    pub fn solve(&self, vector: &Matrix) -> Matrix {
        let blocks = self.blocks.iter().zip(&self.values);
        let mut steps =
            blocks.map(|(block, values)| block.to_eigenbasis(vector) / values).collect_vec();
        if let Some(screening) = self.screening {
            let bulk = steps.iter_mut().zip(self.blocks).filter(|(_, block)| block.bulk);
            screening.apply(bulk.map(|(step, _)| step).collect());
        }
        let mut result = only_angles(vector);
        for (block, step) in self.blocks.iter().zip(steps) {
            let turned_back = product(&product(&block.rows, &step), &block.columns.t());
            result.slice_mut(block.pair.place()).assign(&turned_back);
        }
        result
    }

    /// |H|^(−1/2) v in the model's eigenbasis, whose squared length is an energy.
    pub fn weigh(&self, vector: &Matrix) -> Matrix {
        let mut result = only_angles(vector);
        for (block, values) in self.blocks.iter().zip(&self.values) {
            let weighed = block.to_eigenbasis(vector) / values.mapv(|value| value.abs().sqrt());
            result.slice_mut(block.pair.place()).assign(&weighed);
        }
        result
    }
}

/// The residual of an angle is already its distance from the solution.
fn only_angles(vector: &Matrix) -> Matrix {
    let mut angles = Matrix::zeros(vector.raw_dim());
    angles.diag_mut().assign(&vector.diag());
    angles
}
