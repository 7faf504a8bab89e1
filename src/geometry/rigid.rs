//! Setting one bond, angle or dihedral by moving part of a molecule as a rigid body.

use glam::{DAffine3, DMat3};
use itertools::Itertools;

use super::bonds::Bonds;
use super::primitives::{angle, dihedral, perpendicular};
use crate::linalg::space::direction;
use crate::molecule::{Atom, CLOSEST_ANGSTROM, Point, Positions};
use crate::units::ANGSTROM_PER_BOHR;

/// Two bonds with a smaller cross product span no plane, so their angle may open in any.
const NO_PLANE: f64 = 1e-6;
/// An angle with a smaller sine leaves a dihedral undefined.
const IN_LINE_SINE: f64 = 1e-3;

/// The geometry in which the coordinate of these two, three or four atoms has this value, in bohr
/// or radians.
pub fn set(atoms: &[Atom], chain: &[usize], value: f64) -> Result<Positions, String> {
    let mut points = atoms.iter().map(Atom::point).collect_vec();
    let chain_points = chain.iter().map(|&atom| points[atom]).collect_vec();
    let motion = motion(&chain_points, value)
        .ok_or("three of the atoms are in line, so they have no dihedral")?;
    for atom in moving_atoms(atoms, chain) {
        points[atom] = motion.transform_point3(points[atom]);
    }
    for (i, j) in (0..points.len()).tuple_combinations() {
        if points[i].distance(points[j]) * ANGSTROM_PER_BOHR < CLOSEST_ANGSTROM {
            return Err(format!("atoms {} and {} fall on the same spot", i + 1, j + 1));
        }
    }
    Ok(points.into_iter().map(Into::into).collect())
}

/// The motion of the last point that gives the chain's coordinate this value, if it has one.
fn motion(chain: &[Point], value: f64) -> Option<DAffine3> {
    match *chain {
        [a, b] => Some(DAffine3::from_translation((b - a).normalize() * value - (b - a))),
        [a, b, c] => {
            let normal = direction((a - b).cross(c - b), NO_PLANE);
            let axis = normal.unwrap_or_else(|| perpendicular(a - b));
            Some(turn(b, axis, value - angle(a, b, c)))
        }
        [a, b, c, d] if angle(a, b, c).sin().min(angle(b, c, d).sin()) > IN_LINE_SINE => {
            Some(turn(c, c - b, value - dihedral(a, b, c, d)))
        }
        _ => None,
    }
}

/// A rotation about an axis through `centre`.
fn turn(centre: Point, axis: Point, angle: f64) -> DAffine3 {
    let rotation = DMat3::from_axis_angle(axis.normalize(), angle);
    DAffine3::from_mat3_translation(rotation, centre - rotation * centre)
}

/// The last atom and all that hangs on it; for a dihedral, the whole far side of its axis. In a
/// ring, that atom alone.
fn moving_atoms(atoms: &[Atom], chain: &[usize]) -> Vec<usize> {
    let bonds = Bonds::covalent(atoms);
    let last = chain.len() - 1;
    if chain.len() == 4
        && let Some(side) = far_side(&bonds, chain, 2)
    {
        return side;
    }
    far_side(&bonds, chain, last).unwrap_or_else(|| vec![chain[last]])
}

/// What comes loose when the chain is cut before the place `cut`, if that has the last atom and
/// none of those before the cut.
fn far_side(bonds: &Bonds, chain: &[usize], cut: usize) -> Option<Vec<usize>> {
    let last = chain[chain.len() - 1];
    let mut side = bonds.without(chain[cut - 1], chain[cut]).fragment(chain[cut]);
    // A last atom in another molecule takes that molecule along.
    if !bonds.fragment(chain[cut]).contains(&last) {
        side.extend(bonds.fragment(last));
    }
    let is_apart = chain[..cut].iter().all(|fixed| !side.contains(fixed));
    (is_apart && side.contains(&last)).then_some(side)
}
