//! An eigenvalue of a model space with its eigenvectors.

use ndarray::{ArrayRef2, Axis, s};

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

    /// The partners' mean weight of each root.
    pub fn weights(&self) -> Vector {
        self.coefficients.pow2().sum_axis(Axis(1)) / self.coefficients.ncols() as f64
    }

    /// This only sorts the levels into two lists. No energy depends on it.
    pub fn is_single(&self) -> bool {
        self.singles_weight() > 0.5
    }

    /// The partners' mean expectation value.
    pub fn expectation(&self, operator: &ArrayRef2<f64>) -> f64 {
        let partners = self.coefficients.ncols() as f64;
        inner(&self.coefficients, &operator.dot(&self.coefficients)) / partners
    }

    /// The mean of a value of each root, by their weights.
    pub fn mean(&self, values: &Vector) -> f64 {
        self.weights().dot(values) / self.singles_weight()
    }
}
