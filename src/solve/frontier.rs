//! The rotations between holes and particles of one symmetry, which the energy may not fix.
//!
//! Each starts out decoupled, which always converges. Those in which the energy then shows a
//! stationary point nearby are freed.

use itertools::Itertools;

use super::driver::{Driver, Run};
use super::name::Turn;
use super::settings::{FrontierRotation, Stability};
use crate::energy::{Energy, Rotations, Rule, Scheme};
use crate::error::{ErrorKind, Result};
use crate::linalg::Matrix;
use crate::orbitals::{Identity, Reference};
use crate::scf::{Goal, Solver, SolverState};
use crate::system::Accuracy;

/// The gradient at which the frontier curvatures are judged.
const JUDGING_TOLERANCE: f64 = 3e-3;
/// A frontier rotation is flat below this curvature, for weights of order one.
const FLAT: f64 = 0.02;
/// Relaxing by a larger angle would take a singlet far beyond `MOST_GROUND_OVERLAP`.
const LARGEST_ANGLE: f64 = 0.35;
/// A relaxation is undone if a state's squared overlap with the ground state passes this.
const MOST_GROUND_OVERLAP: f64 = 0.1;
/// A relaxation that goes astray shows by this gradient, or within this many iterations.
const TRIAL_TOLERANCE: f64 = 3e-4;
const TRIAL_ITERATIONS: usize = 30;

/// Two columns, the earlier one first.
type Pair = [usize; 2];

impl Driver<'_> {
    fn frontier_choice(&self) -> FrontierRotation {
        match self.settings.stability {
            Stability::Follow => FrontierRotation::Relax,
            _ => self.settings.frontier_rotation,
        }
    }

    /// A start with its frontier rotations decoupled, and those of them that may be freed later.
    pub(super) fn decoupled_start(
        &self,
        energy: &Energy,
        reference: &Reference,
        orbitals: Matrix,
    ) -> (SolverState, Vec<Pair>) {
        let mut state = SolverState::new(orbitals, reference.partner_pairs(&energy.layout));
        let mut undecided = Vec::new();
        if energy.method.scheme == Scheme::EnsembleDensity {
            return (state, undecided);
        }
        let choice = self.frontier_choice();
        let transitions = energy.ensemble.hole_particle_pairs();
        let is_named =
            |orbital: usize| energy.ensemble.states.iter().any(|state| state.names(orbital));
        for pair in Rotations::new(energy, &state.frozen, &[]).pairs {
            let columns = [pair.columns.start, pair.rows.start];
            let [p, q] = columns.map(|column| energy.layout.sources[column].1);
            if pair.rule == Rule::Frozen || !is_named(p) || !is_named(q) {
                continue;
            }
            // Between a cation's hole and an anion's particle, the energy has a plain minimum.
            let is_only_of_ions = |orbital: &usize| {
                let mut neutral = energy.ensemble.states.iter().filter(|state| state.level > 0);
                !neutral.any(|state| state.names(*orbital))
            };
            let is_empty = |orbital: usize| orbital >= reference.occupied();
            if [p, q].iter().all(is_only_of_ions) && is_empty(p) != is_empty(q) {
                continue;
            }
            let irreps = reference.described[p].irrep.zip(reference.described[q].irrep);
            let can_mix = irreps.is_none_or(|(first, second)| first == second)
                && reference.shell(p) != reference.shell(q);
            let is_transition = transitions.contains(&(p, q)) || transitions.contains(&(q, p));
            let is_automatic = is_transition && choice == FrontierRotation::Auto;
            if is_transition && choice == FrontierRotation::Decouple {
                state.decoupled.push(columns);
            } else if can_mix && (pair.rule == Rule::Free || is_automatic) {
                state.decoupled.push(columns);
                undecided.push(columns);
            }
        }
        (state, undecided)
    }

    /// Frees those of the undecided rotations that the energy fixes nearby, or all on request.
    pub(super) fn relax<'e, 'a>(
        &self,
        mut run: Run<'e, 'a>,
        goal: Goal,
        reference: &Reference,
        undecided: &[Pair],
    ) -> Result<Run<'e, 'a>> {
        let forced = self.frontier_choice() == FrontierRotation::Relax;
        let freed = match run.solver.state.relaxable.clone() {
            Some(judged_before) => judged_before,
            None => {
                self.converge(&mut run, goal.loose(JUDGING_TOLERANCE))?;
                let freed = relaxable(&mut run.solver, undecided, forced);
                run.solver.state.relaxable = Some(freed.clone());
                self.journal.iterated(&run.name, &run.solver.state)?;
                freed
            }
        };
        self.journal.stopped(&run.name, &run.solver.state);
        if freed.is_empty() {
            return Ok(run);
        }

        let name = run.name.then(Turn::Relaxed);
        let start = self.resume(&name, run.solver.state.freeing(&freed));
        let mut relaxed = Run { name, solver: run.solver.going_on_with(start) };
        let holds = forced || self.keeps_its_states(&mut relaxed, goal, reference)?;
        Ok(if holds { relaxed } else { run })
    }

    /// Converges a relaxation, unless it stalls or mixes its states on the way.
    fn keeps_its_states(&self, run: &mut Run, goal: Goal, reference: &Reference) -> Result<bool> {
        let full = Goal { fallbacks: false, ..goal };
        let max_iterations = goal.max_iterations.min(TRIAL_ITERATIONS);
        let trial = Goal { max_iterations, ..full.loose(TRIAL_TOLERANCE) };
        for goal in [trial, full] {
            match self.converge(run, goal) {
                Err(error) if error.kind() == ErrorKind::Convergence => return Ok(false),
                outcome => outcome?,
            }
            let energy = &run.solver.energy;
            let orbitals = &run.solver.state.orbitals;
            let identity = Identity::new(energy, orbitals, reference);
            if identity.with_ground() > MOST_GROUND_OVERLAP
                || identity.verify(energy, orbitals, reference).is_err()
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// The rotations to free, with their curvatures.
fn relaxable(solver: &mut Solver, undecided: &[Pair], forced: bool) -> Vec<(Pair, f64)> {
    let energy = &solver.energy.clone();
    let evaluation = solver.evaluation(Accuracy::Draft).clone();
    let gradient = energy.gradient(&solver.state.orbitals, &evaluation);
    let places = undecided.iter().map(|&[p, q]| [q, p]).collect_vec();
    let hessian = solver.linearised(Accuracy::Draft).frontier_hessian(&places, Accuracy::Draft);
    let unconstrained = Rotations::new(energy, &[], &[]);

    let mut freed = Vec::new();
    for (&[p, q], &curvature) in undecided.iter().zip(hessian.diag()) {
        let mut free = unconstrained.with_rule(Rule::Free);
        let Some(pair) = free.find(|pair| [pair.columns.start, pair.rows.start] == [p, q]) else {
            continue;
        };
        // Newton's estimate of the angle to the stationary point is g/H.
        let is_curved = curvature.abs() > FLAT * (4.0 * pair.scale).min(1.0);
        let is_near = (gradient[[q, p]] / curvature).abs() < LARGEST_ANGLE;
        if forced || (is_curved && is_near) {
            freed.push(([p, q], curvature));
        }
    }
    freed
}
