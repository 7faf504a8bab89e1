//! Whole Coulomb and exchange matrices.

use std::sync::Mutex;

use itertools::Itertools;
use ndarray::{Array3, Axis, s};

use super::half::{TILE, Tiles};
use super::kernels::{LANES, expand, project};
use super::tensor::Panel;
use super::{FittedRepulsion, locked};
use crate::linalg::{Matrix, add_upper_square, plus_transpose, ranks, sum_over};
use crate::states::Grouped;

/// Pairs are taken in stretches that stay in the cache while every density meets them.
const STRETCH: usize = 2048;

impl FittedRepulsion {
    /// J_μν = Σ (μν|P) d_P, with d = V⁻¹ (P|λσ) D_λσ.
    pub(super) fn coulomb_matrices(&self, densities: &[Matrix]) -> Vec<Matrix> {
        let mut fit = self.projections(densities);
        self.tensor.solve(fit.view_mut());
        self.potentials(&fit)
    }

    /// Σ (P|μν) D_μν, with a column for each density.
    fn projections(&self, densities: &[Matrix]) -> Matrix {
        let tensor = &self.tensor;
        let packed = densities.iter().map(|density| tensor.pairs.pack(density)).collect_vec();
        let add_panel = |projections: &mut Matrix, panel: Panel| {
            for (stretch, values) in panel.values.chunks(STRETCH).enumerate() {
                for (column, density) in packed.iter().enumerate() {
                    let sums = project(values, &density[stretch * STRETCH..]);
                    for (row, sum) in panel.rows.clone().zip(sums) {
                        projections[[row, column]] += sum;
                    }
                }
            }
        };
        let start = || Matrix::zeros((tensor.rows(), densities.len()));
        let mut projections = tensor.sweep(start, add_panel, |left, right| left + right);
        ranks::sum([&mut projections]);
        projections
    }

    /// Σ (μν|P) d_P for each column d.
    fn potentials(&self, fit: &Matrix) -> Vec<Matrix> {
        let tensor = &self.tensor;
        let add_panel = |sums: &mut Vec<Vec<f64>>, panel: Panel| {
            for (stretch, values) in panel.values.chunks(STRETCH).enumerate() {
                for (column, sum) in sums.iter_mut().enumerate() {
                    let mut coefficients = [0.0; LANES];
                    for (row, coefficient) in panel.rows.clone().zip(&mut coefficients) {
                        *coefficient = fit[[row, column]];
                    }
                    expand(values, &coefficients, &mut sum[stretch * STRETCH..]);
                }
            }
        };
        let start = || vec![vec![0.0; tensor.pairs.functions.len()]; fit.ncols()];
        let mut sums = tensor.sweep(start, add_panel, |mut left, right| {
            for (sum, other) in left.iter_mut().flatten().zip(right.iter().flatten()) {
                *sum += other;
            }
            left
        });
        for sum in &mut sums {
            ranks::sum_slice(sum);
        }
        sums.iter().map(|sum| tensor.pairs.unpack(sum)).collect()
    }

    /// K of the `wanted` groups, from as many orbitals at a time as there is room for.
    pub(super) fn exchange_matrices(
        &self,
        orbitals: Grouped,
        wanted: &[bool],
    ) -> Vec<Option<Matrix>> {
        if self.tensor.is_white {
            return self.exchange_from_white(orbitals, wanted);
        }
        let size = orbitals.functions();
        let zeros = || Matrix::zeros((size, size));
        let mut matrices = wanted.iter().map(|&wanted| wanted.then(zeros)).collect_vec();
        let membership = orbitals.membership();
        let chosen =
            (0..orbitals.count()).filter(|&orbital| wanted[membership[orbital]]).collect_vec();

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
    fn exchange_from_white(&self, orbitals: Grouped, wanted: &[bool]) -> Vec<Option<Matrix>> {
        let size = orbitals.functions();
        let exchange = |group: usize| {
            let tiles = Tiles::new(&orbitals.columns(group));
            let add_panel = |sum: &mut Matrix, panel: Panel| {
                let half = self.half_transform(&panel, &tiles);
                add_upper_square(&half.t(), sum);
                self.recycle(half);
            };
            let start = || Matrix::zeros((size, size));
            from_upper(&self.tensor.sweep(start, add_panel, |left, right| left + right))
        };
        wanted.iter().enumerate().map(|(group, wanted)| wanted.then(|| exchange(group))).collect()
    }

    /// (P|μ i), indexed by i, P and μ.
    fn by_orbital(&self, orbitals: &Matrix) -> Array3<f64> {
        let tiles = Tiles::new(orbitals);
        let shape = (orbitals.ncols(), self.tensor.rows(), orbitals.nrows());
        let mut transformed = Array3::zeros(shape);
        let shared = transformed.axis_iter_mut(Axis(1)).map(Mutex::new).collect_vec();
        self.tensor.visit(|panel| {
            let half = self.half_transform(&panel, &tiles);
            for (lane, target) in shared[panel.rows.clone()].iter().enumerate() {
                locked(target).assign(&half.slice(s![.., lane..;LANES]).t());
            }
            self.recycle(half);
        });
        ranks::sum([&mut transformed]);
        transformed
    }

    /// Σ_i B_iᵀ B_i over some of those orbitals, with B_i = L⁻¹ (P|μ i).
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

fn from_upper(upper: &Matrix) -> Matrix {
    plus_transpose(upper) - Matrix::from_diag(&upper.diag())
}
