//! Bonds, angles and dihedrals, and their values at a geometry.

use std::f64::consts::TAU;

use itertools::Itertools;

use crate::molecule::Point;

/// An angle with a smaller sine, within 3° of a line, has no useful derivative.
const SINGULAR_SINE: f64 = 0.05;

/// In radians, and precise near 0 and π too.
pub fn angle(a: Point, centre: Point, c: Point) -> f64 {
    let left = a - centre;
    let right = c - centre;
    left.cross(right).length().atan2(left.dot(right))
}

/// With IUPAC's sign: positive if, seen from b to c, a turns clockwise onto d.
pub fn dihedral(a: Point, b: Point, c: Point, d: Point) -> f64 {
    let axis = c - b;
    let near_normal = (b - a).cross(axis);
    let far_normal = axis.cross(d - c);
    let sine = near_normal.cross(far_normal).dot(axis.normalize());
    sine.atan2(near_normal.dot(far_normal))
}

/// A unit vector normal to `direction`, and to the Cartesian axis that is farthest from it.
pub fn perpendicular(direction: Point) -> Point {
    direction.cross(Point::AXES[direction.abs().min_position()]).normalize()
}

/// What a primitive measures.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    Bond,
    Angle,
    /// The bend of a nearly straight angle along a fixed direction.
    Linear(Point),
    Dihedral,
    /// One atom's x, y or z.
    Cartesian(usize),
}

/// One internal coordinate, with a guess at its stiffness in atomic units.
#[derive(Debug, Clone)]
pub struct Primitive {
    pub shape: Shape,
    pub atoms: Vec<usize>,
    pub force_constant: f64,
}

impl Primitive {
    pub fn value(&self, points: &[Point]) -> f64 {
        let at = |place: usize| points[self.atoms[place]];
        match self.shape {
            Shape::Bond => at(0).distance(at(1)),
            Shape::Angle => angle(at(0), at(1), at(2)),
            Shape::Linear(direction) => {
                direction.dot((at(0) - at(1)).normalize() + (at(2) - at(1)).normalize())
            }
            Shape::Dihedral => dihedral(at(0), at(1), at(2), at(3)),
            Shape::Cartesian(axis) => at(0)[axis],
        }
    }

    /// The change from one value to another. A dihedral changes the short way round.
    pub fn difference(&self, to: f64, from: f64) -> f64 {
        let change = to - from;
        if self.shape == Shape::Dihedral { change - TAU * (change / TAU).round() } else { change }
    }

    /// False near a straight angle, where angles and dihedrals are singular.
    pub fn is_regular(&self, points: &[Point]) -> bool {
        if !matches!(self.shape, Shape::Angle | Shape::Dihedral) {
            return true;
        }
        let chain = self.atoms.iter().map(|&atom| points[atom]);
        chain.tuple_windows().all(|(a, b, c)| angle(a, b, c).sin() > SINGULAR_SINE)
    }
}
