//! Square matrices with no symmetry, by LU factorisation.

use ndarray::ArrayRef2;
use ndarray_linalg::{DeterminantInto, FactorizeInto, Solve};

use super::{Matrix, Vector};

/// 1 for an empty matrix, 0 for a singular one, and NaN for one that holds NaN.
pub fn determinant(matrix: &ArrayRef2<f64>) -> f64 {
    if matrix.is_empty() {
        return 1.0;
    }
    if matrix.iter().any(|value| value.is_nan()) {
        return f64::NAN;
    }
    packed(matrix).det_into().unwrap_or(f64::NAN)
}

/// The solution of `A x = b`. None if `A` is empty or singular.
pub fn solve_general(matrix: &ArrayRef2<f64>, right: &Vector) -> Option<Vector> {
    if right.is_empty() {
        return None;
    }
    let factors = packed(matrix).factorize_into().ok()?;
    factors.solve_into(Vector::from_iter(right.iter().copied())).ok()
}

/// A copy with plain row-major strides. ndarray-linalg refuses others, which `to_owned` can keep.
fn packed(matrix: &ArrayRef2<f64>) -> Matrix {
    Matrix::from_shape_fn(matrix.dim(), |index| matrix[index])
}
