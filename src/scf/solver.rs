//! A solver's run through its stages, and what the stages share.

use std::borrow::Cow;
use std::time::Instant;

use super::curvature::Curvature;
use super::goal::{Aim, Goal};
use super::state::{Iteration, Reached, SolverState, Stage};
use crate::energy::{Energy, Evaluation, Linearised, Rotations};
use crate::error::Result;
use crate::linalg::{Diis, Matrix, Precision, largest};
use crate::system::Accuracy;

/// Below this gradient, a stationary point is close by.
const NEAR: f64 = 3e-3;
/// With fewer basis functions, single precision saves no time worth having.
const FEWEST_FUNCTIONS_IN_SINGLE: usize = 100;
/// The gradient's noise in single precision is about this times the largest orbital coefficient,
/// so nearly dependent functions raise it.
const SINGLE_NOISE: f64 = 3e-7;
/// Unless the tolerance lies above the noise, double precision takes over at so many times the
/// noise. DIIS would otherwise fit it.
const END_OF_SINGLE: f64 = 15.0;
/// A solver that has not come so far in this many iterations may be held up by that noise.
const MOST_ITERATIONS_IN_SINGLE: usize = 20;

/// Told of a solver's progress. An error from it stops the solver.
pub trait Observer {
    /// Called after every iteration.
    fn step(&mut self, state: &SolverState) -> Result<()>;

    fn stalled(&mut self, stage: Stage, next: Stage);
}

pub struct Solver<'e, 'a> {
    /// At the state's angles.
    pub energy: Cow<'e, Energy<'a>>,
    pub state: SolverState,
    pub rotations: Rotations,
    pub(super) aim: Aim,
    pub(super) curvature: Option<Curvature>,
    /// The evaluation at the state's orbitals, with its residual.
    pub(super) current: Option<(Evaluation, Matrix)>,
    /// Whether double precision has had to check a convergence, after which it stays.
    pub(super) has_left_single: bool,
    /// Since the last iteration.
    clock: Instant,
}

impl<'e, 'a> Solver<'e, 'a> {
    pub fn new(energy: &'e Energy<'a>, aim: Aim, state: SolverState) -> Self {
        Self::with(Cow::Borrowed(energy), aim, state)
    }

    /// A solver of the same energy from another state.
    pub fn anew(&self, aim: Aim, state: SolverState) -> Self {
        Self::with(self.energy.clone(), aim, state)
    }

    fn with(mut energy: Cow<'e, Energy<'a>>, aim: Aim, state: SolverState) -> Self {
        if energy.pairing.as_ref().is_some_and(|own| own.pairs() == state.angles.len()) {
            energy = Cow::Owned(energy.at_angles(&state.angles));
        }
        let rotations = Rotations::new(&energy, &state.frozen, &state.decoupled);
        Self {
            energy,
            state,
            rotations,
            aim,
            curvature: None,
            current: None,
            has_left_single: false,
            clock: Instant::now(),
        }
    }

    /// Lets a plain closed shell start with the curvatures of a one-electron operator, which saves
    /// building its own.
    pub fn precondition_with(&mut self, operator: &Matrix) {
        if self.energy.layout.frontier().is_empty() && self.state.history.is_empty() {
            let orbitals = &self.state.orbitals;
            let model = Curvature::of_operator(&self.energy, orbitals, &self.rotations, operator);
            self.curvature = Some(model);
        }
    }

    /// A solver for a state that comes from `SolverState::freeing`, with what this one has learnt.
    pub fn going_on_with(&self, state: SolverState) -> Self {
        let mut solver = self.anew(self.aim, state);
        let measured = &solver.state.measured;
        solver.curvature = self.curvature.as_ref().map(|model| model.with_measured(measured));
        if let Some((evaluation, _)) = &self.current
            && solver.state.history.is_empty()
        {
            let residual =
                self.energy.residual(&solver.state.orbitals, evaluation, &solver.rotations);
            solver.current = Some((evaluation.clone(), residual));
        }
        solver
    }

    /// Iterates until the goal is met. False if every stage has failed or the iterations have run
    /// out.
    pub fn run(&mut self, goal: Goal, observer: &mut dyn Observer) -> Result<bool> {
        self.clock = Instant::now();
        while !self.state.has_reached(goal) {
            let converged = match self.state.stage {
                Stage::Diis => self.run_diis(goal, observer)?,
                Stage::TrustRegion | Stage::SaddleNewton => self.run_newton(goal, observer)?,
            };
            if converged {
                let Goal { tolerance, accuracy, .. } = goal;
                self.state.converged_to = Some(Reached { tolerance, accuracy });
                self.report(observer)?;
                break;
            }
            let may_go_on = goal.fallbacks && self.state.history.len() < goal.max_iterations;
            let Some(next) = self.next_stage().filter(|_| may_go_on) else { return Ok(false) };
            observer.stalled(self.state.stage, next);
            self.state.stage = next;
        }
        Ok(true)
    }

