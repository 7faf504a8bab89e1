//! The matrices of a record. Each starts with the orbitals that its amplitudes refer to, since a
//! resumed job may find them with other signs, or with degenerate ones mixed.

use super::space::Space;
use crate::linalg::Matrix;
use crate::linalg::single::reshaped;
use crate::system::System;

pub fn roots(space: &Space, amplitudes: &Matrix) -> Vec<Matrix> {
    vec![space.holes.clone(), space.particles.clone(), amplitudes.clone()]
}

/// None if the matrices do not fit this space.
pub fn recall_roots(space: &Space, matrices: &[Matrix]) -> Option<Matrix> {
    let [holes, particles, amplitudes] = matrices else { return None };
    in_present_orbitals(space, holes, particles, amplitudes)
}

/// None if the matrices do not fit this space.
pub fn in_present_orbitals(
    space: &Space,
    holes: &Matrix,
    particles: &Matrix,
    amplitudes: &Matrix,
) -> Option<Matrix> {
    let fits = holes.dim() == space.holes.dim()
        && particles.dim() == space.particles.dim()
        && amplitudes.ncols() == space.gaps.len();
    if !fits {
        return None;
    }
    let overlap = &space.system.one_body().overlap;
    let to_holes = space.holes.t().dot(&overlap.dot(holes));
    let to_particles = particles.t().dot(&overlap.dot(&space.particles));
    let mut turned = amplitudes.clone();
    for mut row in turned.rows_mut() {
        let x = to_holes.dot(&space.unfolded(&row)).dot(&to_particles);
        row.assign(&reshaped(x, amplitudes.ncols()));
    }
    Some(turned)
}
