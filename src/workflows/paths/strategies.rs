//! Ways to choose the weights: the zero-weight limit, linear interpolation, and Boltzmann's distribution.

use itertools::Itertools;

use super::trail::{Trail, Visit, weighted};
use crate::error::{Error, Result};
use crate::job::{Equiensemble, Job, Results, StateResult, Strategy};
use crate::linalg::{Vector, largest};
use crate::workflows::Context;

const MOST_BOLTZMANN_ROUNDS: usize = 50;
/// A smaller Boltzmann weight counts as zero: it could not hold an orbital in place.
const SMALLEST_WEIGHT: f64 = 1e-8;

pub fn run(context: &mut Context) -> Result<()> {
    let mut job = context.job.clone();
    job.calculation.strategy = Strategy::Weights;
    let job = weighted(&job, std::iter::repeat(0.0));
    let Visit { results, orbitals } = Trail::with_one_choice(|trail| {
        let visit = match context.job.calculation.strategy {
            Strategy::Lim if !job.calculation.states.is_empty() => {
                interpolate(context, trail, &job)
            }
            Strategy::Boltzmann => boltzmann(context, trail, &job),
            _ => trail
                .visit_in_full(context, "zero weights", &job)?
                .converged("the ensemble at zero weights"),
        };
        visit.map(Some)
    })?;
    let own = std::mem::take(context.results);
    let (warnings, notes) = (
        [own.warnings, results.warnings.clone()].concat(),
        [own.notes, results.notes.clone()].concat(),
    );
    *context.results =
        Results { input: own.input, warnings, notes, arrays: orbitals.arrays, ..results };
    Ok(())
}

/// The number of components of a state: spin times spatial degeneracy.
fn components(state: &StateResult) -> f64 {
    (state.multiplicity * state.degeneracy.max(1)) as f64
}

fn step(
    context: &mut Context,
    trail: &mut Trail,
    name: &str,
    job: &Job,
    last: bool,
) -> Result<Visit> {
    let visit = if last {
        trail.visit_in_full(context, name, job)
    } else {
        trail.visit(context, name, job)
    };
    let visit = visit?.converged(&format!("the ensemble at {name}"))?;
    trail.keep(&visit);
    Ok(visit)
}

/// LIM. The equiensemble of the lowest k levels has the energy Σ g_I E_I / Σ r_I g_I, so each adds one level.
fn interpolate(context: &mut Context, trail: &mut Trail, job: &Job) -> Result<Visit> {
    let mut visit = step(context, trail, "zero weights", job, false)?;
    let start = visit.results.states.clone();
    let charged = |state: usize| start[state].electrons != start[0].electrons;
    let order = (1..start.len())
        .sorted_by(|&a, &b| {
            charged(a).cmp(&charged(b)).then(start[a].energy.total_cmp(&start[b].energy))
        })
        .collect_vec();
    let ratios: Vector = start
        .iter()
        .map(|state| job.calculation.kind.ratio(state.electrons, start[0].electrons))
        .collect();
    let (mut counts, mut levels) = (Vector::zeros(start.len()), start.clone());
    counts[0] = components(&start[0]);
    let mut ensembles = vec![equiensemble(&visit)];
    for (added, &state) in order.iter().enumerate() {
        counts[state] = components(&start[state]);
        let weights = &counts / counts.dot(&ratios);
        let name = format!("equal weights up to {}", start[state].label);
        visit = step(
            context,
            trail,
            &name,
            &weighted(job, weights.iter().skip(1).copied()),
            added + 1 == order.len(),
        )?;
        // Σ w_I E_I is the same whether the levels are this ensemble's or the interpolated ones.
        let level = |energy: fn(&StateResult) -> Option<f64>| {
            let excess = (0..start.len()).filter(|&other| other != state).map(|other| {
                Some(
                    counts[other]
                        * (energy(&visit.results.states[other])? - energy(&levels[other])?),
                )
            });
            Some(
                energy(&visit.results.states[state])?
                    + excess.sum::<Option<f64>>()? / counts[state],
            )
        };
        let (energy, corrected) =
            (level(|state| Some(state.energy)), level(|state| state.corrected_energy));
        (levels[state].energy, levels[state].corrected_energy) =
            (energy.unwrap_or(f64::NAN), corrected);
        ensembles.push(equiensemble(&visit));
    }
    let results = &mut visit.results;
    for (row, level) in results.states.iter_mut().zip(&levels) {
        (row.energy, row.corrected_energy, row.weight_derivative) =
            (level.energy, level.corrected_energy, None);
    }
    results.take_differences();
    (
        results.kohn_sham_gap,
        results.derivative_discontinuity,
        results.exchange_only_discontinuity,
    ) = (None, None, None);
    results.paths.equiensembles = Some(ensembles);
    results.note("the levels are interpolated; weights, orbitals and energy terms are those of the last equiensemble");
    for (&lower, &upper) in order.iter().filter(|&&state| !charged(state)).tuple_windows() {
        if levels[upper].energy < levels[lower].energy - 1e-6 {
            let [lower, upper] = [lower, upper].map(|state| &start[state].label);
            results.warn(format!(
                "{upper} comes out below {lower}, though it lies above at zero weights and was added after it"
            ));
        }
    }
    Ok(visit)
}

