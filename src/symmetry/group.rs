//! A molecule's point group with its irreducible representations.

use std::f64::consts::TAU;

use itertools::{Itertools, iproduct};

use super::Operation;
use super::characters::{Character, Shape};
use super::frame::{Element, frame, standard_frame};
use super::operations::Skeleton;
use crate::linalg::space::magnitude;
use crate::linalg::{Matrix, eigh};
use crate::molecule::{Atom, Point};

/// A twelvefold axis stands in for that of a linear molecule; it tells all momenta below 6 apart.
const LINEAR_ORDER: usize = 12;
/// The sphere's quadrature is exact for characters up to this momentum.
const SPHERICAL_MOMENTUM: usize = 6;

pub struct Irrep {
    pub name: String,
    pub(super) character: Character,
    /// The mean squared character: 1, or 2 for a pair of complex representations.
    pub(super) norm: f64,
}

impl Irrep {
    pub fn dimension(&self) -> usize {
        self.character.dimension()
    }
}

pub struct PointGroup {
    pub name: String,
    /// The standard x, y and z axes as columns, in the input's frame.
    pub axes: Operation,
    pub irreps: Vec<Irrep>,
    pub(super) skeleton: Skeleton,
    /// In the standard frame, with weights that sum to 1.
    pub(super) operations: Vec<(Operation, f64)>,
    pub(super) axial: bool,
}

fn turn(axis: usize, angle: f64) -> Operation {
    Operation::from_axis_angle(Point::AXES[axis], angle)
}

impl PointGroup {
    pub fn detect(atoms: &[Atom]) -> Self {
        let skeleton = Skeleton::new(atoms);
        match skeleton.line() {
            _ if atoms.len() == 1 => Self::spherical(skeleton),
            Some(axis) => Self::linear(skeleton, axis),
            None => {
                let operations = skeleton.operations();
                Self::finite(skeleton, &operations)
            }
        }
    }

    /// No symmetry, whatever the atoms have.
    pub fn trivial(atoms: &[Atom]) -> Self {
        Self::finite(Skeleton::new(atoms), &[Operation::IDENTITY])
    }

    /// Euler angles, with Gauss–Legendre nodes in cos β from the Jacobi matrix.
    fn spherical(skeleton: Skeleton) -> Self {
        let (nodes, steps) = (SPHERICAL_MOMENTUM + 1, 2 * SPHERICAL_MOMENTUM + 1);
        let entry = |(i, j): (usize, usize)| {
            if i.abs_diff(j) == 1 { 1.0 / (4.0 - (i.max(j) as f64).powi(-2)).sqrt() } else { 0.0 }
        };
        let legendre = eigh(&Matrix::from_shape_fn((nodes, nodes), entry));
        let spin = |step: usize| turn(2, TAU * step as f64 / steps as f64);
        let operations = iproduct!(0..steps, 0..nodes, 0..steps, [1.0, -1.0]).map(
            |(first, node, last, hand)| {
                let weight = legendre.vectors[[0, node]].powi(2) / (2 * steps * steps) as f64;
                (spin(first) * turn(1, legendre.values[node].acos()) * spin(last) * hand, weight)
            },
        );
        let characters =
            Character::both_parities((0..=SPHERICAL_MOMENTUM).map(|l| Shape::Spherical { l }));
        Self::assemble(
            "Kh".into(),
            Operation::IDENTITY,
            skeleton,
            operations.collect(),
            characters,
            (Operation::IDENTITY, 1),
        )
    }

    fn linear(skeleton: Skeleton, axis: Point) -> Self {
        let centred = skeleton.has(&-Operation::IDENTITY);
        let flips = iproduct!([1.0, -1.0], [1.0, -1.0]).filter(|&(_, z)| centred || z > 0.0);
        let operations = iproduct!(0..LINEAR_ORDER, flips).map(|(step, (y, z))| {
            turn(2, TAU * step as f64 / LINEAR_ORDER as f64)
                * Operation::from_diagonal(Point::new(1.0, y, z))
        });
        let name = if centred { "Dinfh" } else { "Cinfv" }.into();
        let characters = Character::axial(LINEAR_ORDER / 2);
        Self::assemble(
            name,
            frame(axis, None),
            skeleton,
            evenly(operations.collect()),
            characters,
            (Operation::IDENTITY, 1),
        )
    }

