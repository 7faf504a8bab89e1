//! Real irreducible characters, as formulas in an operation's matrix.

use itertools::iproduct;

use super::operation::{Operation, angle, rotation_part};
use crate::linalg::space::trace;

/// No rotation of the icosahedron lies between 144° and this angle, so a larger one is a half turn.
const NEARLY_HALF_TURN: f64 = 3.0;

/// A character of the rotations, or in an axial group of what an operation does to the xy plane.
#[derive(Debug, Clone, Copy)]
pub enum Shape {
    /// cos mφ for a rotation about z, and ±cos mφ for a reflection of the xy plane.
    Axial { m: usize, reflection: f64 },
    /// 2 cos mφ for a rotation, and 0 for a reflection.
    AxialPair { m: usize },
    /// A1, A2, E, T1, T2 of the octahedron.
    Cubic(usize),
    /// A, T1, T2, G, H of the icosahedron.
    Icosahedral(usize),
    /// That of the spherical harmonics of one momentum.
    Spherical { l: usize },
}

/// A shape, times the sign of z (axial groups) or the determinant (the others) if it is odd.
#[derive(Debug, Clone, Copy)]
pub struct Character {
    pub shape: Shape,
    pub odd: bool,
}

impl Character {
    /// Every character that an axial group of at most this order can have, some reducible and
    /// some repeated.
    pub fn axial(order: usize) -> Vec<Self> {
        let singles =
            iproduct!(0..=order, [1.0, -1.0]).map(|(m, reflection)| Shape::Axial { m, reflection });
        let pairs = (1..=order).map(|m| Shape::AxialPair { m });
        Self::both_parities(singles.chain(pairs))
    }

    pub fn both_parities(shapes: impl Iterator<Item = Shape> + Clone) -> Vec<Self> {
        iproduct!([false, true], shapes).map(|(odd, shape)| Self { shape, odd }).collect()
    }

    /// The operation is given in the standard frame.
    pub fn at(&self, operation: Operation) -> f64 {
        let value = match self.shape {
            Shape::Axial { m, reflection } => axial(m, reflection, operation),
            Shape::AxialPair { m } => axial(m, 1.0, operation) + axial(m, -1.0, operation),
            Shape::Cubic(index) => cubic(operation)[index],
            Shape::Icosahedral(index) => icosahedral(angle(operation))[index],
            Shape::Spherical { l } => spherical(l, angle(operation)),
        };
        let parity = if self.is_axial() { operation.z_axis.z } else { operation.determinant() };
        if self.odd { value * parity.signum() } else { value }
    }

    pub fn dimension(&self) -> usize {
        self.at(Operation::IDENTITY).round() as usize
    }

    pub fn is_axial(&self) -> bool {
        matches!(self.shape, Shape::Axial { .. } | Shape::AxialPair { .. })
    }
}

/// φ is the angle to which the operation takes the x axis.
fn axial(m: usize, reflection: f64, operation: Operation) -> f64 {
    let Operation { x_axis, y_axis, .. } = operation;
    let cosine = (m as f64 * x_axis.y.atan2(x_axis.x)).cos();
    let is_rotation = x_axis.cross(y_axis).z > 0.0;
    if is_rotation { cosine } else { cosine * reflection }
}

/// A rotation of the cube permutes the three axes. A2 is the sign of that permutation, E its
/// character without A1, and T1 the character of a vector.
fn cubic(operation: Operation) -> [f64; 5] {
    let rotation = rotation_part(operation);
    let permutation = Operation::from_cols_array(&rotation.abs().to_cols_array().map(f64::round));
    let sign = permutation.determinant();
    let vector = trace(rotation);
    [1.0, sign, trace(permutation) - 1.0, vector, sign * vector]
}

/// T1 and H are the p and d functions, and f splits into T2 and G. T2 is T1 at twice the angle,
/// except for a half turn.
fn icosahedral(angle: f64) -> [f64; 5] {
    let t2 = if angle > NEARLY_HALF_TURN { -1.0 } else { spherical(1, 2.0 * angle) };
    [1.0, spherical(1, angle), t2, spherical(3, angle) - t2, spherical(2, angle)]
}

/// Σ exp(imθ) from m = −l to l.
fn spherical(l: usize, angle: f64) -> f64 {
    1.0 + (1..=l).map(|m| 2.0 * (m as f64 * angle).cos()).sum::<f64>()
}