fn equiensemble(visit: &Visit) -> Equiensemble {
    let states = &visit.results.states;
    Equiensemble {
        weights: states.iter().map(|state| state.weight).collect(),
        ensemble_energy: states.iter().map(|state| state.weight * state.energy).sum(),
    }
}

/// w_I ∝ g_I exp(−E_I/kT), with the levels of the ensemble that has these very weights.
fn boltzmann(context: &mut Context, trail: &mut Trail, job: &Job) -> Result<Visit> {
    let temperature = job
        .calculation
        .strategy_input
        .temperature
        .ok_or_else(|| Error::input("Boltzmann weights need a temperature"))?;
    let (mut weights, mut mixing) = (Vector::zeros(job.calculation.states.len()), 1.0);
    let mut before: Option<(Vector, Vector)> = None;
    for round in 1..=MOST_BOLTZMANN_ROUNDS {
        let job = weighted(
            job,
            weights.iter().map(|&weight| if weight < SMALLEST_WEIGHT { 0.0 } else { weight }),
        );
        let states =
            step(context, trail, &format!("Boltzmann weights, round {round}"), &job, false)?
                .results
                .states;
        let lowest = states.iter().map(|state| state.energy).fold(f64::INFINITY, f64::min);
        let factors: Vector = states
            .iter()
            .map(|state| components(state) * ((lowest - state.energy) / temperature).exp())
            .collect();
        let residual = factors.slice(ndarray::s![1..]).to_owned() / factors.sum() - &weights;
        if largest(&residual) < job.calculation.scf.tolerance.max(SMALLEST_WEIGHT) {
            let mut visit = step(context, trail, "Boltzmann weights", &job, true)?;
            visit
                .results
                .note(format!("the Boltzmann weights at kT = {temperature} became self-consistent in {round} rounds"));
            return Ok(visit);
        }
        // The secant's mixing. Up to 1, it keeps the weights between two valid sets.
        if let Some((old_weights, old_residual)) =
            before.replace((weights.clone(), residual.clone()))
        {
            let change = &residual - &old_residual;
            let secant = -(&weights - &old_weights).dot(&change) / change.dot(&change);
            mixing = if secant > 0.0 { secant.clamp(0.02, 1.0) } else { 1.0 };
        }
        weights.scaled_add(mixing, &residual);
    }
    Err(Error::convergence(format!(
        "the Boltzmann weights are not self-consistent after {MOST_BOLTZMANN_ROUNDS} rounds"
    )))
}
