//! Converging one ensemble: the frontier rotations, stability, and the fallback to rising weights.

use itertools::Itertools;

use super::Context;
use super::identity::Identity;
use super::reference::Reference;
use crate::energy::{Energy, Evaluation, Method, Rotations, Rule, Scheme};
use crate::error::{ErrorKind, Result};
use crate::job::{FrontierRotation, Stability, Strategy};
use crate::linalg::Matrix;
use crate::scf::{Aim, Canonical, Goal, Solver, SolverState, canonicalise};
use crate::states::Ensemble;
use crate::symmetry::AdaptedOrbital;
use crate::system::{Accuracy, System};

/// The gradient at which the frontier curvatures are judged.
const JUDGING_TOLERANCE: f64 = 3e-3;
/// A frontier rotation is flat below this curvature, for weights of order one.
const FLAT: f64 = 0.02;
/// Relaxing by a larger angle would mix a singlet with the ground state far beyond `MOST_GROUND_OVERLAP`.
const LARGEST_ANGLE: f64 = 0.35;
const MOST_GROUND_OVERLAP: f64 = 0.1;
const MOST_DESCENTS: usize = 8;

/// Converged, canonical orbitals with everything evaluated at them.
pub struct Solution<'a> {
    pub energy: Energy<'a>,
    pub orbitals: Matrix,
    pub described: Vec<AdaptedOrbital>,
    pub evaluation: Evaluation,
    pub rotations: Rotations,
    /// The ensemble-averaged Fock matrix of each channel.
    pub fock: Vec<Matrix>,
    pub undetermined: Vec<usize>,
}

impl<'a> Solution<'a> {
    pub fn finish(mut solver: Solver<'_, 'a>, goal: Goal) -> Self {
        let accuracy = goal.accuracy;
        let mut evaluation = solver.evaluation(accuracy).clone();
        let (energy, rotations, state) = (solver.energy.clone(), solver.rotations, solver.state);
        let fock_accuracy = if goal.orbital_energies { accuracy } else { Accuracy::Draft };
        let fock = energy.mean_fock(&state.orbitals, &evaluation, fock_accuracy);
        let Canonical { orbitals, described, undetermined } =
            canonicalise(&energy, &rotations, &state.orbitals, &fock);
        if undetermined.is_empty() {
            evaluation.follow(&energy, &state.orbitals, &orbitals);
        } else {
            evaluation = energy.evaluate(&orbitals, accuracy, rotations.is_constrained());
        }
        Self { energy, orbitals, described, evaluation, rotations, fock, undetermined }
    }

    pub fn total(&self) -> f64 {
        self.energy.total(&self.evaluation)
    }
}

/// The ensemble's energy, with barriers if the job confines its states.
fn energy_of<'a>(
    context: &Context,
    system: &'a dyn System,
    method: &Method,
    ensemble: &Ensemble,
    reference: &Reference,
) -> Energy<'a> {
    let mut energy = Energy::new(system, method, ensemble);
    if context.job.calculation.scf.confined {
        reference.confine(&mut energy);
    }
    energy
}

/// Converges the ensemble from `start`, or else from the reference, and checks that its states are the ones asked for.
pub fn solve<'a>(
    context: &mut Context,
    system: &'a dyn System,
    method: &Method,
    ensemble: &Ensemble,
    reference: &Reference,
    start: Option<&[Matrix]>,
    name: &str,
) -> Result<(Solution<'a>, Identity)> {
    let energy = energy_of(context, system, method, ensemble, reference);
    let orbitals = energy.layout.arrange(start.unwrap_or(&reference.orbitals));
    let direct = attempt(context, &energy, reference, orbitals.clone(), name);
    let may_pass =
        |error: &&crate::Error| error.kind() == ErrorKind::Convergence && context.persistent;
    let Some(error) = direct.as_ref().err().filter(may_pass).cloned() else {
        return direct;
    };
    context.observer.log(&format!("{error}; raising the weights in steps"));
    let stepwise = |context: &mut Context| {
        let mut orbitals = orbitals;
        for fraction in [0.1, 0.3, 0.55, 0.8] {
            let weights = ensemble.states[1..].iter().map(|state| fraction * state.weight);
            let partial =
                energy_of(context, system, method, &ensemble.with_weights(weights), reference);
            let start = first_state(context, &partial, reference, orbitals).0;
            let mut solver = Solver::new(
                &partial,
                &format!("{name} at {fraction} of its weights"),
                Aim::Nearest,
                start,
                context.observer,
            );
            context.converge(&mut solver, context.goal().loose(1e-3))?;
            orbitals = solver.state.orbitals;
        }
        attempt(context, &energy, reference, orbitals, &format!("{name} at its full weights"))
    };
    stepwise(context)
        .map_err(|second| if second.kind() == ErrorKind::Convergence { error } else { second })
}

