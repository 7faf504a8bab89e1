//! Products of large matrices.

use cblas_sys::{CBLAS_DIAG, CBLAS_LAYOUT, CBLAS_SIDE, CBLAS_TRANSPOSE, CBLAS_UPLO};
use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayRef2, Axis};
use rayon::prelude::*;

use super::{Matrix, Precision, Real};

/// Fewer rows than this do not repay a thread for packing the right factor again.
const FEWEST_ROWS: usize = 48;

/// `left · right`, with the rows shared among the threads.
pub fn product(left: &ArrayRef2<f64>, right: &ArrayRef2<f64>) -> Matrix {
    let mut result = Matrix::zeros((left.nrows(), right.ncols()));
    let rows = left.nrows().div_ceil(rayon::current_num_threads()).max(FEWEST_ROWS);
    let pieces: Vec<_> = result
        .axis_chunks_iter_mut(Axis(0), rows)
        .zip(left.axis_chunks_iter(Axis(0), rows))
        .collect();
    pieces
        .into_par_iter()
        .for_each(|(mut result, left)| general_mat_mul(1.0, &left, right, 0.0, &mut result));
    result
}

/// `Bᵀ A B`: the operator `A` in the basis of the columns of `B`.
pub fn transform(operator: &ArrayRef2<f64>, basis: &ArrayRef2<f64>) -> Matrix {
    product(&basis.t(), &product(operator, basis))
}

/// Adds `Aᵀ A` to the upper triangle of `sum`.
///
/// dsyrk takes half the operations of a product, and neither ndarray nor ndarray-linalg has it.
pub fn add_upper_square(factor: &ArrayRef2<f64>, sum: &mut Matrix) {
    if factor.is_empty() {
        return;
    }
    let (transpose, stride) = if factor.is_standard_layout() {
        (CBLAS_TRANSPOSE::CblasTrans, factor.ncols())
    } else {
        assert!(factor.t().is_standard_layout());
        (CBLAS_TRANSPOSE::CblasNoTrans, factor.nrows())
    };
    assert!(sum.is_standard_layout());
    assert_eq!(sum.dim(), (factor.ncols(), factor.ncols()));
    let depth = factor.nrows() as i32;
    let size = factor.ncols() as i32;
    // SAFETY: both matrices are contiguous, with the sizes and the layouts given.
    unsafe {
        cblas_sys::cblas_dsyrk(
            CBLAS_LAYOUT::CblasRowMajor,
            CBLAS_UPLO::CblasUpper,
            transpose,
            size,
            depth,
            1.0,
            factor.as_ptr(),
            stride as i32,
            1.0,
            sum.as_mut_ptr(),
            size,
        );
    }
}

/// Replaces `rows` with `rows · Lᵀ` on this thread alone. ndarray has no triangular product.
pub fn times_lower_transposed<T: Real>(rows: &mut Array2<T>, lower: &Array2<T>) {
    if rows.is_empty() {
        return;
    }
    assert!(rows.is_standard_layout() && lower.is_standard_layout());
    assert_eq!(lower.dim(), (rows.ncols(), rows.ncols()));
    let (count, size) = (rows.nrows() as i32, rows.ncols() as i32);
    macro_rules! multiply_with {
        ($routine:path) => {
            $routine(
                CBLAS_LAYOUT::CblasRowMajor,
                CBLAS_SIDE::CblasRight,
                CBLAS_UPLO::CblasLower,
                CBLAS_TRANSPOSE::CblasTrans,
                CBLAS_DIAG::CblasNonUnit,
                count,
                size,
                1.0,
                lower.as_ptr().cast(),
                size,
                rows.as_mut_ptr().cast(),
                size,
            )
        };
    }
    // SAFETY: both matrices are row-major and contiguous, with the sizes given, and the routine is
    // that of their precision.
    unsafe {
        match T::PRECISION {
            Precision::Single => multiply_with!(cblas_sys::cblas_strmm),
            Precision::Double => multiply_with!(cblas_sys::cblas_dtrmm),
        }
    }
}
