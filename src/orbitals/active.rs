//! The active orbitals of REKS, by name or by edft's own choice.

use itertools::Itertools;
use ndarray::Axis;

use super::name::OrbitalName;
use super::naming::Naming;
use super::reference::Reference;
use crate::energy::Energy;
use crate::linalg::{Matrix, position_of_greatest};
use crate::system::System;

/// The hole is sought among so many of the highest shells.
const HOLE_SHELLS: usize = 4;
/// One pair cannot hold a degenerate shell, so such a shell must lie this much lower, in Eh.
const DEGENERACY_PENALTY: f64 = 0.06;

/// Some orbitals of a reference: the first half holds its last electron pairs, and the second half
/// is empty.
pub struct Active {
    reference: Reference,
    orbitals: Vec<usize>,
    /// The electron pairs of the whole system.
    filled: usize,
}

impl Active {
    /// A label that is given twice means two partners of its shell.
    pub fn named(
        system: &dyn System,
        reference: Reference,
        filled: usize,
        names: &[OrbitalName],
    ) -> Result<Self, String> {
        let naming = Naming::new(system, &reference);
        let mut orbitals = Vec::new();
        for name in names {
            let first = naming.find(name)?;
            let is_label = matches!(name, OrbitalName::Label(_));
            let mut choices = if is_label { reference.shell(first) } else { first..first + 1 };
            let free = choices.find(|orbital| !orbitals.contains(orbital));
            orbitals.push(free.ok_or(format!("orbital {} is named twice", naming.name(first)))?);
        }
        let (occupied, empty): (Vec<_>, Vec<_>) = orbitals.iter().partition(|&&each| each < filled);
        if occupied.len() != empty.len() {
            return Err(format!(
                "half of the active orbitals must be filled in the closed shell and half empty, \
                 but of {} the filled ones are {}",
                orbitals.iter().map(|&each| naming.name(each)).join(", "),
                occupied.len()
            ));
        }
        Ok(Self { reference, orbitals: [occupied, empty].concat(), filled })
    }

    /// Some holes, each with its lowest particle, by the excitation energy that improved virtuals
    /// estimate. `ground` and `fock` are those of the reference.
    pub fn candidates(
        reference: Reference,
        filled: usize,
        ground: &Energy,
        fock: &Matrix,
    ) -> Vec<Self> {
        if reference.occupied() > filled {
            return vec![Self { reference, orbitals: vec![filled - 1, filled], filled }];
        }
        let shells = reference.shells().filter(|shell| shell.end <= filled);
        let holes = shells.map(|shell| shell.start).tail(HOLE_SHELLS).collect_vec();
        let improved = reference.improved(ground, fock, &holes);
        let height = |reference: &Reference, orbital: usize, sign: f64| {
            let own = &reference.described[orbital];
            sign * own.energy + f64::from(own.degeneracy > 1) * DEGENERACY_PENALTY
        };
        let candidate = |(hole, own): (usize, Reference)| {
            let depths = (filled..own.described.len()).map(|empty| -height(&own, empty, 1.0));
            let particle = filled + position_of_greatest(depths);
            let cost = height(&reference, hole, -1.0) + height(&own, particle, 1.0);
            (cost, Self { reference: own, orbitals: vec![hole, particle], filled })
        };
        let all = holes.into_iter().zip(improved).map(candidate);
        all.sorted_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, active)| active).collect()
    }

    /// Whether an active orbital has a degenerate partner outside.
    pub fn splits_a_shell(&self) -> bool {
        let mut partners = self.orbitals.iter().flat_map(|&orbital| self.reference.shell(orbital));
        partners.any(|partner| !self.orbitals.contains(&partner))
    }

    /// All orbitals: the core, the active ones, and the rest.
    pub fn arranged(&self) -> Matrix {
        let all = &self.reference.orbitals[0];
        let others = (0..all.ncols()).filter(|orbital| !self.orbitals.contains(orbital));
        let (core, rest): (Vec<_>, Vec<_>) = others.partition(|&orbital| orbital < self.filled);
        all.select(Axis(1), &[core, self.orbitals.clone(), rest].concat())
    }
}