fn attempt<'a>(
    context: &mut Context,
    energy: &Energy<'a>,
    reference: &Reference,
    orbitals: Matrix,
    name: &str,
) -> Result<(Solution<'a>, Identity)> {
    let goal = Goal {
        orbital_energies: context.job.calculation.strategy != Strategy::PureStates,
        ..context.goal()
    };
    let (start, undecided) = first_state(context, energy, reference, orbitals);
    let mut solver = Solver::new(energy, name, Aim::Nearest, start, context.observer);
    if !undecided.is_empty() {
        solver = relax(context, solver, goal, reference, &undecided)?;
    }
    context.converge(&mut solver, goal)?;
    let solution = Solution::finish(stabilise(context, solver, goal)?, goal);
    let identity = Identity::new(energy, &solution.orbitals, &reference.orbitals);
    identity
        .verify(energy, &solution.orbitals, reference)?
        .into_iter()
        .for_each(|warning| context.results.warn(warning));
    Ok((solution, identity))
}

fn choice(context: &Context) -> FrontierRotation {
    if context.job.calculation.scf.stability == Stability::Follow {
        FrontierRotation::Relax
    } else {
        context.job.calculation.scf.frontier_rotation
    }
}

/// Every rotation between frontier orbitals of one symmetry starts out decoupled, which always converges.
/// Also gives those among them that may be relaxed later.
fn first_state(
    context: &Context,
    energy: &Energy,
    reference: &Reference,
    orbitals: Matrix,
) -> (SolverState, Vec<[usize; 2]>) {
    let layout = &energy.layout;
    let mut state = SolverState::new(orbitals, reference.partner_pairs(layout));
    if energy.method.scheme == Scheme::EnsembleDensity {
        return (state, Vec::new());
    }
    let (rotations, transitions) =
        (Rotations::new(energy, &state.frozen, &[]), energy.ensemble.hole_particle_pairs());
    let named = |column: usize| {
        energy.ensemble.states.iter().any(|state| {
            state.holes.iter().chain(&state.particles).contains(&layout.sources[column].1)
        })
    };
    let mut undecided = Vec::new();
    for pair in rotations.pairs.iter().filter(|pair| {
        pair.rule != Rule::Frozen && named(pair.columns.start) && named(pair.rows.start)
    }) {
        let columns = [pair.columns.start, pair.rows.start];
        let [p, q] = columns.map(|column| layout.sources[column].1);
        let same_symmetry = reference.described[p]
            .irrep
            .zip(reference.described[q].irrep)
            .is_none_or(|(p, q)| p == q);
        let transition = transitions.contains(&(p, q)) || transitions.contains(&(q, p));
        if transition && choice(context) == FrontierRotation::Decouple {
            state.decoupled.push(columns);
        } else if same_symmetry
            && reference.shell(p) != reference.shell(q)
            && (pair.rule == Rule::Free
                || (transition && choice(context) == FrontierRotation::Auto))
        {
            state.decoupled.push(columns);
            undecided.push(columns);
        }
    }
    (state, undecided)
}

