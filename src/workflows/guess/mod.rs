//! Starting from the orbitals of another run, by projection.

mod following;

pub use following::{keep_only_guess, named_ensemble};
use itertools::Itertools;
use ndarray::{Axis, concatenate, s};

use super::Context;
use super::ensemble::Solution;
use super::reference::Reference;
use crate::basis::Basis;
use crate::energy::Method;
use crate::error::{ErrorKind, Result};
use crate::geometry::best_rotation;
use crate::integrals::cross_overlap;
use crate::job::{Guess, Job, StateInput, channel_array};
use crate::linalg::{Matrix, eigh, inverse_square_root, product};
use crate::scf::Goal;
use crate::states::Ensemble;
use crate::system::{System, SystemInput};

/// An occupied orbital must keep this much of its norm in the new basis.
const LEAST_NORM: f64 = 0.3;
const GROUND: &str = "ground/coefficients";
/// One row: the occupations of the ground state's orbitals.
const FILLINGS: &str = "ground/occupations";

/// Converges the ground state from the job's guess, if it has one. A guess that fills other orbitals than the atoms
/// would may be an excited configuration here, as beyond a crossing, so then both are tried and the lower wins.
pub fn converge_ground<'a>(
    context: &mut Context,
    system: &'a dyn System,
    method: &Method,
    from_atoms: Reference,
    goal: Goal,
    name: &str,
) -> Result<(Reference, Solution<'a>)> {
    let Some(projected) =
        context.job.guess.as_ref().and_then(|guess| guess.ground(system, &from_atoms))
    else {
        if context.job.guess.is_some() {
            context
                .results
                .note("the guess does not fit this ground state, which starts from atoms instead");
        }
        return from_atoms.converge(context, system, method, goal, name);
    };
    let agree =
        context.job.calculation.system.spins().into_iter().enumerate().all(|(spin, electrons)| {
            let [own, other] = [&projected, &from_atoms].map(|start| {
                in_basis(
                    system,
                    &start.orbitals[spin % start.orbitals.len()]
                        .slice(s![.., ..electrons])
                        .to_owned(),
                )
            });
            let overlap = own.t().dot(&other);
            eigh(&overlap.t().dot(&overlap)).values.iter().all(|&value| value > 0.5)
        });
    let first = match projected.converge(context, system, method, goal, name) {
        Ok(first) if agree => return Ok(first),
        Err(error) if error.kind() != ErrorKind::Convergence => return Err(error),
        first => first,
    };
    match (first, from_atoms.converge(context, system, method, goal, &format!("{name} from atoms")))
    {
        (Ok(first), Ok(second)) if first.1.total() < second.1.total() + 1e-6 => Ok(first),
        (Ok(first), Err(error)) if error.kind() == ErrorKind::Convergence => Ok(first),
        (_, second) => second,
    }
}

