//! An eigenvalue of a model space with its eigenvectors.

use ndarray::{ArrayRef2, s};

use crate::linalg::{Matrix, Vector, inner};

/// A level within a model space.
pub struct Multiplet {
    pub energy: f64,
    pub irrep: Option<usize>,
    /// A column for each partner.
    pub coefficients: Matrix,
}

impl Multiplet {
    /// Leaves out the coefficients of the doubles, which follow those of the roots.
    pub fn keep_roots(&mut self, roots: usize) {
        self.coefficients.slice_collapse(s![..roots, ..]);
    }

    /// The share of the level that the coefficients hold.
    pub fn singles_weight(&self) -> f64 {
        inner(&self.coefficients, &self.coefficients) / self.coefficients.ncols() as f64
    }

    /// The partners' mean expectation value.
    pub fn expectation(&self, operator: &ArrayRef2<f64>) -> f64 {
        let partners = self.coefficients.ncols() as f64;
        inner(&self.coefficients, &operator.dot(&self.coefficients)) / partners
    }

    /// The mean of a value of each root, by their weights.
    pub fn mean(&self, values: &Vector) -> f64 {
        self.expectation(&Matrix::from_diag(values)) / self.singles_weight()
    }
}
