//! A growing subspace of amplitudes, with the products of A. It works on whole blocks of rows.

use ndarray::{Axis, concatenate};

use super::singles::Singles;
use crate::linalg::{Eigen, Matrix, eigh, norm, plus_transpose, product};

/// A direction is new if this much of a normalised candidate's square lies outside the subspace.
const NEW: f64 = 1e-8;

pub struct Subspace {
    /// Orthonormal rows.
    pub vectors: Matrix,
    pub images: Matrix,
}

impl Subspace {
    pub fn empty(length: usize) -> Self {
        Self { vectors: Matrix::zeros((0, length)), images: Matrix::zeros((0, length)) }
    }

    pub fn len(&self) -> usize {
        self.vectors.nrows()
    }

    /// Adds what is new in the candidates. False if nothing is.
    pub fn expand(&mut self, mut candidates: Matrix, singles: &Singles) -> bool {
        for mut row in candidates.rows_mut() {
            let length = norm(&row).max(f64::MIN_POSITIVE);
            row /= length;
        }
        // Twice, because once loses orthogonality when little remains.
        for _ in 0..2 {
            candidates -= &product(&product(&candidates, &self.vectors.t()), &self.vectors);
            let kept = eigh(&product(&candidates, &candidates.t())).select(|value| value > NEW);
            candidates = product(&(kept.vectors / kept.values.mapv(f64::sqrt)).t(), &candidates);
        }
        if candidates.nrows() == 0 {
            return false;
        }
        self.images = concatenate![Axis(0), self.images, singles.apply(&candidates)];
        self.vectors = concatenate![Axis(0), self.vectors, candidates];
        true
    }

    /// The eigenvalues and eigenvectors of A within the subspace.
    pub fn diagonalise(&self) -> Eigen {
        eigh(&(plus_transpose(&product(&self.vectors, &self.images.t())) * 0.5))
    }

    /// The combinations with each column's coefficients, and their images.
    pub fn combined(&self, coefficients: &ndarray::ArrayRef2<f64>) -> Self {
        Self {
            vectors: product(&coefficients.t(), &self.vectors),
            images: product(&coefficients.t(), &self.images),
        }
    }
}
