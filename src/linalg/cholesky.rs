//! Cholesky factors of positive semidefinite matrices.
//!
//! ndarray-linalg has no pivoted factorisation (dpstrf), triangular inverse (dtrtri) or triangular
//! product (dtrmm), so those three calls are direct.

use cblas_sys::CBLAS_TRANSPOSE::{CblasNoTrans, CblasTrans};
use cblas_sys::{CBLAS_DIAG, CBLAS_LAYOUT, CBLAS_SIDE, CBLAS_TRANSPOSE, CBLAS_UPLO};
use ndarray::{ArrayRef2, ArrayViewMut2, Axis, NewAxis, ShapeBuilder, s};
use ndarray_linalg::{CholeskyInto, UPLO};
use rayon::prelude::*;

use super::Matrix;

/// Fewer columns than this do not repay a thread for reading the factor again.
const FEWEST_COLUMNS: usize = 16;

/// `A = L Lᵀ` on the rows and columns that are numerically independent, in their original order.
pub struct PivotedCholesky {
    pub kept: Vec<usize>,
    /// `L⁻¹`, since a triangular product is several times faster than a triangular solve.
    inverse: Matrix,
}

impl PivotedCholesky {
    /// Drops the rows whose remainder falls below `threshold` times their diagonal.
    pub fn new(matrix: &ArrayRef2<f64>, mut threshold: f64) -> Self {
        // No remainder lies below 1/Σ A_ii (A⁻¹)_ii, so a good condition spares the pivoting.
        let all: Vec<usize> = (0..matrix.nrows()).collect();
        if let Some(inverse) = inverse_factor(matrix, &all) {
            let terms = inverse.rows().into_iter().map(|row| (&row * &row).dot(&matrix.diag()));
            if terms.sum::<f64>() * threshold < 1.0 {
                return Self { kept: all, inverse };
            }
        }
        loop {
            let kept = independent_rows(matrix, threshold);
            if let Some(inverse) = inverse_factor(matrix, &kept) {
                return Self { kept, inverse };
            }
            // Without pivoting the factorisation can fail at the very edge. Fewer rows cure that.
            threshold *= 10.0;
        }
    }

    /// Replaces the columns `b` with `L⁻¹ b`.
    pub fn half_solve(&self, columns: ArrayViewMut2<f64>) {
        self.multiply(columns, &[CblasNoTrans]);
    }

    /// Replaces the columns `L⁻¹ b` with `A⁻¹ b`.
    pub fn finish_solve(&self, columns: ArrayViewMut2<f64>) {
        self.multiply(columns, &[CblasTrans]);
    }

    /// Replaces the columns `b` with `A⁻¹ b`.
    pub fn solve(&self, columns: ArrayViewMut2<f64>) {
        self.multiply(columns, &[CblasNoTrans, CblasTrans]);
    }

    /// Replaces the rows `b` with `L⁻¹ b`, on this thread alone.
    pub fn half_solve_rows(&self, rows: &mut Matrix) {
        if rows.is_empty() {
            return;
        }
        assert!(rows.is_standard_layout() && rows.ncols() == self.kept.len());
        let size = self.kept.len() as i32;
        // SAFETY: both matrices are row-major and contiguous, with the sizes given.
        unsafe {
            cblas_sys::cblas_dtrmm(
                CBLAS_LAYOUT::CblasRowMajor,
                CBLAS_SIDE::CblasRight,
                CBLAS_UPLO::CblasLower,
                CblasTrans,
                CBLAS_DIAG::CblasNonUnit,
                rows.nrows() as i32,
                size,
                1.0,
                self.inverse.as_ptr(),
                size,
                rows.as_mut_ptr(),
                size,
            );
        }
    }

    /// Applies `L⁻¹` or its transpose for each step, with the columns shared among the threads.
    fn multiply(&self, mut columns: ArrayViewMut2<f64>, steps: &[CBLAS_TRANSPOSE]) {
        if columns.is_empty() {
            return;
        }
        let size = self.kept.len();
        assert_eq!(columns.nrows(), size);
        assert!(columns.strides()[1] == 1 || columns.ncols() == 1);
        let stride = columns.strides()[0].max(columns.ncols() as isize) as i32;
        let width = columns.ncols().div_ceil(rayon::current_num_threads()).max(FEWEST_COLUMNS);
        let pieces: Vec<_> = columns.axis_chunks_iter_mut(Axis(1), width).collect();
        pieces.into_par_iter().for_each(|mut piece| {
            for &transpose in steps {
                // SAFETY: `inverse` is square and row-major, and `piece` has as many rows,
                // `stride` apart.
                unsafe {
                    cblas_sys::cblas_dtrmm(
                        CBLAS_LAYOUT::CblasRowMajor,
                        CBLAS_SIDE::CblasLeft,
                        CBLAS_UPLO::CblasLower,
                        transpose,
                        CBLAS_DIAG::CblasNonUnit,
                        size as i32,
                        piece.ncols() as i32,
                        1.0,
                        self.inverse.as_ptr(),
                        size as i32,
                        piece.as_mut_ptr(),
                        stride,
                    );
                }
            }
        });
    }
}

/// The pivots that a pivoted factorisation takes before it reaches the threshold, ascending.
fn independent_rows(matrix: &ArrayRef2<f64>, threshold: f64) -> Vec<usize> {
    let size = matrix.nrows();
    if size == 0 || threshold >= 1.0 {
        return Vec::new();
    }

    // With a unit diagonal, the threshold is relative to each row's own size.
    let scale = matrix.diag().mapv(|value| if value > 0.0 { 1.0 / value.sqrt() } else { 0.0 });
    let mut scaled = Matrix::zeros((size, size).f());
    scaled.assign(&(&matrix.view() * &scale * scale.slice(s![.., NewAxis])));

    let order = size as i32;
    let mut rank = 0;
    let mut status = 0;
    let mut pivots = vec![0; size];
    let mut work = vec![0.0; 2 * size];
    // SAFETY: the matrix is square and column-major; dpstrf takes n pivots and 2n of work.
    unsafe {
        lapack_sys::dpstrf_(
            c"L".as_ptr(),
            &order,
            scaled.as_mut_ptr(),
            &order,
            pivots.as_mut_ptr(),
            &mut rank,
            &threshold,
            work.as_mut_ptr(),
            &mut status,
        );
    }

    // LAPACK counts from 1.
    let mut kept: Vec<_> = pivots[..rank as usize].iter().map(|&row| row as usize - 1).collect();
    kept.sort_unstable();
    kept
}

/// Row-major `L⁻¹` for the kept rows and columns, or None if they are not positive definite.
fn inverse_factor(matrix: &ArrayRef2<f64>, kept: &[usize]) -> Option<Matrix> {
    let block =
        Matrix::from_shape_fn((kept.len(), kept.len()), |(i, j)| matrix[[kept[i], kept[j]]]);
    if kept.is_empty() {
        return Some(block);
    }

    // Row-major L is column-major U = Lᵀ, which LAPACK gives with no transposing of memory.
    let mut upper = block.reversed_axes().cholesky_into(UPLO::Upper).ok()?;
    let order = kept.len() as i32;
    let mut status = 0;
    // SAFETY: the matrix is square, contiguous and column-major.
    unsafe {
        lapack_sys::dtrtri_(
            c"U".as_ptr(),
            c"N".as_ptr(),
            &order,
            upper.as_mut_ptr(),
            &order,
            &mut status,
        );
    }
    (status == 0).then(|| upper.reversed_axes())
}
