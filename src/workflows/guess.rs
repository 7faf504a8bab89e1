//! Starting from the orbitals of another run, by projection, and following its states.

use std::ops::Range;

use itertools::Itertools;
use nalgebra::Matrix3;
use ndarray::{Axis, concatenate, s};

use super::Context;
use super::reference::Reference;
use super::states::orbital_labels;
use crate::basis::Basis;
use crate::energy::Method;
use crate::ensemble::Ensemble;
use crate::error::Result;
use crate::integrals::cross_overlap;
use crate::job::{Guess, Job, OrbitalName, StateInput, SystemInput, Task, channel_array};
use crate::linalg::{Matrix, eigh, inverse_square_root, position_of_greatest, product};
use crate::molecule::{Atom, Point};
use crate::system::System;

/// An occupied orbital must keep this much of its norm in the new basis.
const LEAST_NORM: f64 = 0.3;
/// In following a state, its old name counts this much beside its own orbital, so that names do not flicker.
const LOYALTY: f64 = 0.25;
const GROUND: &str = "ground/coefficients";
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
    let followed = job.guess.take().filter(|_| follows(&job)).and_then(|old| old.follow(&job, system, reference));
    let names = job.states.iter_mut().flat_map(|state| state.from.iter_mut().chain(&mut state.to));
    names.zip(followed.unwrap_or_default()).for_each(|(name, orbital)| *name = OrbitalName::Index(orbital));
    let ensemble = reference.ensemble(&job, method, group)?;

    let labels = orbital_labels(group, &reference.described);
    let find = |name: &OrbitalName| match name {
        OrbitalName::Index(index) => Some(*index),
        OrbitalName::Label(label) => labels.iter().position(|known| known.as_ref() == Some(label)),
    };
    let shells = job.states.iter().flat_map(names_of).filter_map(find).map(|orbital| reference.shell(orbital));
    let rows = shells.map(|shell| [shell.start as f64, shell.len() as f64]).collect_vec();
    context.results.arrays.insert(NAMED.into(), Matrix::from(rows));
    Ok(ensemble)
}

/// The later points of a path keep its task; the first is a plain run.
fn follows(job: &Job) -> bool {
    matches!(job.task, Task::Path(_))
}

fn names_of(state: &StateInput) -> impl Iterator<Item = &OrbitalName> {
    state.from.iter().chain(&state.to)
}

/// Drops the arrays, and the virtual orbitals, that a guess has no use for.
pub fn keep_only_guess(context: &mut Context) {
    let arrays = &mut context.results.arrays;
    let named = arrays.get(NAMED).into_iter().flat_map(|named| named.rows()).map(|row| row.sum() as usize);
    let used = named.fold(context.job.system.spins()[0], usize::max);
    arrays.retain(|name, _| name == NAMED || (name.contains("/coefficients") && !name.starts_with("orbitals/")));
    for (_, orbitals) in arrays.iter_mut().filter(|(name, orbitals)| *name != NAMED && orbitals.ncols() > used) {
        *orbitals = orbitals.slice(s![.., ..used]).to_owned();
    }
}

/// The proper rotation that best takes the old atoms to the new ones (Kabsch), and the least one if they are in line.
fn best_rotation(old: &[Atom], new: &[Atom]) -> Matrix3<f64> {
    let centre = |atoms: &[Atom]| atoms.iter().map(Atom::point).sum::<Point>() / atoms.len() as f64;
    let (from, to) = (centre(old), centre(new));
    let pairs = old
        .iter()
        .zip(new)
        .map(|(old, new)| (new.point() - to) * (old.point() - from).transpose() * old.element.number() as f64);
    let parts = (pairs.sum::<Matrix3<f64>>() + Matrix3::identity() * 1e-6).try_svd(true, true, f64::EPSILON, 200);
    let Some((left, right)) = parts.and_then(|parts| parts.u.zip(parts.v_t)) else { return Matrix3::identity() };
    left * Matrix3::from_diagonal(&Point::new(1.0, 1.0, (left * right).determinant())) * right
}

