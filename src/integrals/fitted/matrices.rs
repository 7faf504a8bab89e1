//! Whole Coulomb and exchange matrices.

use std::sync::Mutex;

use itertools::Itertools;
use ndarray::{Array3, Axis, s};

use super::FittedRepulsion;
use super::kernels::{LANES, TILE, Tiles, expand, project};
use crate::linalg::{Matrix, add_upper_square, plus_transpose, ranks, sum_over};
use crate::states::Grouped;

/// Pairs are taken in stretches that stay in the cache while every density meets them.
const STRETCH: usize = 2048;

impl FittedRepulsion {
    pub(super) fn coulomb_matrices(&self, densities: &[Matrix]) -> Vec<Matrix> {
        let tensor = &self.tensor;
        let packed = densities.iter().map(|density| tensor.pairs.pack(density)).collect_vec();
        let mut fit = tensor.sweep(
            || Matrix::zeros((tensor.rows(), densities.len())),
            |fit, panel| {
                for (stretch, values) in panel.values.chunks(STRETCH).enumerate() {
                    for (column, density) in packed.iter().enumerate() {
                        let sums = project(values, &density[stretch * STRETCH..]);
                        panel
                            .rows
                            .clone()
                            .zip(sums)
                            .for_each(|(row, sum)| fit[[row, column]] += sum);
                    }
                }
            },
            |left, right| left + right,
        );
        ranks::sum([&mut fit]);
        tensor.metric.solve(fit.view_mut());
        let mut sums = tensor.sweep(
            || vec![vec![0.0; tensor.pairs.functions.len()]; densities.len()],
            |sums, panel| {
                for (stretch, values) in panel.values.chunks(STRETCH).enumerate() {
                    for (column, sum) in sums.iter_mut().enumerate() {
                        let mut coefficients = [0.0; LANES];
                        panel
                            .rows
                            .clone()
                            .zip(&mut coefficients)
                            .for_each(|(row, slot)| *slot = fit[[row, column]]);
                        expand(values, &coefficients, &mut sum[stretch * STRETCH..]);
                    }
                }
            },
            |mut left, right| {
                left.iter_mut()
                    .flatten()
                    .zip(right.iter().flatten())
                    .for_each(|(sum, other)| *sum += other);
                left
            },
        );
        sums.iter_mut().for_each(|sum| ranks::sum_slice(sum));
        sums.iter().map(|sum| tensor.pairs.unpack(sum)).collect()
    }

    /// K_g = Σ_{i∈g} B_iᵀ B_i with B_i = L⁻¹ (P|μ i), for as many orbitals at a time as there is room for.
    pub(super) fn exchange_matrices(
        &self,
        orbitals: Grouped,
        wanted: &[bool],
    ) -> Vec<Option<Matrix>> {
        let (tensor, size) = (&self.tensor, orbitals.functions());
        let mut result =
            wanted.iter().map(|&wanted| wanted.then(|| Matrix::zeros((size, size)))).collect_vec();
        let membership = orbitals.membership();
        let chosen =
            (0..orbitals.count()).filter(|&orbital| wanted[membership[orbital]]).collect_vec();
        let at_once = (ranks::least(self.batch_bytes) / (8 * size * tensor.rows()).max(1) / TILE)
            .clamp(1, 3)
            * TILE;
        for batch in chosen.chunks(at_once) {
            let tiles = Tiles::new(&orbitals.coefficients.select(Axis(1), batch));
            let mut transformed = Array3::zeros((batch.len(), tensor.rows(), size));
            let shared = Mutex::new(&mut transformed);
            let transform = |_: &mut (), panel: super::tensor::Panel| {
                let half = self.half_transform(&panel, &tiles);
                let mut target = super::locked(&shared);
                for (orbital, mut target) in target.outer_iter_mut().enumerate() {
                    let lanes =
                        half.slice(s![.., orbital * LANES..orbital * LANES + panel.rows.len()]);
                    target.slice_mut(s![panel.rows.clone(), ..]).assign(&lanes.t());
                }
                self.recycle(half);
            };
            tensor.sweep(|| (), transform, |_, _| ());
            ranks::sum([&mut transformed]);
            for (group, members) in &(0..batch.len()).chunk_by(|&index| membership[batch[index]]) {
                let members = members.collect_vec();
                let square = |sums: &mut [Matrix], _: &mut (), member: usize| {
                    let mut factor = transformed.index_axis(Axis(0), members[member]).to_owned();
                    tensor.metric.half_solve(factor.view_mut());
                    add_upper_square(&factor, &mut sums[0]);
                };
                let sum =
                    sum_over(members.len(), &[Matrix::zeros((size, size))], square).swap_remove(0);
                result[group].iter_mut().for_each(|exchange| {
                    *exchange += &(plus_transpose(&sum) - Matrix::from_diag(&sum.diag()))
                });
            }
        }
        result
    }
}