/// Frees those of the undecided rotations that the energy fixes nearby, or all of them on request.
fn relax<'e, 'a>(
    context: &mut Context,
    mut solver: Solver<'e, 'a>,
    goal: Goal,
    reference: &Reference,
    undecided: &[[usize; 2]],
) -> Result<Solver<'e, 'a>> {
    let forced = choice(context) == FrontierRotation::Relax;
    if solver.state.relaxable.is_none() {
        context.converge(&mut solver, goal.loose(JUDGING_TOLERANCE))?;
        solver.state.relaxable = Some(judge(&mut solver, undecided, forced));
        solver.report(context.observer)?;
    }
    context.summarise(solver.name(), &solver.state);
    let freed = solver.state.relaxable.clone().unwrap_or_default();
    if freed.is_empty() {
        return Ok(solver);
    }
    let mut relaxed =
        solver.relaxing(&format!("{}, relaxed", solver.name()), &freed, context.observer);
    if forced {
        return Ok(relaxed);
    }
    // A relaxation that goes astray shows long before it has converged.
    let trial =
        Goal { fallbacks: false, max_iterations: goal.max_iterations.min(30), ..goal.loose(3e-4) };
    for goal in [trial, Goal { fallbacks: false, ..goal }] {
        match context.converge(&mut relaxed, goal) {
            Err(error) if error.kind() == ErrorKind::Convergence => return Ok(solver),
            outcome => outcome?,
        }
        let identity = Identity::new(relaxed.energy, &relaxed.state.orbitals, &reference.orbitals);
        if identity.with_ground() > MOST_GROUND_OVERLAP
            || identity.verify(relaxed.energy, &relaxed.state.orbitals, reference).is_err()
        {
            return Ok(solver);
        }
    }
    Ok(relaxed)
}

/// The rotations to relax, with their curvatures.
fn judge(solver: &mut Solver, undecided: &[[usize; 2]], forced: bool) -> Vec<([usize; 2], f64)> {
    let (energy, places) = (solver.energy, undecided.iter().map(|&[p, q]| [q, p]).collect_vec());
    let evaluation = solver.evaluation(Accuracy::Draft).clone();
    let gradient = energy.gradient(&solver.state.orbitals, &evaluation);
    let hessian = solver.linearised(Accuracy::Draft).frontier_hessian(&places, Accuracy::Draft);
    let unconstrained = Rotations::new(energy, &[], &[]);
    let relaxable = |(index, &[p, q]): (usize, &[usize; 2])| {
        let scale = unconstrained
            .with_rule(Rule::Free)
            .find(|pair| [pair.columns.start, pair.rows.start] == [p, q])?
            .scale;
        let curvature = hessian[[index, index]];
        let fixed_nearby = curvature.abs() > FLAT * (4.0 * scale).min(1.0)
            && (gradient[[q, p]] / curvature).abs() < LARGEST_ANGLE;
        (forced || fixed_nearby).then_some(([p, q], curvature))
    };
    undecided.iter().enumerate().filter_map(relaxable).collect()
}

/// Warns of a saddle point or descends from it, as `stability` asks.
pub fn stabilise<'e, 'a>(
    context: &mut Context,
    mut solver: Solver<'e, 'a>,
    goal: Goal,
) -> Result<Solver<'e, 'a>> {
    let name = solver.name().to_owned();
    match context.job.calculation.scf.stability {
        Stability::Off => {}
        Stability::Check => {
            if let Some(curvature) = context.timed("stability", |_| solver.frontier_instability()) {
                context.results.warn(format!(
                    "{name}: the solution is a saddle point in the rotations between frontier orbitals (curvature \
                     {curvature:.4} Eh); stability = \"follow\" descends from it"
                ));
            }
        }
        Stability::Follow => {
            for descent in 1.. {
                let Some((curvature, start)) = solver.descent() else { break };
                if descent > MOST_DESCENTS {
                    return Err(crate::Error::convergence(format!(
                        "{name} is still a saddle point after {MOST_DESCENTS} descents"
                    )));
                }
                context.results.note(format!(
                    "{name}: descended from a saddle point with curvature {curvature:.4} Eh"
                ));
                solver = Solver::new(
                    solver.energy,
                    &format!("{name}, descent {descent}"),
                    Aim::Lowest,
                    start,
                    context.observer,
                );
                context.converge(&mut solver, goal)?;
            }
        }
    }
    Ok(solver)
}
