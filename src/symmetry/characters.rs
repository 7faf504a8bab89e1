//! Real irreducible characters as formulas in an operation's matrix, and their Mulliken names.

use std::f64::consts::TAU;

use itertools::iproduct;

use super::Operation;
use super::frame::angle;
use crate::linalg::space::trace;

#[derive(Debug, Clone, Copy)]
pub enum Shape {
    /// cos mφ for a rotation about z, and ±cos mφ for a reflection of the xy plane.
    Axial {
        m: usize,
        reflection: f64,
    },
    /// 2 cos mφ for a rotation, and 0 for a reflection.
    AxialPair {
        m: usize,
    },
    /// A1, A2, E, T1, T2 of the octahedron.
    Cubic(usize),
    /// A, T1, T2, G, H of the icosahedron.
    Icosahedral(usize),
    Spherical {
        l: usize,
    },
}

/// A shape, times the sign of z (axial groups) or the determinant (the others) if it is odd.
#[derive(Debug, Clone, Copy)]
pub struct Character {
    pub shape: Shape,
    pub odd: bool,
}

impl Character {
    /// Every character that an axial group of at most this order can have, some reducible and some repeated.
    pub fn axial(order: usize) -> Vec<Self> {
        let singles =
            iproduct!(0..=order, [1.0, -1.0]).map(|(m, reflection)| Shape::Axial { m, reflection });
        Self::both_parities(singles.chain((1..=order).map(|m| Shape::AxialPair { m })))
    }

    pub fn both_parities(shapes: impl Iterator<Item = Shape> + Clone) -> Vec<Self> {
        iproduct!([false, true], shapes).map(|(odd, shape)| Self { shape, odd }).collect()
    }

    /// The operation is given in the standard frame.
    pub fn at(&self, operation: &Operation) -> f64 {
        let rotation = operation * operation.determinant().signum();
        let spherical = |l: usize| {
            1.0 + (1..=l).map(|m| 2.0 * (m as f64 * angle(operation)).cos()).sum::<f64>()
        };
        let phi = operation.x_axis.y.atan2(operation.x_axis.x);
        let turns = operation.x_axis.cross(operation.y_axis).z > 0.0;
        let (value, parity) = match self.shape {
            Shape::Axial { m, reflection } => {
                ((m as f64 * phi).cos() * if turns { 1.0 } else { reflection }, operation.z_axis.z)
            }
            Shape::AxialPair { m } => {
                (if turns { 2.0 * (m as f64 * phi).cos() } else { 0.0 }, operation.z_axis.z)
            }
            Shape::Cubic(index) => {
                let (permutation, vector) = (
                    Operation::from_cols_array(&rotation.abs().to_cols_array().map(f64::round)),
                    trace(rotation),
                );
                let sign = permutation.determinant();
                (
                    [1.0, sign, trace(permutation) - 1.0, vector, sign * vector][index],
                    operation.determinant(),
                )
            }
            Shape::Icosahedral(index) => {
                let second = 1.0 + 2.0 * (2.0 * angle(operation)).cos();
                let second = if angle(operation) > 3.0 { -1.0 } else { second };
                (
                    [1.0, spherical(1), second, spherical(3) - second, spherical(2)][index],
                    operation.determinant(),
                )
            }
            Shape::Spherical { l } => (spherical(l), operation.determinant()),
        };
        if self.odd { value * parity.signum() } else { value }
    }

    pub fn dimension(&self) -> usize {
        self.at(&Operation::IDENTITY).round() as usize
    }

    /// `has` tells whether an operation is in the group. `principal` is the one that tells A from B, with its order.
    pub fn name(
        &self,
        has: &dyn Fn(&Operation) -> bool,
        principal: (&Operation, usize),
        linear: bool,
    ) -> String {
        let flip = |x: f64, y: f64, z: f64| Operation::from_diagonal([x, y, z].into());
        let sign = |operation: Operation, names: [&'static str; 2]| {
            has(&operation).then(|| names[usize::from(self.at(&operation) < 0.0)])
        };
        let parity = sign(-Operation::IDENTITY, ["g", "u"]);
        let quarter_turn = Operation::from_rotation_z(TAU / 4.0);
        let stem = match self.shape {
            Shape::Spherical { l } => {
                return format!("{}{}", &"SPDFGHIKLMNOQ"[l..=l], if self.odd { "o" } else { "" });
            }
            Shape::Axial { m: 0, reflection } if linear => {
                return format!(
                    "Sigma{}{}",
                    parity.unwrap_or(""),
                    if reflection > 0.0 { "+" } else { "-" }
                );
            }
            Shape::Axial { m, .. } | Shape::AxialPair { m } if linear => {
                ["Pi", "Delta", "Phi", "Gamma", "H", "I"][(m - 1).min(5)].into()
            }
            Shape::Cubic(index) if has(&quarter_turn) || has(&-quarter_turn) => {
                ["A1", "A2", "E", "T1", "T2"][index].into()
            }
            Shape::Cubic(index) => ["A", "A", "E", "T", "T"][index].into(),
            Shape::Icosahedral(index) => ["A", "T1", "T2", "G", "H"][index].into(),
            Shape::AxialPair { .. } if principal.1 <= 4 => "E".into(),
            Shape::AxialPair { .. } => {
                format!(
                    "E{}",
                    ((0.5 * self.at(principal.0)).clamp(-1.0, 1.0).acos() * principal.1 as f64
                        / TAU)
                        .round()
                )
            }
            Shape::Axial { .. } if principal.1 == 2 && has(&flip(1.0, -1.0, -1.0)) => {
                let even = [flip(-1.0, -1.0, 1.0), flip(-1.0, 1.0, -1.0)]
                    .map(|turn| usize::from(self.at(&turn) > 0.0));
                [["B3", "B2"], ["B1", "A"]][even[0]][even[1]].into()
            }
            Shape::Axial { .. } => {
                let index = sign(flip(1.0, -1.0, -1.0), ["1", "2"])
                    .or(sign(flip(1.0, -1.0, 1.0), ["1", "2"]));
                format!(
                    "{}{}",
                    if self.at(principal.0) > 0.0 { "A" } else { "B" },
                    index.unwrap_or("")
                )
            }
        };
        let stem: String = stem;
        stem + parity.or(sign(flip(1.0, 1.0, -1.0), ["'", "''"])).unwrap_or("")
    }
}
