//! Whole Coulomb and exchange matrices.

use std::sync::Mutex;

use itertools::Itertools;
use ndarray::linalg::general_mat_mul;
use ndarray::{Array3, Axis, s};

use super::FittedRepulsion;
use super::kernels::{LANES, TILE, Tiles, expand, half_transform, project};
use crate::ensemble::Grouped;
use crate::linalg::{Matrix, accumulate};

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
                        panel.rows.clone().zip(sums).for_each(|(row, sum)| fit[[row, column]] += sum);
                    }
                }
            },
            |left, right| left + right,
        );
        tensor.metric.solve(fit.view_mut());
        let sums = tensor.sweep(
            || vec![vec![0.0; tensor.pairs.functions.len()]; densities.len()],
            |sums, panel| {
                for (stretch, values) in panel.values.chunks(STRETCH).enumerate() {
                    for (column, sum) in sums.iter_mut().enumerate() {
                        let mut coefficients = [0.0; LANES];
                        panel.rows.clone().zip(&mut coefficients).for_each(|(row, slot)| *slot = fit[[row, column]]);
                        expand(values, &coefficients, &mut sum[stretch * STRETCH..]);
                    }
                }
            },
            |mut left, right| {
                left.iter_mut().flatten().zip(right.iter().flatten()).for_each(|(sum, other)| *sum += other);
                left
            },
        );
        sums.iter().map(|sum| tensor.pairs.unpack(sum)).collect()
    }

    /// K_g = Σ_{i∈g} B_iᵀ B_i with B_i = L⁻¹ (P|μ i), for as many orbitals at a time as there is room for.
    pub(super) fn exchange_matrices(&self, orbitals: Grouped, wanted: &[bool]) -> Vec<Option<Matrix>> {
        let (tensor, size) = (&self.tensor, orbitals.functions());
        let mut result = wanted.iter().map(|&wanted| wanted.then(|| Matrix::zeros((size, size)))).collect_vec();
        let membership = orbitals.membership();
        let chosen = (0..orbitals.count()).filter(|&orbital| wanted[membership[orbital]]).collect_vec();
        let at_once = (self.working_bytes / (8 * size * tensor.rows()).max(1) / TILE).clamp(1, 8) * TILE;
        for batch in chosen.chunks(at_once) {
            let tiles = Tiles::new(&orbitals.coefficients.select(Axis(1), batch));
            let mut transformed = Array3::zeros((batch.len(), tensor.rows(), size));
            let shared = Mutex::new(&mut transformed);
            let transform = |_: &mut (), panel: super::tensor::Panel| {
                let half = half_transform(tensor, panel.values, &tiles);
                let mut target = super::applied::locked(&shared);
                for (orbital, mut target) in target.outer_iter_mut().enumerate() {
                    let lanes = half.slice(s![.., orbital * LANES..orbital * LANES + panel.rows.len()]);
                    target.slice_mut(s![panel.rows.clone(), ..]).assign(&lanes.t());
                }
            };
            tensor.sweep(|| (), transform, |_, _| ());
            transformed.outer_iter_mut().for_each(|orbital| tensor.metric.half_solve(orbital));
            for (group, members) in &(0..batch.len()).chunk_by(|&index| membership[batch[index]]) {
                let members = members.collect_vec();
                let square = |sum: &mut Matrix, member: usize| {
                    let factor = transformed.index_axis(Axis(0), members[member]);
                    general_mat_mul(1.0, &factor.t(), &factor, 1.0, sum);
                };
                let sum = accumulate(members.len(), || Matrix::zeros((size, size)), square, |left, right| left + right);
                result[group].iter_mut().for_each(|exchange| *exchange += &sum);
            }
        }
        result
    }
}
