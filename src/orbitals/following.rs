//! What the orbitals of the states at the point before are called at this one.

use std::collections::HashMap;
use std::ops::Range;

use itertools::Itertools;
use ndarray::s;

use super::name::{OrbitalName, StateInput};
use super::reference::Reference;
use super::wavefunction::{Guess, Owner};
use crate::linalg::{Matrix, position_of_greatest};
use crate::system::{System, SystemInput};

/// A state's old name counts this much beside its own orbital, so that names do not flicker.
const LOYALTY: f64 = 0.25;
/// An orbital that overlaps no other by this much keeps its place.
const NO_COUNTERPART: f64 = 0.05;

type Shell = Range<usize>;

impl Guess {
    /// `states` with each name replaced by the orbital that the old state's has become.
    /// `input` describes `system`.
    pub fn follow(
        &self,
        states: &[StateInput],
        input: &SystemInput,
        system: &dyn System,
        reference: &Reference,
    ) -> Option<Vec<StateInput>> {
        let orbitals = if self.system == *input {
            self.named()?.iter().map(|name| name.shell.start).collect()
        } else {
            self.counterparts(system, reference)?
        };
        let mut states = states.to_vec();
        let names = states.iter_mut().flat_map(|state| state.from.iter_mut().chain(&mut state.to));
        for (name, orbital) in names.zip(orbitals) {
            *name = OrbitalName::Index(orbital);
        }
        Some(states)
    }

    /// For each name, the reference orbital that the old state's orbital overlaps most.
    fn counterparts(&self, system: &dyn System, reference: &Reference) -> Option<Vec<usize>> {
        let named = self.named()?;
        let loyalty = self.squared_overlaps(Owner::Ground, system, reference)? * LOYALTY;
        let mut orbitals = Vec::new();
        for names in named.chunk_by(|a, b| a.owner == b.owner) {
            let overlaps = self.squared_overlaps(names[0].owner, system, reference)?;
            let known = overlaps.ncols().min(reference.described.len());
            if overlaps.dim() != loyalty.dim() || names.iter().any(|name| name.shell.end > known) {
                return None;
            }
            let shells = names.iter().map(|name| name.shell.clone()).unique().collect_vec();
            let matched = self.match_shells(shells, &(overlaps + &loyalty), reference);
            for name in names {
                orbitals.push(*matched.get(&name.shell)?);
            }
        }
        Some(orbitals)
    }

    /// Pairs old shells with new ones, the best score first, and gives each one's first orbital.
    fn match_shells(
        &self,
        old_shells: Vec<Shell>,
        scores: &Matrix,
        reference: &Reference,
    ) -> HashMap<Shell, usize> {
        let score = |(old, new): &(Shell, Shell)| {
            let overlap = scores.slice(s![new.clone(), old.clone()]).sum();
            let stays = if new.contains(&old.start) { NO_COUNTERPART } else { 0.0 };
            overlap / old.len().min(new.len()) as f64 + stays
        };
        let occupations = reference.occupations();
        let new_shells = reference.shells().collect_vec();
        let mut open = old_shells.into_iter().cartesian_product(new_shells).collect_vec();
        let mut matched = HashMap::new();
        while let Some(best) = open.get(position_of_greatest(open.iter().map(score))).cloned() {
            let (old, new) = &best;
            // Beyond a crossing in the ground state, hole and particle have traded occupations,
            // and keep their places.
            let occupation = occupations[new.start];
            let partly_filled = new.len() > 1 && occupation > 0.0 && occupation < 2.0;
            let unchanged = self.wavefunction.occupations.get(old.start) == Some(&occupation);
            let found = (partly_filled || unchanged) && score(&best) >= NO_COUNTERPART;
            matched.insert(old.clone(), if found { new.start } else { old.start });

            // A degenerate shell can take in as many old orbitals as it has partners.
            let taken_in = matched.iter().filter(|(_, first)| **first == new.start);
            let has_room = taken_in.map(|(shell, _)| shell.len()).sum::<usize>() < new.len();
            open.retain(|pair| pair.0 != *old && (pair.1 != *new || has_room));
        }
        matched
    }
}
