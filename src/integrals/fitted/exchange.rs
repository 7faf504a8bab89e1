//! Whole exchange matrices: K = Σ_i B_iᵀ B_i, with B_i = L⁻¹ (P|μ i).

use std::sync::Mutex;

use itertools::Itertools;
use ndarray::{Array3, ArrayRef2, Axis, s};

use super::FittedRepulsion;
use super::blocks::Panel;
use super::half::{TILE, Tiles};
use super::kernels::LANES;
use crate::linalg::{Matrix, Precision, add_upper_square, locked, plus_transpose, ranks, sum_over};
use crate::states::Grouped;

impl FittedRepulsion {
    /// K of the `wanted` groups. Only local fitting makes use of a lower precision.
    pub(super) fn exchange_matrices(
        &self,
        orbitals: Grouped,
        wanted: &[bool],
        precision: Precision,
    ) -> Vec<Option<Matrix>> {
        let alone = |group: usize| {
            let members = orbitals.columns(group);
            if self.tensor.is_white() {
                return Some(self.exchange_from_white(&members));
            }
            // A frontier orbital cannot be localised.
            let local =
                self.local.as_ref().filter(|_| orbitals.groups[group].end <= orbitals.frontier);
            Some(self.local_exchange(local?, &members, precision))
        };
        let mut matrices =
            (0..wanted.len()).map(|group| wanted[group].then(|| alone(group))?).collect_vec();

        // The others share passes, with as many orbitals at a time as there is room for.
        let membership = orbitals.membership();
        let is_left = |&group: &usize| wanted[group] && matrices[group].is_none();
        let chosen = membership.iter().positions(is_left).collect_vec();
        let size = orbitals.functions();
        for group in (0..wanted.len()).filter(|&group| wanted[group]) {
            matrices[group].get_or_insert_with(|| Matrix::zeros((size, size)));
        }
        let orbital_bytes = (size_of::<f64>() * size * self.tensor.rows()).max(1);
        let at_once = (ranks::least(self.batch_bytes) / orbital_bytes).clamp(1, TILE);
        for batch in chosen.chunks(at_once) {
            let transformed = self.by_orbital(&orbitals.coefficients.select(Axis(1), batch));
            for (group, members) in &(0..batch.len()).chunk_by(|&index| membership[batch[index]]) {
                if let Some(exchange) = &mut matrices[group] {
                    *exchange += &self.exchange_of(&transformed, &members.collect_vec());
                }
            }
        }
        matrices
    }

    /// Without a metric, each panel adds its own X Xᵀ.
    fn exchange_from_white(&self, orbitals: &ArrayRef2<f64>) -> Matrix {
        let tiles = Tiles::new(orbitals);
        let add_panel = |sum: &mut Matrix, panel: Panel| {
            let half = self.half_transform(&self.tensor.whole.partners, &panel, &tiles);
            add_upper_square(&half.t(), sum);
            self.recycle(half);
        };
        from_upper(&self.sum_over_panels((orbitals.nrows(), orbitals.nrows()), add_panel))
    }

    /// (P|μ i), indexed by i, P and μ.
    fn by_orbital(&self, orbitals: &Matrix) -> Array3<f64> {
        let tiles = Tiles::new(orbitals);
        let shape = (orbitals.ncols(), self.tensor.rows(), orbitals.nrows());
        let mut transformed = Array3::zeros(shape);
        let shared = transformed.axis_iter_mut(Axis(1)).map(Mutex::new).collect_vec();
        let whole = &self.tensor.whole;
        self.tensor.visit(whole, |panel| {
            let half = self.half_transform(&whole.partners, &panel, &tiles);
            for (lane, target) in shared[panel.rows.clone()].iter().enumerate() {
                locked(target).assign(&half.slice(s![.., lane..;LANES]).t());
            }
            self.recycle(half);
        });
        ranks::sum([&mut transformed]);
        transformed
    }

    /// The sum over some of those orbitals.
    fn exchange_of(&self, transformed: &Array3<f64>, members: &[usize]) -> Matrix {
        let size = transformed.len_of(Axis(2));
        let add_square = |sums: &mut [Matrix], _: &mut (), member: usize| {
            let mut factor = transformed.index_axis(Axis(0), members[member]).to_owned();
            self.tensor.metric.half_solve(factor.view_mut());
            add_upper_square(&factor, &mut sums[0]);
        };
        let upper =
            sum_over(members.len(), &[Matrix::zeros((size, size))], add_square).swap_remove(0);
        from_upper(&upper)
    }
}

pub(super) fn from_upper(upper: &Matrix) -> Matrix {
    plus_transpose(upper) - Matrix::from_diag(&upper.diag())
}