    /// The more promising of the stages that have not been tried.
    fn next_stage(&self) -> Option<Stage> {
        let history = &self.state.history;
        // With a decoupled rotation the energy is no measure of progress, so a nearby solution is
        // not given up for a lower one.
        let holds_on =
            self.rotations.is_constrained() && history.iter().any(|past| past.gradient < NEAR);
        let looks_like_minimum = self.curvature.as_ref().is_some_and(Curvature::is_positive);
        let order = if self.aim == Aim::Lowest || (looks_like_minimum && !holds_on) {
            [Stage::TrustRegion, Stage::SaddleNewton]
        } else {
            [Stage::SaddleNewton, Stage::TrustRegion]
        };
        let is_tried =
            |stage| stage == self.state.stage || history.iter().any(|past| past.stage == stage);
        order.into_iter().find(|&stage| !is_tried(stage))
    }

    /// The evaluation at the present orbitals, at least this accurate.
    pub fn evaluation(&mut self, accuracy: Accuracy) -> &Evaluation {
        self.current.take_if(|(evaluation, _)| evaluation.accuracy < accuracy);
        self.current.take_if(|(evaluation, _)| evaluation.precision() == Precision::Single);
        let orbitals = &self.state.orbitals;
        let (evaluation, _) = self.current.get_or_insert_with(|| {
            let evaluation =
                self.energy.evaluate(orbitals, accuracy, self.rotations.is_constrained());
            let residual = self.energy.residual(orbitals, &evaluation, &self.rotations);
            (evaluation, residual)
        });
        evaluation
    }

    /// Second derivatives at the present orbitals.
    pub fn linearised(&mut self, accuracy: Accuracy) -> Linearised<'_> {
        let evaluation = self.evaluation(accuracy).clone();
        Linearised::new(&self.energy, &self.state.orbitals, &evaluation, &self.rotations, accuracy)
    }

    /// The model of the Hessian, built anew if the orbitals have left it behind.
    pub fn curvature(&mut self) -> &Curvature {
        self.curvature.take_if(|model| model.is_stale());
        self.curvature.get_or_insert_with(|| {
            Curvature::build(&self.energy, &self.state, &self.rotations, self.aim).0
        })
    }

    /// The grid that guides the steps.
    pub(super) fn steering(&self) -> Accuracy {
        if self.state.left_draft { Accuracy::Full } else { Accuracy::Draft }
    }

    /// The precision that is enough to guide the next step. Only a ground state takes single:
    /// an ensemble's levels are linear in what is left of the gradient, and would show the noise.
    pub(super) fn precision(&self, goal: Goal) -> Precision {
        let SolverState { orbitals, history, .. } = &self.state;
        let noise = SINGLE_NOISE * largest(orbitals);
        let is_far = history.iter().all(|past| past.gradient > END_OF_SINGLE * noise);
        let single_will_do = self.aim == Aim::Lowest
            && self.energy.pairing.is_none()
            && orbitals.nrows() >= FEWEST_FUNCTIONS_IN_SINGLE
            && !self.has_left_single
            && history.len() < MOST_ITERATIONS_IN_SINGLE
            && (is_far || goal.tolerance > noise);
        if single_will_do { Precision::Single } else { Precision::Double }
    }

    /// What the second-order stages trust. They are for soft modes, which need all integrals.
    pub(super) fn trusted(&self) -> Accuracy {
        self.steering().max(Accuracy::DraftGrid)
    }

    /// The energy and the residual, once any angles have settled.
    pub(super) fn measure(&mut self, goal: Goal) -> (f64, Matrix) {
        let evaluation = self.evaluation(goal.accuracy).clone();
        if let Some(best) = self.energy.settled(&evaluation) {
            self.set_angles(best.angles);
        }
        let evaluation = self.evaluation(goal.accuracy).clone();
        let residual = self.energy.residual(&self.state.orbitals, &evaluation, &self.rotations);
        (self.energy.total(&evaluation), residual)
    }

    /// `step` is the rotation that leads there.
    pub(super) fn move_to(&mut self, orbitals: Matrix, step: &Matrix) {
        self.state.orbitals = orbitals;
        self.state.converged_to = None;
        self.current = None;
        if let Some(model) = &mut self.curvature {
            model.drift(step);
        }
        if let Some(pairing) = &self.energy.pairing {
            let changes = self.energy.angle_places().map(|place| step[place]);
            self.set_angles(pairing.angles.iter().zip(changes).map(|(at, by)| at + by).collect());
        }
    }

    /// What was learnt holds until the weights have changed much.
    pub(super) fn set_angles(&mut self, angles: Vec<f64>) {
        if angles == self.state.angles {
            return;
        }
        self.energy = Cow::Owned(self.energy.at_angles(&angles));
        self.state.angles = angles;
        self.current = None;
        let rotations = Rotations::new(&self.energy, &self.state.frozen, &self.state.decoupled);
        if !rotations.are_like(&self.rotations) {
            self.rotations = rotations;
            self.curvature = None;
            self.state.diis = Diis::default();
        }
    }

    /// Enters an iteration in the history, and gives the size of its residual.
    pub(super) fn record(&mut self, energy: f64, residual: &Matrix) -> f64 {
        let gradient = self.rotations.size(residual);
        let seconds = self.clock.elapsed().as_secs_f64();
        self.clock = Instant::now();
        self.state.history.push(Iteration { energy, gradient, stage: self.state.stage, seconds });
        gradient
    }

    pub(super) fn report(&self, observer: &mut dyn Observer) -> Result<()> {
        observer.step(&self.state)
    }
}
