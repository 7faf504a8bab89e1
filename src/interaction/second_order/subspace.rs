//! A growing subspace of amplitudes, with the products of A. It works on whole blocks of rows, of
//! which each rank holds a stretch of the columns.

use std::ops::Range;

use ndarray::{ArrayRef2, Axis, concatenate, s};

use crate::linalg::{Eigen, Matrix, eigh, norm, plus_transpose, product, ranks};

/// A direction is new if this much of a normalised candidate's square lies outside the subspace.
const NEW: f64 = 1e-8;

/// The matrix A of one spin.
pub trait FirstOrder {
    fn multiplicity(&self) -> usize;

    /// A x for each row.
    fn apply(&self, vectors: &Matrix) -> Matrix;

    /// The matrices of a record of these rows.
    fn saved(&self, vectors: &Matrix) -> Vec<Matrix>;
}

pub struct Subspace {
    /// Of the orthonormal rows.
    own: Rows,
    length: usize,
}

/// Vectors and their products with A.
pub struct Rows {
    pub vectors: Matrix,
    pub images: Matrix,
}

impl Subspace {
    pub fn empty(length: usize) -> Self {
        let none = Matrix::zeros((0, ranks::own_stretch(length).len()));
        Self { own: Rows { vectors: none.clone(), images: none }, length }
    }

    pub fn len(&self) -> usize {
        self.own.vectors.nrows()
    }

    fn columns(&self) -> Range<usize> {
        ranks::own_stretch(self.length)
    }

    /// Of each of these rows with each vector.
    pub fn overlaps(&self, rows: &Matrix) -> Matrix {
        summed(product(&rows.slice(s![.., self.columns()]), &self.own.vectors.t()))
    }

    /// Adds what is new in the candidates. False if nothing is.
    pub fn expand(&mut self, mut candidates: Matrix, operator: &dyn FirstOrder) -> bool {
        for mut row in candidates.rows_mut() {
            let length = norm(&row).max(f64::MIN_POSITIVE);
            row /= length;
        }
        // Twice, because once loses orthogonality when little remains.
        for _ in 0..2 {
            candidates -= &self.joined(product(&self.overlaps(&candidates), &self.own.vectors));
            let kept = eigh(&product(&candidates, &candidates.t())).select(|value| value > NEW);
            candidates = product(&(kept.vectors / kept.values.mapv(f64::sqrt)).t(), &candidates);
        }
        if candidates.nrows() == 0 {
            return false;
        }
        let (images, own) = (operator.apply(&candidates), s![.., self.columns()]);
        self.own.images = concatenate![Axis(0), self.own.images, images.slice(own)];
        self.own.vectors = concatenate![Axis(0), self.own.vectors, candidates.slice(own)];
        true
    }

    /// The eigenvalues and eigenvectors of A within the subspace.
    pub fn diagonalise(&self) -> Eigen {
        eigh(&(plus_transpose(&summed(product(&self.own.vectors, &self.own.images.t()))) * 0.5))
    }

    /// The combinations with each column's coefficients.
    pub fn combined(&self, coefficients: &ArrayRef2<f64>) -> Self {
        let vectors = product(&coefficients.t(), &self.own.vectors);
        let images = product(&coefficients.t(), &self.own.images);
        Self { own: Rows { vectors, images }, length: self.length }
    }

    /// With the columns of all ranks.
    pub fn whole(mut self) -> Rows {
        let [vectors, images] = [&mut self.own.vectors, &mut self.own.images].map(std::mem::take);
        Rows { vectors: self.joined(vectors), images: self.joined(images) }
    }

    fn joined(&self, own: Matrix) -> Matrix {
        if ranks::count() == 1 {
            return own;
        }
        let mut whole = Matrix::zeros((own.nrows(), self.length));
        whole.slice_mut(s![.., self.columns()]).assign(&own);
        summed(whole)
    }
}

fn summed(mut matrix: Matrix) -> Matrix {
    ranks::sum([&mut matrix]);
    matrix
}
