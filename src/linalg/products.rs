//! Products of large matrices.

use cblas_sys::{CBLAS_LAYOUT, CBLAS_TRANSPOSE, CBLAS_UPLO};
use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayRef2, Axis};
use rayon::prelude::*;

use super::Matrix;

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
