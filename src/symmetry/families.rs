//! Which point group a molecule has: its name, its standard axes and its operations.

use itertools::{Itertools, iproduct};

use super::characters::{Character, Shape};
use super::frame::{axial_frame, frame, polyhedral_frame};
use super::operation::{
    Element, HALF_TURN_X, INVERSION, MIRROR_XY, Operation, flip, highest_order, is_same, turn,
};
use super::skeleton::Skeleton;
use crate::linalg::{Matrix, eigh};
use crate::molecule::Point;

/// A twelvefold axis stands in for that of a linear molecule. It tells all momenta below 6 apart.
const LINEAR_ORDER: usize = 12;
/// The sphere's quadrature is exact for characters up to this momentum.
const SPHERICAL_MOMENTUM: usize = 6;

/// An operation with a weight in a sum over the group.
#[derive(Clone, Copy)]
pub struct Weighted {
    pub operation: Operation,
    pub weight: f64,
}

/// The operation that tells A from B and E1 from E2.
#[derive(Clone, Copy)]
pub struct Principal {
    pub operation: Operation,
    pub order: usize,
}

/// The kinds of group, each of which finds and names its irreps in its own way.
#[derive(Clone, Copy)]
pub enum Family {
    Spherical,
    Linear,
    Cubic,
    Icosahedral,
    Axial(Principal),
}

/// A group, before its irreps are known.
pub struct Classification {
    pub name: String,
    pub family: Family,
    /// The standard x, y and z axes as columns, in the input's frame.
    pub axes: Operation,
    /// In the standard frame, with weights that sum to 1.
    pub operations: Vec<Weighted>,
    /// The characters among which its irreps are.
    pub candidates: Vec<Character>,
}

impl Classification {
    pub fn of(skeleton: &Skeleton) -> Self {
        if skeleton.points.len() == 1 {
            Self::spherical()
        } else if let Some(axis) = skeleton.line() {
            Self::linear(axis, skeleton.has(INVERSION))
        } else {
            Self::finite(skeleton, &skeleton.operations())
        }
    }

    /// The group of these operations, which are given in the input's frame.
    pub fn finite(skeleton: &Skeleton, found: &[Operation]) -> Self {
        let elements = found.iter().copied().map(Element::new).collect_vec();
        // One threefold axis has two rotations by 120°, and only polyhedra have more.
        if elements.iter().filter(|element| element.is_rotation(3)).count() > 2 {
            Self::polyhedral(&elements)
        } else {
            Self::axial(skeleton, &elements)
        }
    }

    /// Whether the group has an operation, which is given in the standard frame.
    pub fn has(&self, wanted: Operation) -> bool {
        contains(&self.operations, wanted)
    }

    /// A quadrature in Euler's angles: even steps in α and γ, and Gauss–Legendre nodes in cos β.
    fn spherical() -> Self {
        // The nodes are the eigenvalues of the Jacobi matrix, and the weights the squares of the
        // first components of its eigenvectors.
        let nodes = SPHERICAL_MOMENTUM + 1;
        let jacobi = Matrix::from_shape_fn((nodes, nodes), |(i, j)| {
            if i.abs_diff(j) == 1 { 1.0 / (4.0 - (i.max(j) as f64).powi(-2)).sqrt() } else { 0.0 }
        });
        let legendre = eigh(&jacobi);

        let steps = 2 * SPHERICAL_MOMENTUM + 1;
        let mut operations = Vec::new();
        for (alpha, node, gamma, hand) in iproduct!(0..steps, 0..nodes, 0..steps, [1.0, -1.0]) {
            let tilt = Operation::from_rotation_y(legendre.values[node].acos());
            let operation = turn(alpha, steps) * tilt * turn(gamma, steps) * hand;
            let weight = legendre.vectors[[0, node]].powi(2) / (2 * steps * steps) as f64;
            operations.push(Weighted { operation, weight });
        }
        let shapes = (0..=SPHERICAL_MOMENTUM).map(|l| Shape::Spherical { l });
        Self {
            name: "Kh".into(),
            family: Family::Spherical,
            axes: Operation::IDENTITY,
            operations,
            candidates: Character::both_parities(shapes),
        }
    }

    fn linear(axis: Point, centred: bool) -> Self {
        let signs_of_z: &[f64] = if centred { &[1.0, -1.0] } else { &[1.0] };
        let operations = iproduct!(0..LINEAR_ORDER, [1.0, -1.0], signs_of_z)
            .map(|(step, y, &z)| turn(step, LINEAR_ORDER) * flip(1.0, y, z));
        Self {
            name: if centred { "Dinfh" } else { "Cinfv" }.into(),
            family: Family::Linear,
            axes: frame(axis, None),
            operations: evenly(operations.collect()),
            candidates: Character::axial(LINEAR_ORDER / 2),
        }
    }

    fn polyhedral(elements: &[Element]) -> Self {
        let axes = polyhedral_frame(elements);
        let operations = in_frame(elements, axes);
        let suffix = if contains(&operations, INVERSION) {
            "h"
        } else if elements.iter().any(Element::is_mirror) {
            "d"
        } else {
            ""
        };
        let (stem, family, shape): (_, _, fn(usize) -> Shape) = match highest_order(elements) {
            5 => ("I", Family::Icosahedral, Shape::Icosahedral),
            4 => ("O", Family::Cubic, Shape::Cubic),
            _ => ("T", Family::Cubic, Shape::Cubic),
        };
        let candidates = Character::both_parities((0..5).map(shape));
        Self { name: format!("{stem}{suffix}"), family, axes, operations, candidates }
    }

    fn axial(skeleton: &Skeleton, elements: &[Element]) -> Self {
        let axes = axial_frame(skeleton, elements);
        let operations = in_frame(elements, axes);
        let order = highest_order(elements);
        let rotoreflection = turn(1, 2 * order) * MIRROR_XY;

        let has = |wanted| contains(&operations, wanted);
        let has_mirror = elements.iter().any(Element::is_mirror);
        let name = match order {
            1 if has(MIRROR_XY) => "Cs".into(),
            1 if has(INVERSION) => "Ci".into(),
            2.. if has(HALF_TURN_X) && has(MIRROR_XY) => format!("D{order}h"),
            2.. if has(HALF_TURN_X) && has_mirror => format!("D{order}d"),
            2.. if has(HALF_TURN_X) => format!("D{order}"),
            _ if has(MIRROR_XY) => format!("C{order}h"),
            _ if has_mirror => format!("C{order}v"),
            _ if has(rotoreflection) => format!("S{}", 2 * order),
            _ => format!("C{order}"),
        };

        // In S4, D2d and their like, no g, u or prime tells of the improper operations.
        let principal = if has(rotoreflection) && !has(INVERSION) && !has(MIRROR_XY) {
            Principal { operation: rotoreflection, order: 2 * order }
        } else {
            Principal { operation: turn(1, order), order }
        };
        let candidates = Character::axial(2 * order);
        Self { name, family: Family::Axial(principal), axes, operations, candidates }
    }
}

fn contains(operations: &[Weighted], wanted: Operation) -> bool {
    operations.iter().any(|known| is_same(known.operation, wanted))
}

fn in_frame(elements: &[Element], axes: Operation) -> Vec<Weighted> {
    evenly(elements.iter().map(|element| axes.transpose() * element.operation * axes).collect())
}

fn evenly(operations: Vec<Operation>) -> Vec<Weighted> {
    let weight = 1.0 / operations.len() as f64;
    operations.into_iter().map(|operation| Weighted { operation, weight }).collect()
}
