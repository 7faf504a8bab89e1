//! Whole Coulomb matrices: J_μν = Σ (μν|P) d_P, with d = V⁻¹ (P|λσ) D_λσ.

use itertools::Itertools;

use super::FittedRepulsion;
use super::blocks::Panel;
use super::kernels::{LANES, expand, project};
use super::storage::Values;
use crate::integrals::hermite::DirectCoulomb;
use crate::linalg::{Matrix, Real, ranks};

/// Pairs are taken in stretches that stay in the cache while every density meets them.
const STRETCH: usize = 2048;

impl FittedRepulsion {
    pub(super) fn coulomb_matrices(&self, densities: &[Matrix]) -> Vec<Matrix> {
        let tensor = &self.tensor;
        let packed = densities.iter().map(|density| tensor.pairs.pack(density)).collect_vec();
        let direct = self.is_direct.then(|| DirectCoulomb::new(&tensor.integrals));
        let mut fit = match &direct {
            Some(direct) => direct.projections(&packed),
            None => self.projections(&packed),
        };
        if !tensor.is_white() {
            tensor.metric.half_solve(fit.view_mut());
            tensor.metric.finish_solve(fit.view_mut());
        }
        let potentials = match &direct {
            Some(direct) => direct.potentials(&fit),
            None => self.potentials(&fit),
        };
        potentials.rows().into_iter().map(|row| tensor.pairs.unpack(row)).collect()
    }

    /// Σ (P|μν) D_μν, with a column for each density.
    fn projections(&self, densities: &[Vec<f64>]) -> Matrix {
        let add_panel = |sums: &mut Matrix, panel: Panel| match panel.values {
            Values::Double(all) => add_projections(&panel, all, densities, sums),
            Values::Split { high, low } => {
                add_projections(&panel, high, densities, sums);
                add_projections(&panel, low, densities, sums);
            }
        };
        self.sum_over_panels((self.tensor.rows(), densities.len()), add_panel)
    }

    /// Σ (μν|P) d_P over all pairs, with a row for each column d.
    fn potentials(&self, fit: &Matrix) -> Matrix {
        let add_panel = |sums: &mut Matrix, panel: Panel| match panel.values {
            Values::Double(all) => add_potentials(&panel, all, fit, sums),
            Values::Split { high, low } => {
                add_potentials(&panel, high, fit, sums);
                add_potentials(&panel, low, fit, sums);
            }
        };
        self.sum_over_panels((fit.ncols(), self.tensor.pairs.functions.len()), add_panel)
    }

    pub(super) fn sum_over_panels(
        &self,
        shape: (usize, usize),
        add_panel: impl Fn(&mut Matrix, Panel) + Sync,
    ) -> Matrix {
        let (whole, start) = (&self.tensor.whole, || Matrix::zeros(shape));
        let mut sum = self.tensor.sweep(whole, start, add_panel, |left, right| left + right);
        ranks::sum([&mut sum]);
        sum
    }
}

fn add_projections<T: Real>(
    panel: &Panel,
    values: &[[T; LANES]],
    densities: &[Vec<f64>],
    projections: &mut Matrix,
) {
    for (stretch, values) in values.chunks(STRETCH).enumerate() {
        for (column, density) in densities.iter().enumerate() {
            let sums = project(values, &density[stretch * STRETCH..]);
            for (row, sum) in panel.rows.clone().zip(sums) {
                projections[[row, column]] += sum;
            }
        }
    }
}

fn add_potentials<T: Real>(panel: &Panel, values: &[[T; LANES]], fit: &Matrix, sums: &mut Matrix) {
    for (stretch, values) in values.chunks(STRETCH).enumerate() {
        for (column, sum) in sums.rows_mut().into_iter().enumerate() {
            let mut coefficients = [0.0; LANES];
            for (row, coefficient) in panel.rows.clone().zip(&mut coefficients) {
                *coefficient = fit[[row, column]];
            }
            let sum = sum.into_slice().expect("a row is contiguous");
            expand(values, &coefficients, &mut sum[stretch * STRETCH..]);
        }
    }
}
