//! A cheap picture of A, which gives the first vectors and preconditions the residuals.
//!
//! It is A without the semilocal kernel among the lowest configurations, and the diagonal
//! elsewhere. So every low state is there from the start, whatever its symmetry.

use itertools::Itertools;
use ndarray::{ArrayRef1, Axis, s};

use super::attraction::Attraction;
use crate::integrals::PairFactors;
use crate::linalg::single::{self, packed_index, widen};
use crate::linalg::{Eigen, Matrix, Vector, eigh, mirror_lower, product, ranks};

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
    /// `among` gives the matrix between some configurations, which ascend.
    pub fn new(diagonal: Vector, levels: usize, among: impl FnOnce(&[usize]) -> Matrix) -> Self {
        let by_energy = (0..diagonal.len()).sorted_by(|&a, &b| diagonal[a].total_cmp(&diagonal[b]));
        let chosen = by_energy.take(configurations(levels)).sorted().collect_vec();
        let eigen = eigh(&among(&chosen));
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

/// The integrals between some pairs ia and jb.
pub struct Repulsions {
    /// (ia|jb).
    pub coulomb: Matrix,
    /// (ij|w|ab).
    pub attraction: Matrix,
}

impl Repulsions {
    /// The pairs ascend.
    pub fn among(factors: &PairFactors, hybrid: &Attraction, chosen: &[usize]) -> Self {
        let particles = factors.hole_particle.len_of(Axis(2));
        let pairs = factors.excitations().select(Axis(1), chosen);
        let coulomb = widen(&ranks::summed(single::product(&pairs.t(), &pairs)));

        let orbitals = chosen.iter().map(|pair| (pair / particles, pair % particles)).collect_vec();
        let reach = orbitals.iter().fold(0, |reach, &(_, a)| reach.max(a + 1));
        let mut attraction = Matrix::zeros(coulomb.dim());
        for (i, rows) in &(0..chosen.len()).chunk_by(|&row| orbitals[row].0) {
            let integrals = hybrid.of_hole(factors, i, reach);
            for row in rows {
                let a = orbitals[row].1;
                for (column, &(j, b)) in orbitals[..=row].iter().enumerate() {
                    attraction[[row, column]] = f64::from(integrals[[j, packed_index(a, b)]]);
                }
            }
        }
        mirror_lower(&mut attraction);
        Self { coulomb, attraction }
    }
}
