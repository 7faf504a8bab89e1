//! The matrices of a record. Each starts with the orbitals that its amplitudes refer to, since a
//! resumed job may find them with other signs, or with degenerate ones mixed.

use ndarray::{Axis, array};

use super::deexcitation::Deexcitations;
use super::model::Model;
use super::roots::Roots;
use super::space::Space;
use crate::linalg::Matrix;
use crate::linalg::single::reshaped;
use crate::system::System;

pub fn roots(space: &Space, amplitudes: &Matrix) -> Vec<Matrix> {
    vec![space.holes.clone(), space.particles.clone(), amplitudes.clone()]
}

pub fn model(space: &Space, model: &Model) -> Vec<Matrix> {
    let mut matrices = roots(space, &model.roots.amplitudes);
    matrices.extend([
        model.deexcitations.amplitudes.clone(),
        model.roots.energies.clone().insert_axis(Axis(0)),
        array![[model.roots.ceiling]],
        model.deexcitations.coupling.clone(),
        model.correlation.clone(),
        model.doubles.clone(),
    ]);
    matrices
}

/// None if the matrices do not fit this space.
pub fn recall_roots(space: &Space, matrices: &[Matrix]) -> Option<Matrix> {
    let [holes, particles, amplitudes] = matrices else { return None };
    in_present_orbitals(space, holes, particles, amplitudes)
}

/// None if the matrices do not fit this space.
pub fn recall_model(space: &Space, matrices: Vec<Matrix>) -> Option<Model> {
    let [holes, particles, x, y, energies, ceiling, coupling, correlation, doubles] =
        matrices.try_into().ok()?;
    let count = x.nrows();
    let squares_fit = [&coupling, &correlation, &doubles].iter().all(|m| m.dim() == (count, count));
    if count == 0 || !squares_fit || energies.dim() != (1, count) || y.nrows() != count {
        return None;
    }
    let roots = Roots {
        energies: energies.row(0).to_owned(),
        amplitudes: in_present_orbitals(space, &holes, &particles, &x)?,
        ceiling: *ceiling.first()?,
    };
    let amplitudes = in_present_orbitals(space, &holes, &particles, &y)?;
    Some(Model {
        roots,
        deexcitations: Deexcitations { amplitudes, coupling },
        correlation,
        doubles,
    })
}

fn in_present_orbitals(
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
