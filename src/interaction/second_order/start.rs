//! A cheap picture of A, which gives the first vectors and preconditions the residuals.
//!
//! It is A without the semilocal kernel among the lowest configurations, and the diagonal
//! elsewhere. So every low state is there from the start, whatever its symmetry.

use itertools::Itertools;
use ndarray::{ArrayRef1, Axis, s};

use super::singles::Singles;
use crate::linalg::single::{self, packed_index, widen};
use crate::linalg::{Eigen, Matrix, Vector, eigh, product, ranks};

/// Enough for the low states of a large molecule, and diagonalised in a fifth of a second.
const LEAST_CONFIGURATIONS: usize = 800;
const CONFIGURATIONS_PER_LEVEL: usize = 40;
/// The picture is no better than this, in hartree, so smaller denominators mean nothing.
const LEAST_DENOMINATOR: f64 = 0.03;

pub struct Start {
    diagonal: Vector,
    chosen: Vec<usize>,
    eigen: Eigen,
}

/// How many configurations are treated in full.
pub fn configurations(levels: usize) -> usize {
    LEAST_CONFIGURATIONS.max(CONFIGURATIONS_PER_LEVEL * levels)
}

impl Start {
    pub fn new(singles: &Singles, levels: usize) -> Self {
        let diagonal = singles.diagonal();
        let by_energy = (0..diagonal.len()).sorted_by(|&a, &b| diagonal[a].total_cmp(&diagonal[b]));
        let chosen = by_energy.take(configurations(levels)).sorted().collect_vec();
        let eigen = eigh(&among(singles, &chosen));
        Self { diagonal, chosen, eigen }
    }

    pub fn energies(&self) -> &Vector {
        &self.eigen.values
    }

    /// The amplitudes of the lowest roots.
    pub fn lowest(&self, count: usize) -> Matrix {
        let mut amplitudes = Matrix::zeros((count, self.diagonal.len()));
        for (&column, row) in self.chosen.iter().zip(self.eigen.vectors.rows()) {
            amplitudes.column_mut(column).assign(&row.slice(s![..count]));
        }
        amplitudes
    }

    /// About (A − shift)⁻¹ r for each residual r with its shift.
    pub fn precondition(&self, residuals: &Matrix, shifts: &ArrayRef1<f64>) -> Matrix {
        let denominators = |energies: &Vector| {
            let differences = energies - &shifts.view().insert_axis(Axis(1));
            differences.mapv(|value| value.abs().max(LEAST_DENOMINATOR).copysign(value))
        };
        let mut corrections = residuals / denominators(&self.diagonal);
        let components = product(&residuals.select(Axis(1), &self.chosen), &self.eigen.vectors);
        let scaled = components / denominators(&self.eigen.values);
        let within = product(&scaled, &self.eigen.vectors.t());
        for (&column, values) in self.chosen.iter().zip(within.columns()) {
            corrections.column_mut(column).assign(&values);
        }
        corrections
    }
}

/// The lower triangle of A without the kernel, among configurations in ascending order.
fn among(singles: &Singles, chosen: &[usize]) -> Matrix {
    let particles = singles.space.shape().1;
    let pairs = singles.factors.excitations().select(Axis(1), chosen);
    let mut matrix =
        widen(&ranks::summed(single::product(&pairs.t(), &pairs))) * (1.0 + singles.spin.sign());
    let orbitals = chosen.iter().map(|index| (index / particles, index % particles)).collect_vec();
    let reach = orbitals.iter().fold(0, |reach, &(_, a)| reach.max(a + 1));
    for (i, rows) in &(0..chosen.len()).chunk_by(|&row| orbitals[row].0) {
        let integrals = singles.attraction.of_hole(singles.factors, i, reach);
        for row in rows {
            let a = orbitals[row].1;
            matrix[[row, row]] += singles.space.gaps[chosen[row]];
            for (column, &(j, b)) in orbitals[..=row].iter().enumerate() {
                matrix[[row, column]] -= f64::from(integrals[[j, packed_index(a, b)]]);
            }
        }
    }
    matrix
}
