//! What the orbitals of a state are called, here and at the point before.

use std::ops::Range;

use itertools::Itertools;
use ndarray::{Axis, s};

use super::{FILLINGS, GROUND, fillings};
use crate::energy::Method;
use crate::error::Result;
use crate::job::{Guess, Job, OrbitalName, StateInput, Strategy, Task};
use crate::linalg::{Matrix, Vector, position_of_greatest};
use crate::states::Ensemble;
use crate::system::System;
use crate::workflows::Context;
use crate::workflows::reference::Reference;
use crate::workflows::states::orbital_labels;

/// In following a state, its old name counts this much beside its own orbital, so that names do not flicker.
const LOYALTY: f64 = 0.25;
/// An orbital that overlaps no other by this much keeps its place.
const NO_COUNTERPART: f64 = 0.05;
/// A row for each name in `from` and `to`, state by state: the first orbital of its shell, and the shell's size.
const NAMED: &str = "ground/named";

/// One name in `from` or `to`, as it was resolved.
pub struct Named {
    /// The state's place in the results.
    pub state: usize,
    pub shell: Range<usize>,
}

/// The job's ensemble on these orbitals. At a later point of a path, the states are those of the point before,
/// whatever their orbitals are called here.
pub fn named_ensemble(
    context: &mut Context,
    system: &dyn System,
    method: &Method,
    reference: &Reference,
) -> Result<Ensemble> {
    let (mut job, group) = (context.job.clone(), system.one_body().symmetry.group.as_ref());
    // Pure states each have improved virtuals of their own, so there the input's names stand.
    let renamed = follows(&job)
        && !(job.calculation.scf.improved_virtuals
            && job.calculation.strategy == Strategy::PureStates);
    let followed =
        job.guess.take().filter(|_| renamed).and_then(|old| old.follow(&job, system, reference));
    let names = job
        .calculation
        .states
        .iter_mut()
        .flat_map(|state| state.from.iter_mut().chain(&mut state.to));
    names
        .zip(followed.unwrap_or_default())
        .for_each(|(name, orbital)| *name = OrbitalName::Index(orbital));
    let ensemble = reference.ensemble(&job, method, group)?;

    let labels = orbital_labels(group, &reference.described);
    let find = |name: &OrbitalName| match name {
        OrbitalName::Index(index) => Some(*index),
        OrbitalName::Label(label) => labels.iter().position(|known| known.as_ref() == Some(label)),
    };
    let shells = job
        .calculation
        .states
        .iter()
        .flat_map(names_of)
        .filter_map(find)
        .map(|orbital| reference.shell(orbital));
    let rows = shells.map(|shell| [shell.start as f64, shell.len() as f64]).collect_vec();
    context.results.arrays.insert(NAMED.into(), Matrix::from(rows));
    context
        .results
        .arrays
        .insert(FILLINGS.into(), Vector::from(fillings(reference)).insert_axis(Axis(0)));
    Ok(ensemble)
}

/// The later points of a path keep its task; the first is a plain run.
pub(super) fn follows(job: &Job) -> bool {
    job.calculation.scf.follow_guess || matches!(job.task, Task::Path(_))
}

fn names_of(state: &StateInput) -> impl Iterator<Item = &OrbitalName> {
    state.from.iter().chain(&state.to)
}

/// Drops the arrays, and the virtual orbitals, that a guess has no use for.
pub fn keep_only_guess(context: &mut Context) {
    let arrays = &mut context.results.arrays;
    let named =
        arrays.get(NAMED).into_iter().flat_map(|named| named.rows()).map(|row| row.sum() as usize);
    let used = named.fold(context.job.calculation.system.spins()[0], usize::max);
    arrays.retain(|name, orbitals| {
        let is_guess = name.contains("/coefficients") && !name.starts_with("orbitals/");
        if is_guess && orbitals.ncols() > used {
            *orbitals = orbitals.slice(s![.., ..used]).to_owned();
        }
        is_guess || name == NAMED || name == FILLINGS
    });
}

impl Guess {
    pub fn named(&self) -> Option<Vec<Named>> {
        let rows = self.arrays.get(NAMED).filter(|rows| rows.ncols() == 2)?;
        let owners = self
            .states
            .iter()
            .zip(1..)
            .flat_map(|(state, place)| names_of(state).map(move |_| place));
        let named = |(state, row): (usize, ndarray::ArrayView1<f64>)| Named {
            state,
            shell: row[0] as usize..row.sum() as usize,
        };
        Some(owners.zip(rows.rows()).map(named).collect())
    }

    /// The array that holds a state's orbitals: its own, or the ensemble's.
    pub fn array_of(&self, state: usize) -> String {
        let own = format!("states/{state}/coefficients");
        if self.arrays.contains_key(&own) { own } else { "ensemble/coefficients".into() }
    }

    /// For each name, the reference orbital that the old state's orbital overlaps most, if its filling fits.
    fn follow(&self, job: &Job, system: &dyn System, reference: &Reference) -> Option<Vec<usize>> {
        let named = self.named()?;
        if self.system == job.calculation.system {
            return Some(named.iter().map(|name| name.shell.start).collect());
        }
        let (ground, fillings) =
            (self.squared_overlaps(GROUND, system, reference)?, fillings(reference));
        let (old_fillings, mut orbitals) = (self.fillings()?, Vec::new());
        for (array, names) in &named.iter().chunk_by(|name| self.array_of(name.state)) {
            let scores = self.squared_overlaps(&array, system, reference)? + &ground * LOYALTY;
            let names = names.collect_vec();
            names
                .iter()
                .all(|name| name.shell.end <= scores.ncols().min(fillings.len()))
                .then_some(())?;
            let score = |(old, new): &(Range<usize>, Range<usize>)| {
                let overlap = scores.slice(s![new.clone(), old.clone()]).sum()
                    / old.len().min(new.len()) as f64;
                overlap + if new.contains(&old.start) { NO_COUNTERPART } else { 0.0 }
            };
            let shells =
                (0..fillings.len()).map(|orbital| reference.shell(orbital)).dedup().collect_vec();
            let mut open = names
                .iter()
                .map(|name| name.shell.clone())
                .unique()
                .cartesian_product(shells)
                .collect_vec();
            let mut matched = std::collections::HashMap::new();
            while let Some((old, new)) =
                open.get(position_of_greatest(open.iter().map(score))).cloned()
            {
                // Beyond a crossing in the ground state, hole and particle have traded fillings, and keep their places.
                let shared =
                    new.len() > 1 && fillings[new.start] > 0.0 && fillings[new.start] < 2.0;
                let fits = shared || old_fillings.get(old.start) == Some(&fillings[new.start]);
                let found = fits && score(&(old.clone(), new.clone())) >= NO_COUNTERPART;
                matched.insert(old.clone(), if found { new.start } else { old.start });
                // A degenerate shell can take in as many old orbitals as it has partners.
                let taken: usize = matched
                    .iter()
                    .filter(|pair| *pair.1 == new.start)
                    .map(|pair| pair.0.len())
                    .sum();
                open.retain(|pair| pair.0 != old && (pair.1 != new || taken < new.len()));
            }
            orbitals.extend(names.iter().map(|name| matched.get(&name.shell).copied()));
        }
        orbitals.into_iter().collect()
    }
}
