//! Rotations and reflections as matrices.

use std::f64::consts::{SQRT_2, TAU};

use crate::linalg::space::{direction, magnitude, trace};
use crate::molecule::Point;

/// An orthogonal map of space.
pub type Operation = glam::DMat3;

pub const INVERSION: Operation = flip(-1.0, -1.0, -1.0);
pub const HALF_TURN_X: Operation = flip(1.0, -1.0, -1.0);
pub const HALF_TURN_Y: Operation = flip(-1.0, 1.0, -1.0);
pub const HALF_TURN_Z: Operation = flip(-1.0, -1.0, 1.0);
pub const MIRROR_XZ: Operation = flip(1.0, -1.0, 1.0);
pub const MIRROR_XY: Operation = flip(1.0, 1.0, -1.0);

/// Matrices closer than this, about 2° apart, are one operation fitted to rounded coordinates.
const SAME_OPERATION: f64 = 0.05;
/// A rotation of higher order than this is the identity with an error.
const HIGHEST_ORDER: f64 = 200.0;
/// How far 2π over the angle of a rotation may lie from its order.
const ORDER_TOLERANCE: f64 = 0.05;
/// The identity has a projector on its axis that is smaller than this.
const NO_AXIS: f64 = 1e-12;

/// Multiplies each coordinate by a sign.
pub const fn flip(x: f64, y: f64, z: f64) -> Operation {
    Operation::from_diagonal(Point::new(x, y, z))
}

/// A rotation about z by `steps` of a full turn's `order` parts.
pub fn turn(steps: usize, order: usize) -> Operation {
    Operation::from_rotation_z(TAU * steps as f64 / order as f64)
}

pub fn is_same(first: Operation, second: Operation) -> bool {
    magnitude(first - second) < SAME_OPERATION
}

/// The operation, times the inversion if it is improper.
pub fn rotation_part(operation: Operation) -> Operation {
    operation * operation.determinant().signum()
}

/// The angle θ of the rotation part, from |R − Rᵀ| = 2√2 sin θ and tr R = 1 + 2 cos θ.
pub fn angle(operation: Operation) -> f64 {
    let rotation = rotation_part(operation);
    let sine = 0.5 * magnitude(rotation - rotation.transpose()) / SQRT_2;
    sine.atan2(0.5 * (trace(rotation) - 1.0))
}

/// An operation, described by its rotation part. A mirror's axis is its normal.
#[derive(Clone, Copy)]
pub struct Element {
    pub operation: Operation,
    pub proper: bool,
    /// The rotation is by 2π/order. Other rotations, and none at all, have order 0.
    pub order: usize,
    pub axis: Point,
}

impl Element {
    pub fn new(operation: Operation) -> Self {
        let turns = TAU / angle(operation);
        let is_whole = turns < HIGHEST_ORDER && (turns - turns.round()).abs() < ORDER_TOLERANCE;
        let order = if is_whole { turns.round() as usize } else { 0 };

        // R + Rᵀ − (tr R − 1) is a multiple of the projector on the axis.
        let rotation = rotation_part(operation);
        let projector =
            rotation + rotation.transpose() - Operation::IDENTITY * (trace(rotation) - 1.0);
        let longest_column = projector.col(projector.diagonal().max_position());
        let axis = direction(longest_column, NO_AXIS).unwrap_or(Point::Z);
        Self { operation, proper: operation.determinant() > 0.0, order, axis }
    }

    pub fn is_rotation(&self, order: usize) -> bool {
        self.proper && self.order == order
    }

    pub fn is_mirror(&self) -> bool {
        !self.proper && self.order == 2
    }
}

/// The highest order of a proper rotation; 1 if there is only the identity.
pub fn highest_order(elements: &[Element]) -> usize {
    let rotations = elements.iter().filter(|element| element.proper);
    rotations.map(|element| element.order).fold(1, usize::max)
}