impl Guess {
    pub fn named(&self) -> Option<Vec<Named>> {
        let rows = self.arrays.get(NAMED).filter(|rows| rows.ncols() == 2)?;
        let owners = self.states.iter().zip(1..).flat_map(|(state, place)| names_of(state).map(move |_| place));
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

    /// The coefficients of stored orbitals once the old functions sit on the new atoms and have turned with them.
    pub fn carried(&self, name: &str, channel: usize, new: &SystemInput) -> Option<Matrix> {
        let stored = |channel: usize| self.arrays.get(&channel_array(name, channel));
        let mut orbitals = stored(channel).or(stored(0)).filter(|old| old.nrows() == self.system.size())?.clone();
        if let (SystemInput::Molecule(old), SystemInput::Molecule(new)) = (&self.system, new)
            && old.molecule.atoms != new.molecule.atoms
        {
            let basis = Basis::new(&old.molecule.atoms, &old.basis, old.cartesian);
            let rotations =
                crate::symmetry::shell_rotations(&basis)(&best_rotation(&old.molecule.atoms, &new.molecule.atoms));
            for shell in &basis.shells {
                let rotation = &rotations[shell.momentum];
                for first in shell.functions.clone().step_by(rotation.nrows()) {
                    let mut block = orbitals.slice_mut(s![first..first + rotation.nrows(), ..]);
                    let turned = rotation.dot(&block);
                    block.assign(&turned);
                }
            }
        }
        Some(orbitals)
    }

    /// The channels stored under `name`, as components in the system's orthonormal basis.
    fn components(&self, name: &str, system: &dyn System, channels: usize) -> Option<Vec<Matrix>> {
        let one_body = system.one_body();
        let overlap = match (&self.system, system.molecular()) {
            (SystemInput::Molecule(old), Some(new))
                if old.basis != new.input.basis || old.cartesian != new.input.cartesian =>
            {
                cross_overlap(&new.basis, &Basis::new(new.atoms(), &old.basis, old.cartesian))
            }
            _ => one_body.overlap.clone(),
        };
        let new =
            system.molecular().map_or_else(|| self.system.clone(), |new| SystemInput::Molecule(new.input.clone()));
        let project = |channel: usize| {
            let orbitals = self.carried(name, channel, &new).filter(|old| old.nrows() == overlap.ncols())?;
            let mut components = product(&one_body.orthonormal.t(), &product(&overlap, &orbitals));
            // Moving diffuse functions can inflate an orbital many times over.
            components.columns_mut().into_iter().for_each(|mut column| column /= column.dot(&column).sqrt().max(1.0));
            Some(components)
        };
        (0..channels).map(project).collect()
    }

    /// ⟨reference orbital|stored orbital⟩², as a mean over the channels.
    fn squared_overlaps(&self, name: &str, system: &dyn System, reference: &Reference) -> Option<Matrix> {
        let old = self.components(name, system, reference.orbitals.len())?;
        let squares =
            old.iter().zip(&reference.orbitals).map(|(old, own)| product(&in_basis(system, own).t(), old).pow2());
        Some(squares.reduce(|sum, next| sum + next)? / old.len() as f64)
    }

    /// For each name, the reference orbital of the same filling that the old state's orbital overlaps most.
    fn follow(&self, job: &Job, system: &dyn System, reference: &Reference) -> Option<Vec<usize>> {
        let named = self.named()?;
        if self.system == job.system {
            return Some(named.iter().map(|name| name.shell.start).collect());
        }
        let (ground, fillings) = (self.squared_overlaps(GROUND, system, reference)?, reference.ground.occupations());
        let mut orbitals = Vec::new();
        for (array, names) in &named.iter().chunk_by(|name| self.array_of(name.state)) {
            let scores = self.squared_overlaps(&array, system, reference)? + &ground * LOYALTY;
            let names = names.collect_vec();
            names.iter().all(|name| name.shell.end <= scores.ncols().min(fillings.len())).then_some(())?;
            let score = |(old, new): &(Range<usize>, Range<usize>)| {
                let fits = fillings[old.start] == fillings[new.start];
                let overlap = scores.slice(s![new.clone(), old.clone()]).sum() / old.len().min(new.len()) as f64;
                // An orbital with no counterpart keeps its place.
                if fits { overlap + if new.contains(&old.start) { 0.05 } else { 0.0 } } else { -1.0 }
            };
            let shells = (0..fillings.len()).map(|orbital| reference.shell(orbital)).dedup().collect_vec();
            let mut open = names.iter().map(|name| name.shell.clone()).unique().cartesian_product(shells).collect_vec();
            let mut matched = std::collections::HashMap::new();
            while let Some((old, new)) = open.get(position_of_greatest(open.iter().map(score))).cloned() {
                open.retain(|pair| pair.0 != old && pair.1 != new);
                matched.insert(old, new.start);
            }
            orbitals.extend(names.iter().map(|name| matched.get(&name.shell).copied()));
        }
        orbitals.into_iter().collect()
    }

    /// `reference` with the old ground state's occupied orbitals, if they survive the projection.
    pub fn ground(&self, system: &dyn System, reference: &Reference) -> Option<Reference> {
        let occupied = (0..reference.described.len())
            .filter(|&at| reference.ground.configurations.iter().any(|each| each.0[at] > 0))
            .collect_vec();
        // Fuller orbitals first, so that those of different occupation do not mix.
        let (closed, open) = occupied.iter().partition(|&&at| reference.ground.configurations[0].0[at] == 2);
        let stages = [closed, open];
        // A partly filled degenerate shell must be aligned to the new axes, which the atomic guess does.
        let old = self
            .components(GROUND, system, reference.orbitals.len())
            .filter(|_| reference.ground.configurations.len() == 1)?;
        let orbitals =
            old.iter().enumerate().map(|(channel, old)| adopt(system, old, &stages, &reference.orbitals[channel]));
        Some(Reference { orbitals: orbitals.collect::<Option<_>>()?, ..reference.clone() })
    }

    /// The orbitals stored under `array` in the order of this ground state's, if they were for the same states.
    pub fn ensemble(
        &self,
        array: &str,
        job: &Job,
        system: &dyn System,
        reference: &Reference,
        ensemble: &Ensemble,
    ) -> Option<Vec<Matrix>> {
        let same = |(old, new): (&StateInput, &StateInput)| old.from == new.from && old.to == new.to;
        (self.states.len() == job.states.len() && self.states.iter().zip(&job.states).all(same)).then_some(())?;
        let named = self.named()?.into_iter().filter(|name| self.array_of(name.state) == array).collect_vec();
        let old_frontier = named.iter().flat_map(|name| name.shell.clone()).unique().collect_vec();
        let new_frontier = ensemble.states.iter().flat_map(|state| state.holes.iter().chain(&state.particles));
        let new_frontier = new_frontier.copied().unique().collect_vec();
        let (old, fillings) =
            (self.components(array, system, reference.orbitals.len())?, reference.ground.occupations());
        old_frontier.iter().all(|&orbital| orbital < fillings.len()).then_some(())?;
        if !follows(job) {
            // In another basis or geometry a name may mean another orbital, and a guess must not change the state.
            let overlaps = self.squared_overlaps(GROUND, system, reference)?;
            let kept = |(&old, &new): (&usize, &usize)| {
                reference.shell(new).filter_map(|partner| overlaps.get([partner, old])).sum::<f64>() > 0.5
            };
            old_frontier.iter().zip(&new_frontier).all(kept).then_some(())?;
        }
        let core = (0..fillings.len()).filter(|at| fillings[*at] > 0.0 && !new_frontier.contains(at)).collect_vec();
        let channel = |(old, own): (&Matrix, &Matrix)| {
            let arranged = rearrange(old, &in_basis(system, own), &fillings, [&old_frontier, &new_frontier])?;
            adopt(system, &arranged, &[core.clone(), new_frontier.clone()], own)
        };
        old.iter().zip(&reference.orbitals).map(channel).collect()
    }
}

/// The components of the system's own orbitals in its orthonormal basis.
fn in_basis(system: &dyn System, orbitals: &Matrix) -> Matrix {
    product(&system.one_body().orthonormal.t(), &product(&system.one_body().overlap, orbitals))
}

/// The old orbitals in the places of `own`. Each new frontier orbital is projected on the old ones of its filling,
/// which also aligns the partners of a degenerate shell.
fn rearrange(old: &Matrix, own: &Matrix, fillings: &[f64], frontiers: [&[usize]; 2]) -> Option<Matrix> {
    let mut arranged = Matrix::zeros(own.raw_dim());
    for &filling in fillings.iter().dedup() {
        let [(old_named, old_rest), (new_named, new_rest)]: [(Vec<usize>, Vec<usize>); 2] = frontiers
            .map(|frontier| fillings.iter().positions(|&own| own == filling).partition(|at| frontier.contains(at)));
        let pick = |columns: &[usize]| columns.iter().all(|&at| at < old.ncols()).then(|| old.select(Axis(1), columns));
        let span = pick(&old_named).filter(|span| span.ncols() == new_named.len())?;
        for orbital in new_named {
            arranged.column_mut(orbital).assign(&span.dot(&span.t().dot(&own.column(orbital))));
        }
        if filling > 0.0 {
            pick(&old_rest)?
                .columns()
                .into_iter()
                .zip(new_rest)
                .for_each(|(old, at)| arranged.column_mut(at).assign(&old));
        }
    }
    Some(arranged)
}

/// `own` with the columns of each stage taken from `old`, orthonormalised symmetrically and against earlier stages.
/// The other columns span the rest.
fn adopt(system: &dyn System, old: &Matrix, stages: &[Vec<usize>], own: &Matrix) -> Option<Matrix> {
    let orthonormal = &system.one_body().orthonormal;
    let mut taken = Matrix::zeros((old.nrows(), 0));
    for stage in stages {
        let mut vectors = stage.iter().all(|&column| column < old.ncols()).then(|| old.select(Axis(1), stage))?;
        vectors -= &taken.dot(&taken.t().dot(&vectors));
        let overlap = vectors.t().dot(&vectors);
        eigh(&overlap).values.iter().all(|&value| value > LEAST_NORM * LEAST_NORM).then_some(())?;
        taken = concatenate![Axis(1), taken, vectors.dot(&inverse_square_root(&overlap))];
    }
    let rest = eigh(&taken.dot(&taken.t())).select(|value| value < 0.5).vectors;
    let places = stages.concat().into_iter().chain(0..own.ncols()).unique().collect_vec();
    let order = (0..places.len()).sorted_by_key(|&column| places[column]).collect_vec();
    Some(product(orthonormal, &concatenate![Axis(1), taken, rest].select(Axis(1), &order)))
}
