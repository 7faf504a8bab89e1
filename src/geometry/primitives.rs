//! Bonds, angles and dihedrals: which a molecule has, their values, and a guess at their force constants.

use std::f64::consts::TAU;

use itertools::{Itertools, iproduct};

use super::bonds::{Bonds, stretch};
use crate::molecule::{Atom, Point};

/// An angle with a smaller sine, within 15° of a line, is bent as a linear one and carries no dihedral.
const LINEAR_SINE: f64 = 0.26;

pub fn angle(a: Point, centre: Point, c: Point) -> f64 {
    let (left, right) = (a - centre, c - centre);
    left.cross(right).length().atan2(left.dot(right))
}

/// With IUPAC's sign: positive if, seen from b to c, a turns clockwise onto d.
pub fn dihedral(a: Point, b: Point, c: Point, d: Point) -> f64 {
    let (near, far) = ((b - a).cross(c - b), (c - b).cross(d - c));
    near.cross(far).dot((c - b).normalize()).atan2(near.dot(far))
}

pub fn perpendicular(direction: Point) -> Point {
    direction.cross(Point::AXES[direction.abs().min_position()]).normalize()
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    Bond,
    Angle,
    /// The bend of a nearly straight angle along a fixed direction.
    Linear(Point),
    Dihedral,
    Cartesian(usize),
}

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
            Shape::Bond => (at(0) - at(1)).length(),
            Shape::Angle => angle(at(0), at(1), at(2)),
            Shape::Linear(direction) => {
                direction.dot((at(0) - at(1)).normalize() + (at(2) - at(1)).normalize())
            }
            Shape::Dihedral => dihedral(at(0), at(1), at(2), at(3)),
            Shape::Cartesian(axis) => at(0)[axis],
        }
    }

    /// A dihedral changes the short way round.
    pub fn difference(&self, to: f64, from: f64) -> f64 {
        if self.shape == Shape::Dihedral {
            to - from - TAU * ((to - from) / TAU).round()
        } else {
            to - from
        }
    }

    /// False near a straight angle, where angles and dihedrals are singular.
    pub fn is_regular(&self, points: &[Point]) -> bool {
        let mut angles = self.atoms.iter().map(|&atom| points[atom]).tuple_windows();
        !matches!(self.shape, Shape::Angle | Shape::Dihedral)
            || angles.all(|(a, b, c)| angle(a, b, c).sin() > 0.05)
    }
}

/// A redundant set. The force constants follow the rules of Schlegel (1984) for angles and torsions, and of Fischer
/// and Almlöf (1992) for bonds, and fade with the length of a contact between fragments.
pub fn primitives(atoms: &[Atom]) -> Vec<Primitive> {
    let (bonds, mut found) = (Bonds::connected(atoms), Vec::new());
    let point = |atom: usize| atoms[atom].point();
    let bent =
        |a: usize, b: usize, c: usize| angle(point(a), point(b), point(c)).sin() > LINEAR_SINE;
    let excess = |i: usize, j: usize| {
        atoms[i].distance(&atoms[j]) * (1.0 - 1.0 / stretch(&atoms[i], &atoms[j]))
    };
    let strength =
        |i: usize, j: usize| (-3.0 * (stretch(&atoms[i], &atoms[j]) - 1.15)).exp().clamp(0.05, 1.0);
    let mut add = |shape, atoms: &[usize], force_constant| {
        found.push(Primitive { shape, atoms: atoms.into(), force_constant })
    };
    for b in 0..atoms.len() {
        let neighbours = bonds.neighbours(b);
        for &c in neighbours.iter().filter(|&&c| c > b) {
            add(Shape::Bond, &[b, c], (0.3601 * (-1.944 * excess(b, c)).exp()).clamp(0.015, 2.0));
            let [(near, left), (far, right)] =
                [(b, c), (c, b)].map(|(end, from)| end_of_line(&bonds, end, from, bent));
            let torsion = (0.0023 - 0.07 * excess(b, c)).clamp(0.0023, 0.03)
                / if (near, far) == (b, c) { 1.0 } else { 4.0 };
            for (&a, &d) in
                iproduct!(&left, &right).filter(|(a, d)| [**a, near, far, **d].iter().all_unique())
            {
                add(
                    Shape::Dihedral,
                    &[a, near, far, d],
                    torsion * (strength(a, near) * strength(b, c) * strength(far, d)).max(0.2),
                );
            }
        }
        for (&a, &c) in neighbours.iter().tuple_combinations() {
            let hydrogen = atoms[a].element.number() == 1 || atoms[c].element.number() == 1;
            let bend = if hydrogen { 0.16 } else { 0.25 } * strength(a, b) * strength(b, c);
            if bent(a, b, c) {
                add(Shape::Angle, &[a, b, c], bend);
            } else if (point(a) - point(b)).dot(point(c) - point(b)) < 0.0 {
                let (line, side) =
                    ((point(c) - point(a)).normalize(), perpendicular(point(c) - point(a)));
                [side, line.cross(side)]
                    .into_iter()
                    .for_each(|side| add(Shape::Linear(side), &[a, b, c], bend / 2.0));
            }
        }
        // Angles cannot lift a flat centre out of its plane. All three improper dihedrals keep its symmetry.
        if let [a, c, d] = neighbours[..] {
            let (along, normal) = (
                (point(d) - point(b)).normalize(),
                (point(a) - point(b)).cross(point(c) - point(b)),
            );
            let flat = crate::linalg::space::direction(normal, 1e-8)
                .is_none_or(|normal| normal.dot(along).abs() < 0.7);
            for [a, c, d] in [[a, c, d], [c, d, a], [d, a, c]]
                .into_iter()
                .filter(|&[a, c, d]| flat && bent(a, b, c) && bent(b, c, d))
            {
                add(
                    Shape::Dihedral,
                    &[a, b, c, d],
                    0.02 * strength(a, b) * strength(b, c) * strength(b, d),
                );
            }
        }
    }
    found
}

/// Goes on from `end` through straight angles, and gives the first atom with neighbours off the line, and those.
fn end_of_line(
    bonds: &Bonds,
    mut end: usize,
    from: usize,
    bent: impl Fn(usize, usize, usize) -> bool,
) -> (usize, Vec<usize>) {
    let mut passed = vec![from];
    loop {
        let onward = bonds.neighbours(end).iter().filter(|atom| !passed.contains(atom));
        let (off, along): (Vec<usize>, Vec<usize>) =
            onward.partition(|&&atom| bent(atom, end, from));
        match along[..] {
            [next] if off.is_empty() => passed.push(std::mem::replace(&mut end, next)),
            _ => return (end, off),
        }
    }
}
