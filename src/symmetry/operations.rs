//! The search for the operations that map a molecule onto itself.

use itertools::{Itertools, iproduct};

use super::Operation;
use crate::linalg::space::{direction, magnitude, outer, singular_vectors};
use crate::molecule::{Atom, Point};
use crate::units::ANGSTROM_PER_BOHR;

/// An operation counts if it takes every atom to within this distance of a like one.
pub const TOLERANCE_ANGSTROM: f64 = 0.002;
const TOLERANCE: f64 = TOLERANCE_ANGSTROM / ANGSTROM_PER_BOHR;

/// The atoms around their centre of nuclear charge.
pub struct Skeleton {
    pub centre: Point,
    pub points: Vec<Point>,
    /// Equal for atoms that may be exchanged.
    pub kinds: Vec<(usize, bool)>,
}

impl Skeleton {
    pub fn new(atoms: &[Atom]) -> Self {
        let charge = |atom: &Atom| atom.element.number() as f64;
        let centre = atoms.iter().map(|atom| atom.point() * charge(atom)).sum::<Point>()
            / atoms.iter().map(charge).sum::<f64>();
        let kinds = atoms.iter().map(|atom| (atom.element.number(), atom.ghost)).collect();
        Self { centre, points: atoms.iter().map(|atom| atom.point() - centre).collect(), kinds }
    }

    /// For each atom, the like atom nearest to its image, and the greatest miss.
    pub fn permutation(&self, operation: &Operation) -> (Vec<usize>, f64) {
        let images: Vec<(usize, f64)> =
            (0..self.points.len()).map(|atom| self.image(operation, atom)).collect();
        (
            images.iter().map(|image| image.0).collect(),
            images.iter().map(|image| image.1).fold(0.0, f64::max),
        )
    }

    fn image(&self, operation: &Operation, atom: usize) -> (usize, f64) {
        let image = operation * self.points[atom];
        let like = (0..self.points.len()).filter(|&other| self.kinds[other] == self.kinds[atom]);
        like.map(|other| (other, (self.points[other] - image).length()))
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or((atom, 0.0))
    }

    pub fn has(&self, operation: &Operation) -> bool {
        self.permutation(operation).1 < TOLERANCE
    }

    /// How many atoms an operation leaves in place, and their total charge.
    pub fn fixed(&self, operation: &Operation) -> (usize, usize) {
        let fixed = (0..self.points.len()).filter(|&atom| self.image(operation, atom).0 == atom);
        fixed.fold((0, 0), |(count, charge), atom| (count + 1, charge + self.kinds[atom].0))
    }

    fn farthest(&self, measure: impl Fn(&Point) -> f64) -> usize {
        crate::linalg::position_of_greatest(self.points.iter().map(measure))
    }

    /// The axis, if the molecule is linear.
    pub fn line(&self) -> Option<Point> {
        let axis = direction(self.points[self.farthest(|point| point.length())], 1e-8)?;
        let axis = if axis[axis.abs().max_position()] < 0.0 { -axis } else { axis };
        self.points.iter().all(|point| point.cross(axis).length() < TOLERANCE / 2.0).then_some(axis)
    }

    /// All operations of a molecule that is not linear. A set that is no group is cured by a tighter tolerance.
    pub fn operations(&self) -> Vec<Operation> {
        let mut found = self.candidates();
        loop {
            let contains =
                |wanted: Operation| found.iter().any(|(known, _)| magnitude(known - wanted) < 0.05);
            if iproduct!(&found, &found).all(|(a, b)| contains(a.0 * b.0)) {
                return found.into_iter().map(|(operation, _)| operation).collect();
            }
            found.remove(crate::linalg::position_of_greatest(found.iter().map(|(_, miss)| *miss)));
        }
    }

    /// An operation is fixed by the images of two atoms and its handedness.
    fn candidates(&self) -> Vec<(Operation, f64)> {
        let first = self.farthest(|point| point.length());
        let second = self.farthest(|point| point.cross(self.points[first]).length());
        let like = |atom: usize| {
            let same_radius = move |other: usize| {
                (self.points[other].length() - self.points[atom].length()).abs() < TOLERANCE
            };
            (0..self.points.len())
                .filter(move |&other| self.kinds[other] == self.kinds[atom] && same_radius(other))
        };
        let span = |a: usize, b: usize| (self.points[a] - self.points[b]).length();
        let triad = |a: usize, b: usize, hand: f64| {
            let (along, normal) =
                (self.points[a].normalize(), self.points[a].cross(self.points[b]).normalize());
            Operation::from_cols(along, normal.cross(along), normal * hand)
        };
        let images = iproduct!(like(first), like(second), [1.0, -1.0]).filter(|&(a, b, _)| {
            a != b && (span(a, b) - span(first, second)).abs() < 2.0 * TOLERANCE
        });
        let fitted = images.filter_map(|(a, b, hand)| {
            let rough = triad(a, b, hand) * triad(first, second, 1.0).transpose();
            let operation = self.fit(&rough)?;
            let (permutation, miss) = self.permutation(&operation);
            (miss < TOLERANCE && permutation.iter().all_unique()).then_some((operation, miss))
        });
        fitted.collect()
    }

    /// The least-squares operation near `rough`, which itself settles what a planar molecule leaves open.
    fn fit(&self, rough: &Operation) -> Option<Operation> {
        let mut covariance = rough * 1e-3;
        for atom in 0..self.points.len() {
            let (image, _) = Some(self.image(rough, atom)).filter(|image| image.1 < 0.1)?;
            covariance += outer(self.points[image], self.points[atom]);
        }
        let (left, right) = singular_vectors(covariance)?;
        Some(left * right)
    }
}
