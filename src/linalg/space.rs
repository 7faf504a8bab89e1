//! What glam lacks for vectors and maps of three-dimensional space.

use glam::{DMat3, DVec3};
use ndarray::arr2;
use ndarray_linalg::SVD;

use super::Matrix;

/// The unit vector along `vector`, unless that is too short to have a direction.
pub fn direction(vector: DVec3, shortest: f64) -> Option<DVec3> {
    let length = vector.length();
    (length > shortest).then(|| vector / length)
}

/// `left · rightᵀ`.
pub fn outer(left: DVec3, right: DVec3) -> DMat3 {
    DMat3::from_cols(left * right.x, left * right.y, left * right.z)
}

pub fn trace(map: DMat3) -> f64 {
    map.diagonal().element_sum()
}

/// The Frobenius norm.
pub fn magnitude(map: DMat3) -> f64 {
    trace(map.transpose() * map).sqrt()
}

/// The same map as an array. glam stores columns, and ndarray reads rows.
pub fn to_matrix(map: DMat3) -> Matrix {
    arr2(&map.transpose().to_cols_array_2d())
}

fn from_matrix(matrix: &Matrix) -> DMat3 {
    let column = |j: usize| DVec3::new(matrix[[0, j]], matrix[[1, j]], matrix[[2, j]]);
    DMat3::from_cols(column(0), column(1), column(2))
}

/// `U` and `Vᵀ` of `U Σ Vᵀ`, with the singular values descending. None if the map is not finite.
pub fn singular_vectors(map: DMat3) -> Option<(DMat3, DMat3)> {
    if !map.is_finite() {
        return None;
    }
    let (left, _, right) = to_matrix(map).svd(true, true).ok()?;
    Some((from_matrix(&left?), from_matrix(&right?)))
}