impl Guess {
    /// The coefficients of stored orbitals once the old functions sit on the new atoms and have turned with them.
    pub fn carried(&self, name: &str, channel: usize, new: &SystemInput) -> Option<Matrix> {
        let stored = |channel: usize| self.arrays.get(&channel_array(name, channel));
        let mut orbitals =
            stored(channel).or(stored(0)).filter(|old| old.nrows() == self.system.size())?.clone();
        if let (SystemInput::Molecule(old), SystemInput::Molecule(new)) = (&self.system, new)
            && old.molecule.atoms != new.molecule.atoms
        {
            let basis = Basis::new(&old.molecule.atoms, &old.basis, old.cartesian);
            let rotations = crate::symmetry::shell_rotations(&basis)(&best_rotation(
                &old.molecule.atoms,
                &new.molecule.atoms,
            ));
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
        let new = system
            .molecular()
            .map_or_else(|| self.system.clone(), |new| SystemInput::Molecule(new.input.clone()));
        let project = |channel: usize| {
            let orbitals =
                self.carried(name, channel, &new).filter(|old| old.nrows() == overlap.ncols())?;
            let mut components = product(&one_body.orthonormal.t(), &product(&overlap, &orbitals));
            // Moving diffuse functions can inflate an orbital many times over.
            components
                .columns_mut()
                .into_iter()
                .for_each(|mut column| column /= column.dot(&column).sqrt().max(1.0));
            Some(components)
        };
        (0..channels).map(project).collect()
    }

    /// ⟨reference orbital|stored orbital⟩², as a mean over the channels.
    fn squared_overlaps(
        &self,
        name: &str,
        system: &dyn System,
        reference: &Reference,
    ) -> Option<Matrix> {
        let old = self.components(name, system, reference.orbitals.len())?;
        let squares = old
            .iter()
            .zip(&reference.orbitals)
            .map(|(old, own)| product(&in_basis(system, own).t(), old).pow2());
        Some(squares.reduce(|sum, next| sum + next)? / old.len() as f64)
    }

    fn fillings(&self) -> Option<Vec<f64>> {
        Some(self.arrays.get(FILLINGS)?.iter().copied().collect())
    }

    /// `reference` with the old ground state's occupied orbitals, if they survive the projection.
    fn ground(&self, system: &dyn System, reference: &Reference) -> Option<Reference> {
        // A partly filled degenerate shell must be aligned to the new axes, which the atomic guess does.
        let [configuration] = &reference.ground.configurations[..] else { return None };
        // Fuller orbitals first, so that those of different occupation do not mix.
        let stages = [configuration.occupied(1), configuration.open_shells()];
        let (old, fillings) = (
            self.components(GROUND, system, reference.orbitals.len())?,
            self.fillings().unwrap_or_default(),
        );
        let filling = |at: &usize| fillings.get(*at).copied().unwrap_or_default();
        let channel = |(old, own): (&Matrix, &Matrix)| {
            let fullest_first =
                (0..old.ncols()).sorted_by(|a, b| filling(b).total_cmp(&filling(a))).collect_vec();
            adopt(system, &old.select(Axis(1), &fullest_first), &stages, own)
        };
        let orbitals = old.iter().zip(&reference.orbitals).map(channel).collect::<Option<_>>()?;
        Some(Reference { orbitals, ..reference.clone() })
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
        let same =
            |(old, new): (&StateInput, &StateInput)| old.from == new.from && old.to == new.to;
        (self.states.len() == job.calculation.states.len()
            && self.states.iter().zip(&job.calculation.states).all(same))
        .then_some(())?;
        let named = self
            .named()?
            .into_iter()
            .filter(|name| self.array_of(name.state) == array)
            .collect_vec();
        let old_frontier = named.iter().flat_map(|name| name.shell.clone()).unique().collect_vec();
        let new_frontier =
            ensemble.states.iter().flat_map(|state| state.holes.iter().chain(&state.particles));
        let new_frontier = new_frontier.copied().unique().collect_vec();
        let (old, fillings) =
            (self.components(array, system, reference.orbitals.len())?, fillings(reference));
        let old_fillings = self.fillings()?;
        if !following::follows(job) {
            // In another basis or geometry a name may mean another orbital, and a guess must not change the state.
            let overlaps = self.squared_overlaps(GROUND, system, reference)?;
            let kept = |(&old, &new): (&usize, &usize)| {
                reference.shell(new).filter_map(|partner| overlaps.get([partner, old])).sum::<f64>()
                    > 0.5
            };
            old_frontier.iter().zip(&new_frontier).all(kept).then_some(())?;
        }
        let core = (0..fillings.len())
            .filter(|at| fillings[*at] > 0.0 && !new_frontier.contains(at))
            .collect_vec();
        let channel = |(old, own): (&Matrix, &Matrix)| {
            let arranged = rearrange(
                old,
                &in_basis(system, own),
                [(&old_fillings, &old_frontier), (&fillings, &new_frontier)],
            )?;
            adopt(system, &arranged, &[core.clone(), new_frontier.clone()], own)
        };
        old.iter().zip(&reference.orbitals).map(channel).collect()
    }
}

/// The mean occupation of each orbital in the ground state.
fn fillings(reference: &Reference) -> Vec<f64> {
    let configurations = &reference.ground.configurations;
    let total =
        |orbital: usize| configurations.iter().map(|each| f64::from(each.0[orbital])).sum::<f64>();
    (0..reference.described.len())
        .map(|orbital| total(orbital) / configurations.len() as f64)
        .collect()
}

/// The components of the system's own orbitals in its orthonormal basis.
fn in_basis(system: &dyn System, orbitals: &Matrix) -> Matrix {
    product(&system.one_body().orthonormal.t(), &product(&system.one_body().overlap, orbitals))
}

/// The old orbitals in the places of `own`. Each new frontier orbital is projected on the old ones of its filling,
/// which also aligns the partners of a degenerate shell.
fn rearrange(
    old: &Matrix,
    own: &Matrix,
    fillings_and_frontiers: [(&[f64], &[usize]); 2],
) -> Option<Matrix> {
    let mut arranged = Matrix::zeros(own.raw_dim());
    for &filling in fillings_and_frontiers[1].0.iter().dedup() {
        let [(old_named, old_rest), (new_named, new_rest)]: [(Vec<usize>, Vec<usize>); 2] =
            fillings_and_frontiers.map(|(fillings, frontier)| {
                fillings
                    .iter()
                    .positions(|&own| own == filling)
                    .partition(|at| frontier.contains(at))
            });
        let pick = |columns: &[usize]| {
            columns.iter().all(|&at| at < old.ncols()).then(|| old.select(Axis(1), columns))
        };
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
        let mut vectors =
            stage.iter().all(|&column| column < old.ncols()).then(|| old.select(Axis(1), stage))?;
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
