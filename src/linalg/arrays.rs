//! Matrices and vectors, and what is done to them element by element.

use ndarray::{Array1, Array2, ArrayRef, ArrayRef2, Dimension, Zip};
use ndarray_linalg::Norm;

pub type Matrix = Array2<f64>;
pub type Vector = Array1<f64>;

/// `A + Aᵀ`.
pub fn plus_transpose(matrix: &ArrayRef2<f64>) -> Matrix {
    &matrix.view() + &matrix.t()
}

/// Copies the lower triangle to the upper, in squares that stay in the cache.
pub fn mirror_lower(matrix: &mut Matrix) {
    const SIDE: usize = 32;
    for first in (0..matrix.ncols()).step_by(SIDE) {
        for row in first..matrix.nrows() {
            for column in first..row.min(first + SIDE) {
                matrix[[column, row]] = matrix[[row, column]];
            }
        }
    }
}

/// The sum of the products of matching elements.
pub fn inner<D: Dimension>(left: &ArrayRef<f64, D>, right: &ArrayRef<f64, D>) -> f64 {
    Zip::from(left).and(right).fold(0.0, |sum, left, right| sum + left * right)
}

/// The root of the sum of all squares.
pub fn norm<D: Dimension>(array: &ArrayRef<f64, D>) -> f64 {
    // The sum of no squares is −0, which would be printed with its sign.
    array.norm_l2().abs()
}

/// The largest magnitude, or NaN if there is one. ndarray-linalg's `norm_max` can lose a NaN.
pub fn largest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| {
        if value.abs() > most || value.is_nan() { value.abs() } else { most }
    })
}

/// The position of the greatest value, the first of equals; 0 if there is none.
pub fn position_of_greatest(values: impl IntoIterator<Item = f64>) -> usize {
    let greatest = values.into_iter().enumerate().min_by(|(_, a), (_, b)| b.total_cmp(a));
    greatest.map_or(0, |(index, _)| index)
}

/// Adds the matrices of `right` to those of `left`, for parallel reductions.
pub fn add_each(mut left: Vec<Matrix>, right: Vec<Matrix>) -> Vec<Matrix> {
    for (left, right) in left.iter_mut().zip(&right) {
        *left += right;
    }
    left
}

/// `start + Σ cᵢ Mᵢ`, as far as both lists go.
pub(super) fn add_combination(
    mut start: Matrix,
    coefficients: &Vector,
    matrices: &[Matrix],
) -> Matrix {
    for (&coefficient, matrix) in coefficients.iter().zip(matrices) {
        start.scaled_add(coefficient, matrix);
    }
    start
}
