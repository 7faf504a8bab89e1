//! Orbital rotations C → C exp(K).
//!
//! A rotation is stored as the elements K_qp with q > p, in a matrix with a column for each
//! occupied orbital.

use ndarray::s;

use crate::linalg::{Matrix, largest, product};

/// Enough for any angle up to several turns.
const MOST_TAYLOR_TERMS: u32 = 60;
/// A term of the series that is smaller than this is lost in rounding.
const NEGLIGIBLE: f64 = 1e-15;

/// The first columns of M − Mᵀ, for a square M whose other columns are zero.
/// Of a rotation, that is K.
pub fn antisymmetrised(rotation: &Matrix) -> Matrix {
    let mut generator = rotation.clone();
    let occupied = s![..rotation.ncols(), ..];
    generator.slice_mut(occupied).scaled_add(-1.0, &rotation.slice(occupied).t());
    generator
}

/// C exp(K), by the Taylor series, which only ever multiplies by the thin K.
pub fn rotate(orbitals: &Matrix, rotation: &Matrix) -> Matrix {
    let occupied = rotation.ncols();
    let generator = antisymmetrised(rotation);
    let to_virtuals = rotation.slice(s![occupied.., ..]);
    let mut sum = orbitals.clone();
    let mut term = orbitals.clone();
    for order in 1..MOST_TAYLOR_TERMS {
        // T ← T K / n. Between virtuals K is zero, so their columns are −T_occupied K_virtualᵀ.
        let occupied_columns = product(&term, &generator);
        let virtual_columns = -product(&term.slice(s![.., ..occupied]), &to_virtuals.t());
        term.slice_mut(s![.., ..occupied]).assign(&occupied_columns);
        term.slice_mut(s![.., occupied..]).assign(&virtual_columns);
        term /= f64::from(order);
        sum += &term;
        if largest(&term) < NEGLIGIBLE {
            break;
        }
    }
    sum
}
