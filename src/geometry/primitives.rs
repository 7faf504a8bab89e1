//! Bonds, angles and dihedrals: which a molecule has, their values, and a guess at their force constants.

use std::f64::consts::TAU;

use itertools::{Itertools, iproduct};

use crate::molecule::{Atom, Point};

/// Atoms closer than this many times the sum of their covalent radii are bonded.
const BONDED: f64 = 1.3;
/// An angle with a smaller sine, within 15° of a line, is bent as a linear one and carries no dihedral.
const LINEAR_SINE: f64 = 0.26;
/// Two fragments are tied by every contact up to this many times their closest.
const CONTACT: f64 = 1.15;

pub fn angle(a: Point, centre: Point, c: Point) -> f64 {
    let (left, right) = (a - centre, c - centre);
    left.cross(&right).norm().atan2(left.dot(&right))
}

/// With IUPAC's sign: positive if, seen from b to c, a turns clockwise onto d.
pub fn dihedral(a: Point, b: Point, c: Point, d: Point) -> f64 {
    let (near, far) = ((b - a).cross(&(c - b)), (c - b).cross(&(d - c)));
    near.cross(&far).dot(&(c - b).normalize()).atan2(near.dot(&far))
}

pub fn perpendicular(direction: Point) -> Point {
    direction.cross(&Point::ith(direction.iamin(), 1.0)).normalize()
}

/// The distance over the sum of the covalent radii.
fn stretch(first: &Atom, second: &Atom) -> f64 {
    first.distance(second) / (first.element.covalent_radius() + second.element.covalent_radius())
}

/// Each atom's neighbours.
#[derive(Clone)]
pub struct Bonds(Vec<Vec<usize>>);

impl Bonds {
    pub fn covalent(atoms: &[Atom]) -> Self {
        let neighbours = |i: usize| {
            (0..atoms.len()).filter(|&j| i != j && stretch(&atoms[i], &atoms[j]) < BONDED).collect()
        };
        Self((0..atoms.len()).map(neighbours).collect())
    }

    /// With the closest contacts between fragments added until all are one.
    fn connected(atoms: &[Atom]) -> Self {
        let mut bonds = Self::covalent(atoms);
        loop {
            let inside = bonds.fragment(0);
            let contacts = iproduct!(inside.clone(), 0..atoms.len())
                .filter(|(_, other)| !inside.contains(other));
            let length = |&(i, j): &(usize, usize)| atoms[i].distance(&atoms[j]);
            let contacts =
                contacts.sorted_by(|a, b| length(a).total_cmp(&length(b))).take(3).collect_vec();
            let Some(closest) = contacts.first().map(length) else { return bonds };
            for (i, j) in
                contacts.into_iter().filter(|contact| length(contact) <= CONTACT * closest)
            {
                bonds.0[i].push(j);
                bonds.0[j].push(i);
            }
        }
    }

    pub fn without(&self, first: usize, second: usize) -> Self {
        let mut bonds = self.clone();
        bonds.0[first].retain(|&atom| atom != second);
        bonds.0[second].retain(|&atom| atom != first);
        bonds
    }

    /// All atoms that bonds lead to from this one, and itself.
    pub fn fragment(&self, atom: usize) -> Vec<usize> {
        let (mut found, mut next) = (vec![atom], 0);
        while let Some(&atom) = found.get(next) {
            found.extend(self.0[atom].iter().filter(|other| !found.contains(other)).collect_vec());
            next += 1;
        }
        found
    }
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
            Shape::Bond => (at(0) - at(1)).norm(),
            Shape::Angle => angle(at(0), at(1), at(2)),
            Shape::Linear(direction) => {
                direction.dot(&((at(0) - at(1)).normalize() + (at(2) - at(1)).normalize()))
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
    for (b, neighbours) in bonds.0.iter().enumerate() {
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
            } else if (point(a) - point(b)).dot(&(point(c) - point(b))) < 0.0 {
                let (line, side) =
                    ((point(c) - point(a)).normalize(), perpendicular(point(c) - point(a)));
                [side, line.cross(&side)]
                    .into_iter()
                    .for_each(|side| add(Shape::Linear(side), &[a, b, c], bend / 2.0));
            }
        }
        // Angles cannot lift a flat centre out of its plane. All three improper dihedrals keep its symmetry.
        if let [a, c, d] = neighbours[..] {
            let (along, normal) = (
                (point(d) - point(b)).normalize(),
                (point(a) - point(b)).cross(&(point(c) - point(b))),
            );
            let flat =
                normal.try_normalize(1e-8).is_none_or(|normal| normal.dot(&along).abs() < 0.7);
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
        let onward = bonds.0[end].iter().filter(|atom| !passed.contains(atom));
        let (off, along): (Vec<usize>, Vec<usize>) =
            onward.partition(|&&atom| bent(atom, end, from));
        match along[..] {
            [next] if off.is_empty() => passed.push(std::mem::replace(&mut end, next)),
            _ => return (end, off),
        }
    }
}
