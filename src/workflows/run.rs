//! One calculation: the ground state, then the ensemble or each state on its own.

use super::ensemble::{Solution, solve};
use super::identity::Identity;
use super::reference::Reference;
use super::{Context, analysis, setup};
use crate::energy::Method;
use crate::error::Result;
use crate::job::{Strategy, Task, channel_array};
use crate::linalg::Matrix;
use crate::scf::Goal;
use crate::states::{Ensemble, Kind};
use crate::system::System;
use itertools::Itertools;

/// A ground state that only names the orbitals need not be converged further.
const NAMING_TOLERANCE: f64 = 3e-4;

/// Checks the job and estimates its memory.
pub fn dry_run(context: &mut Context) -> Result<()> {
    match &context.job.calculation.exact {
        Some(input) => super::exact::dry_run(context, input),
        None => setup::system(context, &setup::method(context.job)?, false).map(drop),
    }
}

/// Does the job's task, and fills in the context's results as far as it gets.
pub fn run(context: &mut Context) -> Result<()> {
    context.concluding(|context| match &context.job.task {
        Task::Run => calculate(context),
        Task::Orbitals => super::spectrum::orbitals(context),
        Task::Spectrum(input) => super::spectrum::spectrum(context, input),
        Task::Path(task) => super::paths::run(context, task),
    })
}

/// One calculation, whatever the job's task.
pub fn calculate(context: &mut Context) -> Result<()> {
    match (&context.job.calculation.exact, context.job.calculation.strategy) {
        (_, Strategy::ZeroWeight | Strategy::Lim | Strategy::Boltzmann) => {
            super::paths::run_strategy(context)
        }
        (Some(input), _) => super::exact::run(context, input),
        (None, _) => self_consistent(context),
    }
}

/// The ground state from the job's guess or from atoms, with its orbitals entered in the results.
pub fn ground_state<'a>(
    context: &mut Context,
    system: &'a dyn System,
    method: &Method,
    goal: Goal,
) -> Result<(Reference, Solution<'a>)> {
    context.timed("ground_state", |context| {
        let (job, name) = (context.job, context.named("ground state"));
        let from_atoms = Reference::guess(system, job, method);
        let (reference, solution) =
            super::guess::converge_ground(context, system, method, from_atoms, goal, &name)?;
        store(context, "ground/coefficients", reference.orbitals.clone());
        Ok((reference, solution))
    })
}

fn store(context: &mut Context, name: &str, channels: Vec<Matrix>) {
    context.results.arrays.extend(
        channels
            .into_iter()
            .enumerate()
            .map(|(channel, matrix)| (channel_array(name, channel), matrix)),
    );
}

/// Solves from the guess's orbitals of the same name, if it had the same states, and stores the new ones under it.
fn solve_named<'a>(
    context: &mut Context,
    system: &'a dyn System,
    method: &Method,
    ensemble: &Ensemble,
    reference: &Reference,
    [name, array]: [&str; 2],
) -> Result<(Solution<'a>, Identity)> {
    let (job, name) = (context.job, context.named(name));
    let start = job
        .guess
        .as_ref()
        .and_then(|guess| guess.ensemble(array, job, system, reference, ensemble));
    let (solution, identity) = context.timed("ensemble", |context| {
        solve(context, system, method, ensemble, reference, start.as_deref(), &name)
    })?;
    store(context, array, solution.energy.layout.separate(&solution.orbitals));
    Ok((solution, identity))
}

fn self_consistent(context: &mut Context) -> Result<()> {
    let (job, method) = (context.job, setup::method(context.job)?);
    let system = context.timed("integrals", |context| setup::system(context, &method, true))?;
    let system = &*system;
    let naming_only =
        !job.calculation.states.is_empty() && job.calculation.strategy == Strategy::Weights;
    let goal = if naming_only { context.goal().loose(NAMING_TOLERANCE) } else { context.goal() };
    let (reference, ground) = ground_state(context, system, &method, goal)?;
    let reference = match job.calculation.scf.improved_virtuals && naming_only {
        true => reference.improved(&ground, &[reference.occupied() - 1]).swap_remove(0),
        false => reference,
    };
    let ensemble = super::guess::named_ensemble(context, system, &method, &reference)?;
    if naming_only {
        drop(ground);
        let (solution, identity) = solve_named(
            context,
            system,
            &method,
            &ensemble,
            &reference,
            ["ensemble", "ensemble/coefficients"],
        )?;
        context.results.states = analysis::states(
            context,
            &solution,
            &reference,
            Some(&identity),
            &(0..ensemble.states.len()).map(|state| (state, state)).collect_vec(),
        )?;
        analysis::describe(context, &solution, &reference);
    } else {
        pure_states(context, system, &method, &ensemble, &reference, &ground)?;
    }
    analysis::conclude(context, system, &method);
    Ok(())
}

/// Each state at weight 1 on its own orbitals. Orbitals and energy terms are reported for the ground state.
fn pure_states(
    context: &mut Context,
    system: &dyn System,
    method: &Method,
    ensemble: &Ensemble,
    reference: &Reference,
    ground: &Solution,
) -> Result<()> {
    context.results.states = analysis::states(context, ground, reference, None, &[(0, 0)])?;
    analysis::describe(context, ground, reference);
    let job = context.job;
    for (index, state) in ensemble.states.iter().enumerate().skip(1) {
        let hole = state
            .holes
            .first()
            .filter(|_| job.calculation.scf.improved_virtuals && state.level > 0);
        let improved = hole.map(|&hole| reference.improved(ground, &[hole]).swap_remove(0));
        let reference = improved.as_ref().unwrap_or(reference);
        let state = match improved {
            Some(_) => reference.state(
                &job.calculation.states[index - 1],
                system.one_body().symmetry.group.as_ref(),
                job,
                method,
            )?,
            None => state.clone(),
        };
        // With r = 1 an ion at weight 1 leaves the ground state none.
        let alone =
            Ensemble { kind: Kind::Pplb, states: vec![ensemble.states[0].clone(), state.clone()] }
                .with_weights([1.0]);
        let name = format!("state {}", state.label);
        let (solution, identity) = solve_named(
            context,
            system,
            method,
            &alone,
            reference,
            [&name, &format!("states/{index}/coefficients")],
        )?;
        analysis::note_rotations(context, &solution, reference);
        let rows = analysis::states(context, &solution, reference, Some(&identity), &[(1, index)])?;
        context.results.states.extend(rows);
    }
    if ensemble.states.len() > 1 {
        let levels = ensemble.states.iter().zip(&context.results.states);
        context.results.ensemble_energy =
            Some(levels.map(|(state, row)| state.weight * row.energy).sum());
        context
            .results
            .states
            .iter_mut()
            .zip(&ensemble.states)
            .for_each(|(row, state)| (row.weight, row.weight_derivative) = (state.weight, None));
    }
    Ok(())
}
