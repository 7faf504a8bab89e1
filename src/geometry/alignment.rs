//! Laying one geometry over another.

use nalgebra::Matrix3;

use crate::molecule::{Atom, Point};

/// The proper rotation that best takes the old atoms to the new ones (Kabsch), and the least one if they are in line.
pub fn best_rotation(old: &[Atom], new: &[Atom]) -> Matrix3<f64> {
    let centre = |atoms: &[Atom]| atoms.iter().map(Atom::point).sum::<Point>() / atoms.len() as f64;
    let (from, to) = (centre(old), centre(new));
    let pairs = old.iter().zip(new).map(|(old, new)| {
        (new.point() - to) * (old.point() - from).transpose() * old.element.number() as f64
    });
    let parts = (pairs.sum::<Matrix3<f64>>() + Matrix3::identity() * 1e-6).try_svd(
        true,
        true,
        f64::EPSILON,
        200,
    );
    let Some((left, right)) = parts.and_then(|parts| parts.u.zip(parts.v_t)) else {
        return Matrix3::identity();
    };
    left * Matrix3::from_diagonal(&Point::new(1.0, 1.0, (left * right).determinant())) * right
}
