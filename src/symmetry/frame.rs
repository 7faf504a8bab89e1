//! The standard axes of a finite point group, after Mulliken (1955).

use itertools::Itertools;

use super::operation::{Element, Operation, highest_order};
use super::skeleton::Skeleton;
use crate::linalg::space::direction;
use crate::molecule::Point;

/// Axes with a smaller cosine, within about 1°, are at right angles.
const PERPENDICULAR_COSINE: f64 = 0.02;
/// A vector with a shorter part across z does not tell where x is.
const ALONG_Z: f64 = 1e-4;
/// Extents are compared in tenths of a square bohr, so that rounded coordinates break no tie.
const EXTENT_STEPS: f64 = 10.0;

/// Axes as columns, with z given and x as near to `towards` as it can be.
pub fn frame(z: Point, towards: Option<Point>) -> Operation {
    let across = |vector: Point| direction(vector - z * z.dot(vector), ALONG_Z);
    let fallback = Point::AXES[z.abs().min_position()];
    let x = towards.and_then(across).or_else(|| across(fallback)).unwrap_or(fallback);
    Operation::from_cols(x, z.cross(x), z)
}

/// For the cubic and icosahedral groups: along fourfold axes, or else along twofold ones.
pub fn polyhedral_frame(elements: &[Element]) -> Operation {
    let order = if highest_order(elements) == 4 { 4 } else { 2 };
    let rotations = elements.iter().filter(|element| element.is_rotation(order));
    let mut axes = rotations.map(|element| element.axis);
    let z = axes.next().unwrap_or(Point::Z);
    frame(z, axes.find(|&axis| is_perpendicular(axis, z)))
}

/// For the other groups: z along the principal axis, or normal to the only mirror.
pub fn axial_frame(skeleton: &Skeleton, elements: &[Element]) -> Operation {
    let order = highest_order(elements);
    if order == 1 {
        let mirror = elements.iter().find(|element| element.is_mirror());
        return frame(mirror.map_or(Point::Z, |mirror| mirror.axis), None);
    }
    let rank = |element: &&Element| Rank::new(skeleton, element);

    // Of the three twofold axes of D2d, the principal one is that of S4.
    let improper_fourfold =
        elements.iter().find(|element| order == 2 && !element.proper && element.order == 4);
    let rotations = elements.iter().filter(|element| element.is_rotation(order));
    let principal = improper_fourfold.or_else(|| rotations.max_by_key(rank));
    let z = principal.map_or(Point::Z, |element| element.axis);

    let across = elements.iter().filter(|element| is_perpendicular(element.axis, z)).collect_vec();
    let twofold = across.iter().copied().filter(|element| element.is_rotation(2));
    let mirror = across.iter().copied().filter(|element| element.is_mirror()).max_by_key(rank);
    let x = if order == 2 && improper_fourfold.is_none() {
        // In C2v and D2h, x is normal to the plane with the most atoms. In D2 it has the fewest.
        mirror.or_else(|| twofold.min_by_key(rank)).map(|element| element.axis)
    } else {
        // Otherwise x runs through the most atoms, or lies in the plane that has them.
        let axis = twofold.max_by_key(rank).map(|element| element.axis);
        axis.or(mirror.map(|mirror| mirror.axis.cross(z)))
    };

    let from_axis = |point: &Point| point.cross(z).length();
    let outermost = skeleton.points.iter().max_by(|a, b| from_axis(a).total_cmp(&from_axis(b)));
    frame(z, x.or(outermost.copied()))
}

fn is_perpendicular(first: Point, second: Point) -> bool {
    first.dot(second).abs() < PERPENDICULAR_COSINE
}

/// How prominent an axis or plane is, by these fields in turn. The input's orientation plays no
/// part.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    atoms: usize,
    nuclear_charge: usize,
    /// How far the molecule reaches along an axis, or how close it keeps to a plane.
    extent: i64,
}

impl Rank {
    fn new(skeleton: &Skeleton, element: &Element) -> Self {
        let fixed = skeleton.fixed(element.operation);
        let along: f64 = skeleton.points.iter().map(|point| point.dot(element.axis).powi(2)).sum();
        let extent = if element.proper { along } else { -along };
        Self {
            atoms: fixed.len(),
            nuclear_charge: fixed.iter().map(|atom| atom.number()).sum(),
            extent: (extent * EXTENT_STEPS).round() as i64,
        }
    }
}
