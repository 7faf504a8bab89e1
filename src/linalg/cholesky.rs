//! Cholesky factors of positive semidefinite matrices.

use cblas_sys::{CBLAS_DIAG, CBLAS_LAYOUT, CBLAS_SIDE, CBLAS_TRANSPOSE, CBLAS_UPLO};
use ndarray::{ArrayRef2, ArrayViewMut2, Axis, ShapeBuilder, s};
use rayon::prelude::*;

use super::Matrix;

/// `A = L Lᵀ` on the rows and columns that are numerically independent, in their original order.
pub struct PivotedCholesky {
    pub kept: Vec<usize>,
    /// `L⁻¹`, since a triangular product is several times faster than a triangular solve.
    inverse: Matrix,
}

impl PivotedCholesky {
    /// Drops the rows whose remainder falls below `threshold` times their diagonal.
    pub fn new(matrix: &ArrayRef2<f64>, threshold: f64) -> Self {
        let mut threshold = threshold;
        loop {
            let kept = independent_rows(matrix, threshold);
            // Without pivoting the factorisation can still fail at the very edge; fewer rows then cure it.
            match inverse_factor(&matrix.select(Axis(0), &kept).select(Axis(1), &kept)) {
                Some(inverse) => return Self { kept, inverse },
                None => threshold *= 10.0,
            }
        }
    }

    /// Replaces the columns `b` with `L⁻¹ b`.
    pub fn half_solve(&self, columns: ArrayViewMut2<f64>) {
        self.multiply(columns, &[CBLAS_TRANSPOSE::CblasNoTrans]);
    }

    /// Replaces the columns `L⁻¹ b` with `A⁻¹ b`.
    pub fn finish_solve(&self, columns: ArrayViewMut2<f64>) {
        self.multiply(columns, &[CBLAS_TRANSPOSE::CblasTrans]);
    }

    /// Replaces the columns `b` with `A⁻¹ b`.
    pub fn solve(&self, columns: ArrayViewMut2<f64>) {
        self.multiply(columns, &[CBLAS_TRANSPOSE::CblasNoTrans, CBLAS_TRANSPOSE::CblasTrans]);
    }

    fn multiply(&self, mut columns: ArrayViewMut2<f64>, steps: &[CBLAS_TRANSPOSE]) {
        let size = self.kept.len();
        if columns.is_empty() {
            return;
        }
        assert!(columns.nrows() == size && (columns.strides()[1] == 1 || columns.ncols() == 1));
        let stride = columns.strides()[0].max(columns.ncols() as isize) as i32;
        let width = columns.ncols().div_ceil(rayon::current_num_threads()).max(16);
        let pieces: Vec<_> = columns.axis_chunks_iter_mut(Axis(1), width).collect();
        pieces.into_par_iter().for_each(|mut piece| {
            for &transpose in steps {
                // SAFETY: `inverse` is square and row-major, and `piece` has as many rows, `stride` apart.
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

fn independent_rows(matrix: &ArrayRef2<f64>, threshold: f64) -> Vec<usize> {
    let size = matrix.nrows();
    if size == 0 || threshold >= 1.0 {
        return Vec::new();
    }
    let scale = matrix.diag().mapv(|value| if value > 0.0 { 1.0 / value.sqrt() } else { 0.0 });
    let mut scaled = Matrix::zeros((size, size).f());
    scaled.assign(&(&matrix.view() * &scale * scale.slice(s![.., ndarray::NewAxis])));
    let (order, mut rank, mut status) = (size as i32, 0, 0);
    let (mut pivots, mut work) = (vec![0; size], vec![0.0; 2 * size]);
    // SAFETY: the matrix is square and column-major; dpstrf takes n pivots and a work array of 2n.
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
    let mut kept: Vec<usize> =
        pivots[..rank as usize].iter().map(|&pivot| pivot as usize - 1).collect();
    kept.sort_unstable();
    kept
}

fn inverse_factor(matrix: &Matrix) -> Option<Matrix> {
    let mut factor = matrix.as_standard_layout().into_owned();
    let (order, mut status) = (factor.nrows() as i32, 0);
    if order > 0 {
        // SAFETY: the matrix is square and contiguous. LAPACK's upper triangle is the row-major lower one.
        unsafe {
            lapack_sys::dpotrf_(c"U".as_ptr(), &order, factor.as_mut_ptr(), &order, &mut status);
            if status == 0 {
                lapack_sys::dtrtri_(
                    c"U".as_ptr(),
                    c"N".as_ptr(),
                    &order,
                    factor.as_mut_ptr(),
                    &order,
                    &mut status,
                );
            }
        }
    }
    (status == 0).then_some(factor)
}
