//! A molecule's point group with its irreducible representations.

use itertools::{Itertools, izip};

use super::characters::{Character, Shape};
use super::families::{Classification, Weighted};
use super::mulliken;
use super::operation::Operation;
use super::skeleton::Skeleton;
use crate::molecule::{Atom, Point};

/// A character of one dimension is ±1 throughout. Rounded coordinates leave it above this.
const UNIT_CHARACTER: f64 = 0.98;
/// The mean product of two characters is a whole number, so one below this is 0.
const ORTHOGONAL: f64 = 0.1;
/// An operation that moves a vector by less than this share of its length leaves it as it is.
const UNMOVED: f64 = 1e-3;
/// An atom that a reflection moves by less than this, in bohr, lies in its plane.
const IN_PLANE: f64 = 0.1;

/// An irreducible representation over the real numbers.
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

/// The symmetry of a set of atoms.
pub struct PointGroup {
    pub name: String,
    /// The standard x, y and z axes as columns, in the input's frame.
    pub axes: Operation,
    pub irreps: Vec<Irrep>,
    pub(super) skeleton: Skeleton,
    /// In the standard frame, with weights that sum to 1.
    pub(super) operations: Vec<Weighted>,
}

impl PointGroup {
    pub fn detect(atoms: &[Atom]) -> Self {
        let skeleton = Skeleton::new(atoms);
        Self::new(Classification::of(&skeleton), skeleton)
    }

    /// No symmetry, whatever the atoms have.
    pub fn trivial(atoms: &[Atom]) -> Self {
        let skeleton = Skeleton::new(atoms);
        Self::new(Classification::finite(&skeleton, &[Operation::IDENTITY]), skeleton)
    }

    fn new(classification: Classification, skeleton: Skeleton) -> Self {
        let irreps = irreps(&classification);
        let Classification { name, axes, operations, .. } = classification;
        Self { name, axes, irreps, skeleton, operations }
    }

    /// Whether the group has one principal axis, or none; unlike a polyhedron's or an atom's.
    pub(super) fn is_axial(&self) -> bool {
        self.irreps.iter().all(|irrep| irrep.character.is_axial())
    }

    /// An operation of the standard frame as it acts on the input's coordinates.
    pub(super) fn in_input_frame(&self, operation: Operation) -> Operation {
        self.axes * operation * self.axes.transpose()
    }

    /// The first atom that some operation takes this one to.
    pub fn first_equivalent(&self, atom: usize) -> usize {
        let operations = self.operations.iter().map(|each| self.in_input_frame(each.operation));
        operations
            .map(|operation| self.skeleton.permutation(operation)[atom])
            .fold(atom, usize::min)
    }

    /// Whether every operation leaves a vector as it is.
    pub fn keeps(&self, vector: &Point) -> bool {
        let local = self.axes.transpose() * vector;
        let shift = |each: &Weighted| local.distance(each.operation * local);
        self.operations.iter().all(|each| shift(each) <= UNMOVED * local.length())
    }

    /// How many nodal planes an irrep's orbitals have that hold every atom. None unless the
    /// molecule is linear or planar.
    pub fn nodal_planes(&self, irrep: usize) -> Option<usize> {
        let character = self.irreps[irrep].character;
        let (Shape::Axial { m, .. } | Shape::AxialPair { m }) = character.shape else {
            return None;
        };
        if self.skeleton.line().is_some() {
            return Some(m);
        }
        let is_molecular_plane = |operation: &Operation| {
            let image = self.in_input_frame(*operation);
            let stays = |point: &Point| point.distance(image * point) < IN_PLANE;
            operation.determinant() < 0.0 && self.skeleton.points.iter().all(stays)
        };
        let plane = self.operations.iter().map(|each| each.operation).find(is_molecular_plane)?;
        Some(usize::from(character.at(plane) < 0.0))
    }

    /// The term symbols in a product of shells. Each shell is an irrep, a number of electrons,
    /// and whether their spins are parallel.
    pub fn terms(&self, shells: &[(usize, usize, bool)]) -> Vec<String> {
        let product = tabulate(&self.operations, |operation| {
            let of_shell = |&(irrep, electrons, parallel): &(usize, usize, bool)| {
                power(self.irreps[irrep].character, operation, electrons, parallel)
            };
            shells.iter().map(of_shell).product()
        });
        // An irrep occurs a whole number of times: the mean of its character times the product's.
        let occurs = |irrep: &&Irrep| {
            let table = tabulate(&self.operations, |operation| irrep.character.at(operation));
            mean_product(&self.operations, &product, &table) > 0.5
        };
        self.irreps.iter().filter(occurs).map(|irrep| &irrep.name).unique().cloned().collect()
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

/// The candidates that are characters of the group and orthogonal to the smaller ones before them.
fn irreps(group: &Classification) -> Vec<Irrep> {
    let operations = &group.operations;
    let mut irreps = Vec::new();
    let mut tables: Vec<Vec<f64>> = Vec::new();
    for character in group.candidates.iter().copied().sorted_by_key(Character::dimension) {
        let table = tabulate(operations, |operation| character.at(operation));
        let is_character =
            character.dimension() > 1 || table.iter().all(|value| value.abs() > UNIT_CHARACTER);
        let overlap = |known: &[f64]| mean_product(operations, known, &table);
        if is_character && tables.iter().all(|known| overlap(known).abs() < ORTHOGONAL) {
            let name = mulliken::name(character, group);
            irreps.push(Irrep { name, character, norm: overlap(&table).round() });
            tables.push(table);
        }
    }
    irreps
}

fn tabulate(operations: &[Weighted], function: impl Fn(Operation) -> f64) -> Vec<f64> {
    operations.iter().map(|each| function(each.operation)).collect()
}

fn mean_product(operations: &[Weighted], first: &[f64], second: &[f64]) -> f64 {
    izip!(operations, first, second).map(|(each, a, b)| each.weight * a * b).sum()
}

/// The character of the antisymmetric or symmetric power of a representation.
fn power(character: Character, operation: Operation, degree: usize, antisymmetric: bool) -> f64 {
    // Newton's identities: k χ_k(R) = Σ (∓1)^(i−1) χ(Rⁱ) χ_(k−i)(R), from i = 1 to k.
    let sign: f64 = if antisymmetric { -1.0 } else { 1.0 };
    let mut powers = vec![1.0];
    for k in 1..=degree {
        let mut repeated = Operation::IDENTITY;
        let mut sum = 0.0;
        for i in 1..=k {
            repeated *= operation;
            sum += sign.powi(i as i32 - 1) * character.at(repeated) * powers[k - i];
        }
        powers.push(sum / k as f64);
    }
    powers[degree]
}
