//! A set of orbitals as other programs want it.

use crate::linalg::{Matrix, Vector, product};

/// The orbitals of one spin, or of both.
pub struct Orbitals {
    pub coefficients: Matrix,
    /// Zeros where there are none.
    pub energies: Vector,
    pub occupations: Vector,
    pub labels: Vec<Option<String>>,
    /// The same orbitals in the ground state's order, if that may be another.
    pub(super) named: Option<Matrix>,
}

impl Orbitals {
    /// Without energies, occupations or labels.
    pub(super) fn plain(coefficients: Matrix) -> Self {
        let count = coefficients.ncols();
        Self {
            coefficients,
            energies: Vector::zeros(count),
            occupations: Vector::zeros(count),
            labels: vec![None; count],
            named: None,
        }
    }

    /// Σ n_p c_p c_pᵀ.
    pub fn density(&self) -> Matrix {
        product(&(&self.coefficients * &self.occupations), &self.coefficients.t())
    }
}