    fn finite(skeleton: Skeleton, found: &[Operation]) -> Self {
        let elements = found.iter().map(Element::new).collect_vec();
        let count = |proper: bool, order: usize| {
            elements.iter().filter(|e| e.proper == proper && e.order == order).count()
        };
        let polyhedral = count(true, 3) > 2;
        let axes = standard_frame(&skeleton, &elements, polyhedral);
        let operations =
            found.iter().map(|operation| axes.transpose() * operation * axes).collect_vec();
        let has =
            |wanted: Operation| operations.iter().any(|known| magnitude(known - wanted) < 0.05);
        let (centred, mirrors) = (has(-Operation::IDENTITY), count(false, 2));
        if polyhedral {
            let (stem, shapes): (&str, fn(usize) -> Shape) = match (count(true, 5), count(true, 4))
            {
                (1.., _) => ("I", Shape::Icosahedral),
                (_, 1..) => ("O", Shape::Cubic),
                _ => ("T", Shape::Cubic),
            };
            let name = format!(
                "{stem}{}",
                if centred {
                    "h"
                } else if mirrors > 0 {
                    "d"
                } else {
                    ""
                }
            );
            let characters = Character::both_parities((0..5).map(shapes));
            return Self::assemble(
                name,
                axes,
                skeleton,
                evenly(operations),
                characters,
                (Operation::IDENTITY, 1),
            );
        }
        let order = elements
            .iter()
            .filter(|element| element.proper)
            .map(|element| element.order)
            .max()
            .unwrap_or(1)
            .max(1);
        let reflect_z = Operation::from_diagonal(Point::new(1.0, 1.0, -1.0));
        let (rotation, rotoreflection) =
            (turn(2, TAU / order as f64), turn(2, TAU / (2 * order) as f64) * reflect_z);
        let dihedral = order > 1 && has(turn(0, TAU / 2.0));
        let name = match (order, dihedral, has(reflect_z), mirrors > 0, has(rotoreflection)) {
            (1, _, true, ..) => "Cs".into(),
            (1, .., true) => "Ci".into(),
            (_, false, false, false, true) => format!("S{}", 2 * order),
            (_, true, horizontal, mirrors, _) => format!(
                "D{order}{}",
                if horizontal {
                    "h"
                } else if mirrors {
                    "d"
                } else {
                    ""
                }
            ),
            (_, false, horizontal, mirrors, _) => format!(
                "C{order}{}",
                if horizontal {
                    "h"
                } else if mirrors {
                    "v"
                } else {
                    ""
                }
            ),
        };
        let principal = if has(rotoreflection) && !centred && !has(reflect_z) {
            (rotoreflection, 2 * order)
        } else {
            (rotation, order)
        };
        Self::assemble(
            name,
            axes,
            skeleton,
            evenly(operations),
            Character::axial(2 * order),
            principal,
        )
    }

    /// Keeps the candidates that are irreducible and orthogonal to those before them.
    fn assemble(
        name: String,
        axes: Operation,
        skeleton: Skeleton,
        operations: Vec<(Operation, f64)>,
        mut candidates: Vec<Character>,
        principal: (Operation, usize),
    ) -> Self {
        let has = |wanted: &Operation| {
            operations.iter().any(|(known, _)| magnitude(known - wanted) < 0.05)
        };
        let mean = |a: &[f64], b: &[f64]| {
            operations.iter().zip(a).zip(b).map(|(((_, w), a), b)| w * a * b).sum::<f64>()
        };
        let (mut irreps, mut tables) = (Vec::new(), Vec::<Vec<f64>>::new());
        let axial = matches!(candidates[0].shape, Shape::Axial { .. });
        candidates.sort_by_key(Character::dimension);
        for character in candidates {
            let table =
                operations.iter().map(|(operation, _)| character.at(operation)).collect_vec();
            let norm = mean(&table, &table);
            let is_character =
                character.dimension() > 1 || table.iter().all(|value| value.abs() > 0.98);
            if is_character && tables.iter().all(|known| mean(known, &table).abs() < 0.1) {
                let name = character.name(&has, (&principal.0, principal.1), name.contains("inf"));
                irreps.push(Irrep { name, character, norm: norm.round() });
                tables.push(table);
            }
        }
        Self { name, axes, irreps, skeleton, operations, axial }
    }

    /// Whether every operation leaves a vector as it is.
    pub fn keeps(&self, vector: &Point) -> bool {
        let local = self.axes.transpose() * vector;
        self.operations
            .iter()
            .all(|(operation, _)| (operation * local - local).length() <= 1e-3 * local.length())
    }

    /// The term symbols in a product of shells, each an irrep with some electrons whose spins are parallel or paired.
    pub fn terms(&self, shells: &[(usize, usize, bool)]) -> String {
        let character = |operation: &Operation| -> f64 {
            let power = |&(irrep, electrons, parallel): &(usize, usize, bool)| {
                // Newton's identities give the antisymmetric or symmetric power from χ(R), χ(R²), ….
                let sign: f64 = if parallel { -1.0 } else { 1.0 };
                let mut powers = vec![1.0];
                for k in 1..=electrons {
                    let at = |i: usize| {
                        self.irreps[irrep]
                            .character
                            .at(&std::iter::repeat_n(*operation, i).product())
                    };
                    powers.push(
                        (1..=k)
                            .map(|i| sign.powi(i as i32 - 1) * at(i) * powers[k - i])
                            .sum::<f64>()
                            / k as f64,
                    );
                }
                powers[electrons]
            };
            shells.iter().map(power).product()
        };
        let table = self
            .operations
            .iter()
            .map(|(operation, weight)| weight * character(operation))
            .collect_vec();
        let occurs = |irrep: &&Irrep| {
            self.operations
                .iter()
                .zip(&table)
                .map(|((operation, _), value)| value * irrep.character.at(operation))
                .sum::<f64>()
                > 0.5
        };
        self.irreps.iter().filter(occurs).map(|irrep| &irrep.name).unique().join(" + ")
    }

    /// The name of the `count`th shell of an irrep, from 1: `1b1`, `3sigmag`, `2p`.
    pub fn orbital_label(&self, irrep: usize, count: usize) -> String {
        let name = self.irreps[irrep].name.to_lowercase();
        match self.irreps[irrep].character.shape {
            Shape::Spherical { l } => format!("{}{}", count + l, &name[..1]),
            _ => format!("{count}{}", name.trim_end_matches('+')),
        }
    }
}

fn evenly(operations: Vec<Operation>) -> Vec<(Operation, f64)> {
    let weight = 1.0 / operations.len() as f64;
    operations.into_iter().map(|operation| (operation, weight)).collect()
}
