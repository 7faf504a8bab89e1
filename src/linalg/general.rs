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

#[cfg(test)]
mod tests {
    use ndarray::{array, s};

    use super::*;

    #[test]
    fn determinants_of_awkward_matrices() {
        let matrix = array![[0.0, 2.0, 1.0], [4.0, 1.0, 0.0], [8.0, 2.0, 0.0]];
        assert!((determinant(&matrix.slice(s![..2, ..2])) + 8.0).abs() < 1e-14);
        assert!((determinant(&matrix.slice(s![1..2, ..1])) - 4.0).abs() < 1e-14);
        assert_eq!(determinant(&matrix), 0.0);
        assert_eq!(determinant(&Matrix::zeros((0, 0))), 1.0);
        assert!(determinant(&array![[0.0, 0.0], [0.0, f64::NAN]]).is_nan());
    }

    #[test]
    fn solves_are_not_transposed_and_refuse_what_is_singular() {
        let matrix = array![[0.0, 2.0], [4.0, 1.0]];
        let right = array![2.0, 9.0];
        assert_eq!(solve_general(&matrix, &right), Some(array![2.0, 1.0]));
        assert_eq!(solve_general(&matrix.t(), &right), Some(array![4.25, 0.5]));
        assert_eq!(solve_general(&Matrix::ones((2, 2)), &right), None);
        assert_eq!(solve_general(&Matrix::zeros((0, 0)), &Vector::zeros(0)), None);
    }
}
