//! Setting one bond, angle or dihedral by moving part of a molecule as a rigid body.

use glam::DMat3;
use itertools::Itertools;

use super::bonds::Bonds;
use super::primitives::{angle, dihedral, perpendicular};
use crate::molecule::{Atom, Point, Positions};
use crate::units::ANGSTROM_PER_BOHR;

const CLOSEST_ANGSTROM: f64 = 0.05;

/// The geometry in which the coordinate of these two, three or four atoms has this value, in bohr or radians.
pub fn set(atoms: &[Atom], chain: &[usize], value: f64) -> Result<Positions, String> {
    let mut points = atoms.iter().map(Atom::point).collect_vec();
    let turn = |centre: Point, axis: Point, by: f64| {
        let rotation = DMat3::from_axis_angle(axis.normalize(), by);
        (rotation, centre - rotation * centre)
    };
    let (rotation, shift) = match chain.iter().map(|&atom| points[atom]).collect_vec()[..] {
        [a, b] => (DMat3::IDENTITY, (b - a).normalize() * value - (b - a)),
        [a, b, c] => {
            let normal = crate::linalg::space::direction((a - b).cross(c - b), 1e-6)
                .unwrap_or_else(|| perpendicular(a - b));
            turn(b, normal, value - angle(a, b, c))
        }
        [a, b, c, d] if angle(a, b, c).sin().min(angle(b, c, d).sin()) > 1e-3 => {
            turn(c, c - b, value - dihedral(a, b, c, d))
        }
        _ => return Err("three of the atoms are in line, so they have no dihedral".into()),
    };
    for atom in moving(atoms, chain) {
        points[atom] = rotation * points[atom] + shift;
    }
    let collides = |&(i, j): &(usize, usize)| {
        (points[i] - points[j]).length() * ANGSTROM_PER_BOHR < CLOSEST_ANGSTROM
    };
    match (0..points.len()).tuple_combinations().find(collides) {
        Some((i, j)) => Err(format!("atoms {} and {} fall on the same spot", i + 1, j + 1)),
        None => Ok(points.into_iter().map(Into::into).collect()),
    }
}

/// The last atom and all that hangs on it; for a dihedral, the whole far side of its axis. In a ring, that atom alone.
fn moving(atoms: &[Atom], chain: &[usize]) -> Vec<usize> {
    let (bonds, last) = (Bonds::covalent(atoms), chain.len() - 1);
    let side = |place: usize| {
        let mut side = bonds.without(chain[place - 1], chain[place]).fragment(chain[place]);
        side.extend(
            bonds
                .fragment(chain[last])
                .into_iter()
                .filter(|_| place < last && !bonds.fragment(chain[place]).contains(&chain[last])),
        );
        let apart = chain[..place].iter().all(|fixed| !side.contains(fixed));
        (apart && side.contains(&chain[last])).then_some(side)
    };
    (last == 3)
        .then(|| side(2))
        .flatten()
        .or_else(|| side(last))
        .unwrap_or_else(|| vec![chain[last]])
}
