//! The search for the operations that map a molecule onto itself.

use itertools::{Itertools, iproduct};

use super::operation::{Operation, is_same};
use crate::linalg::position_of_greatest;
use crate::linalg::space::{direction, outer, singular_vectors};
use crate::molecule::{Atom, Element, Point, Species};
use crate::units::ANGSTROM_PER_BOHR;

/// An operation counts if it takes every atom to within this distance of a like one.
pub const TOLERANCE_ANGSTROM: f64 = 0.002;
const TOLERANCE: f64 = TOLERANCE_ANGSTROM / ANGSTROM_PER_BOHR;
/// An operation made from two atoms may miss the others by this much, in bohr, before its fit.
const ROUGH_TOLERANCE: f64 = 0.1;
/// The weight of the rough operation in its fit, which settles what a planar molecule leaves open.
const ROUGH_WEIGHT: f64 = 1e-3;
/// An atom closer to the centre than this, in bohr, lies in no direction from it.
const AT_CENTRE: f64 = 1e-8;

/// Equal for atoms that may be exchanged.
#[derive(PartialEq)]
struct Kind {
    species: Species,
    ghost: bool,
}

/// The like atom nearest to where an operation takes one.
struct Image {
    atom: usize,
    miss: f64,
}

/// An operation, and the most by which it misses an atom.
struct Candidate {
    operation: Operation,
    miss: f64,
}

/// The atoms around their centre of nuclear charge.
pub struct Skeleton {
    pub centre: Point,
    pub points: Vec<Point>,
    kinds: Vec<Kind>,
}

impl Skeleton {
    pub fn new(atoms: &[Atom]) -> Self {
        let charge = |atom: &Atom| atom.element.number() as f64;
        let moment: Point = atoms.iter().map(|atom| atom.point() * charge(atom)).sum();
        let centre = moment / atoms.iter().map(charge).sum::<f64>();
        let points = atoms.iter().map(|atom| atom.point() - centre).collect();
        let kinds = atoms.iter().map(|atom| Kind { species: atom.species(), ghost: atom.ghost });
        Self { centre, points, kinds: kinds.collect() }
    }

    /// For each atom, the like atom nearest to its image.
    pub fn permutation(&self, operation: Operation) -> Vec<usize> {
        self.images(operation).map(|image| image.atom).collect()
    }

    pub fn has(&self, operation: Operation) -> bool {
        self.greatest_miss(operation) < TOLERANCE
    }

    /// The elements of the atoms that an operation leaves in place.
    pub fn fixed(&self, operation: Operation) -> Vec<Element> {
        let fixed = self.images(operation).enumerate().filter(|(atom, image)| image.atom == *atom);
        fixed.map(|(atom, _)| self.kinds[atom].species.element).collect()
    }

    /// The axis, with its largest component positive, if the molecule is linear.
    pub fn line(&self) -> Option<Point> {
        let axis = direction(self.points[self.farthest(Point::length)], AT_CENTRE)?;
        let axis = if axis[axis.abs().max_position()] < 0.0 { -axis } else { axis };
        // A half turn moves an atom by twice its distance from the axis.
        let is_on_axis = |point: &Point| point.cross(axis).length() < TOLERANCE / 2.0;
        self.points.iter().all(is_on_axis).then_some(axis)
    }

    /// All operations of a molecule that is not linear.
    pub fn operations(&self) -> Vec<Operation> {
        // Near the tolerance the candidates may form no group. The worst go until they do.
        let mut found = self.candidates();
        while !is_closed(&found) {
            found.remove(position_of_greatest(found.iter().map(|candidate| candidate.miss)));
        }
        found.into_iter().map(|candidate| candidate.operation).collect()
    }

    /// An operation is fixed by its handedness and the images of two atoms.
    fn candidates(&self) -> Vec<Candidate> {
        let first = self.farthest(Point::length);
        let second = self.farthest(|point| point.cross(self.points[first]).length());
        let span = |a: usize, b: usize| self.points[a].distance(self.points[b]);
        let from_reference = self.triad(first, second, 1.0).transpose();

        let mut found = Vec::new();
        for (a, b, hand) in iproduct!(self.peers(first), self.peers(second), [1.0, -1.0]) {
            let keeps_distance = (span(a, b) - span(first, second)).abs() < 2.0 * TOLERANCE;
            if a != b
                && keeps_distance
                && let Some(operation) = self.fit(self.triad(a, b, hand) * from_reference)
            {
                let miss = self.greatest_miss(operation);
                if miss < TOLERANCE && self.permutation(operation).iter().all_unique() {
                    found.push(Candidate { operation, miss });
                }
            }
        }
        found
    }

    /// The like atoms that are as far from the centre.
    fn peers(&self, atom: usize) -> Vec<usize> {
        let radius = |atom: usize| self.points[atom].length();
        self.like(atom).filter(|&other| (radius(other) - radius(atom)).abs() < TOLERANCE).collect()
    }

    /// Axes of either hand, the first towards atom a and the second on the side of atom b.
    fn triad(&self, a: usize, b: usize, hand: f64) -> Operation {
        let along = self.points[a].normalize();
        let normal = self.points[a].cross(self.points[b]).normalize();
        Operation::from_cols(along, normal.cross(along), normal * hand)
    }

    /// The least-squares operation near `rough`: U Vᵀ, where U Σ Vᵀ is the sum of r′ rᵀ over the
    /// atoms r and their images r′.
    fn fit(&self, rough: Operation) -> Option<Operation> {
        let mut covariance = rough * ROUGH_WEIGHT;
        for (&point, image) in self.points.iter().zip(self.images(rough)) {
            if image.miss >= ROUGH_TOLERANCE {
                return None;
            }
            covariance += outer(self.points[image.atom], point);
        }
        let (left, right) = singular_vectors(covariance)?;
        Some(left * right)
    }

    fn greatest_miss(&self, operation: Operation) -> f64 {
        self.images(operation).map(|image| image.miss).fold(0.0, f64::max)
    }

    fn images(&self, operation: Operation) -> impl Iterator<Item = Image> {
        (0..self.points.len()).map(move |atom| {
            let moved = operation * self.points[atom];
            let mut nearest = Image { atom, miss: f64::INFINITY };
            for other in self.like(atom) {
                let miss = self.points[other].distance(moved);
                if miss < nearest.miss {
                    nearest = Image { atom: other, miss };
                }
            }
            nearest
        })
    }

    fn like(&self, atom: usize) -> impl Iterator<Item = usize> {
        self.kinds.iter().positions(move |kind| *kind == self.kinds[atom])
    }

    fn farthest(&self, measure: impl Fn(Point) -> f64) -> usize {
        position_of_greatest(self.points.iter().copied().map(measure))
    }
}

/// Whether the product of any two is among them.
fn is_closed(found: &[Candidate]) -> bool {
    let contains = |wanted| found.iter().any(|known| is_same(known.operation, wanted));
    iproduct!(found, found).all(|(a, b)| contains(a.operation * b.operation))
}
