//! Projectors on the irreps, for states that are built from orbitals.

use super::families::Weighted;
use super::group::PointGroup;
use super::representation::represent;
use crate::basis::Basis;
use crate::linalg::{Matrix, sum_over};

impl PointGroup {
    /// For each irrep, its projector (d/h) Σ_R χ(R) R between `count` states. `between_states`
    /// gives an operation's matrix there from the one that acts on an orbital's coefficients.
    pub fn projectors(
        &self,
        basis: &Basis,
        count: usize,
        between_states: impl Fn(&Matrix) -> Matrix + Sync,
    ) -> Vec<Matrix> {
        let zeros = vec![Matrix::zeros((count, count)); self.irreps.len()];
        let add_operation = |sums: &mut [Matrix], _: &mut (), index: usize| {
            let Weighted { operation, weight } = self.operations[index];
            let matrix =
                between_states(&represent(self, basis, &[Weighted { operation, weight: 1.0 }]));
            for (sum, irrep) in sums.iter_mut().zip(&self.irreps) {
                let share = weight * irrep.dimension() as f64 / irrep.norm;
                sum.scaled_add(share * irrep.character.at(operation), &matrix);
            }
        };
        sum_over(self.operations.len(), &zeros, add_operation)
    }
}
