//! The standard axes of a finite point group, after Mulliken (1955).

use std::f64::consts::TAU;

use itertools::Itertools;

use super::Operation;
use super::operations::Skeleton;
use crate::linalg::space::{direction, magnitude, trace};
use crate::molecule::Point;

/// An operation as a rotation, times the inversion if it is improper. A mirror's axis is its normal.
#[derive(Clone, Copy)]
pub struct Element {
    pub operation: Operation,
    pub proper: bool,
    /// The rotation is by 2π/order. Other rotations, and none at all, have order 0.
    pub order: usize,
    pub axis: Point,
}

/// The angle of an operation's rotation part.
pub fn angle(operation: &Operation) -> f64 {
    let rotation = operation * operation.determinant().signum();
    (0.5 * magnitude(rotation - rotation.transpose()) / 2f64.sqrt())
        .atan2(0.5 * (trace(rotation) - 1.0))
}

impl Element {
    pub fn new(operation: &Operation) -> Self {
        let rotation = operation * operation.determinant().signum();
        let turns = TAU / angle(operation).max(1e-3);
        let order = if turns < 200.0 && (turns - turns.round()).abs() < 0.05 {
            turns.round() as usize
        } else {
            0
        };
        // R + Rᵀ − (tr R − 1) is a multiple of the projector on the axis.
        let projector =
            rotation + rotation.transpose() - Operation::IDENTITY * (trace(rotation) - 1.0);
        let axis = direction(projector.col(projector.diagonal().max_position()), 1e-12)
            .unwrap_or(Point::Z);
        Self { operation: *operation, proper: operation.determinant() > 0.0, order, axis }
    }

    pub fn is_mirror(&self) -> bool {
        !self.proper && self.order == 2
    }
}

/// Axes as columns, with z given and x as near to `towards` as it can be.
pub fn frame(z: Point, towards: Option<Point>) -> Operation {
    let fallback = Point::AXES[z.abs().min_position()];
    let flatten = |vector: Point| direction(vector - z * z.dot(vector), 1e-4);
    let x = towards.and_then(flatten).or_else(|| flatten(fallback)).unwrap_or(fallback);
    Operation::from_cols(x, z.cross(x), z)
}

pub fn standard_frame(skeleton: &Skeleton, elements: &[Element], polyhedral: bool) -> Operation {
    // Ties in the atoms on an axis or plane go to the longer extent, so that the input's orientation plays no part.
    let rank = |element: &&Element| {
        let extent: f64 = skeleton.points.iter().map(|point| point.dot(element.axis).powi(2)).sum();
        (
            skeleton.fixed(&element.operation),
            (extent * if element.proper { 10.0 } else { -10.0 }).round() as i64,
        )
    };
    let rotations = |order: usize| {
        elements.iter().filter(move |element| element.proper && element.order == order)
    };
    let across = |element: &&Element, z: &Point| element.axis.dot(*z).abs() < 0.02;
    let highest = elements
        .iter()
        .filter(|element| element.proper)
        .map(|element| element.order)
        .max()
        .unwrap_or(0);
    if polyhedral {
        let order = if highest == 4 { 4 } else { 2 };
        let z = rotations(order).next().map_or(Point::Z, |element| element.axis);
        return frame(
            z,
            rotations(order).find(|element| across(element, &z)).map(|element| element.axis),
        );
    }
    if highest == 0 {
        return frame(
            elements
                .iter()
                .find(|element| element.is_mirror())
                .map_or(Point::Z, |mirror| mirror.axis),
            None,
        );
    }
    let improper_fourfold =
        elements.iter().find(|element| highest == 2 && !element.proper && element.order == 4);
    let z = improper_fourfold
        .or_else(|| rotations(highest).max_by_key(rank))
        .map_or(Point::Z, |element| element.axis);
    let twofold = rotations(2).filter(|element| across(element, &z)).collect_vec();
    let mirrors =
        elements.iter().filter(|element| element.is_mirror() && across(element, &z)).collect_vec();
    let x = match (highest == 2 && improper_fourfold.is_none(), twofold.is_empty()) {
        // In C2v and D2h, x is normal to the plane with the most atoms.
        (true, _) if !mirrors.is_empty() => {
            mirrors.into_iter().max_by_key(rank).map(|mirror| mirror.axis)
        }
        (true, _) => twofold.into_iter().min_by_key(rank).map(|element| element.axis),
        (false, false) => twofold.into_iter().max_by_key(rank).map(|element| element.axis),
        (false, true) => mirrors.into_iter().max_by_key(rank).map(|mirror| mirror.axis.cross(z)),
    };
    let outermost =
        skeleton.points.iter().max_by(|a, b| a.cross(z).length().total_cmp(&b.cross(z).length()));
    frame(z, x.or(outermost.copied()))
}
