//! Solvers that find the stationary orbitals of an `Energy`.
//!
//! The coupling operator with DIIS goes first. If it stalls, a trust-region method takes over for minima and a
//! Newton–Krylov method for saddle points.

mod canonical;
mod curvature;
mod diis;
mod newton;
mod screening;
mod stability;
mod state;

pub use canonical::{Canonical, canonicalise};
pub use curvature::{Curvature, Preconditioner};
pub use state::{Iteration, Observer, Silent, SolverState, Stage};

use crate::energy::{Energy, Evaluation, Linearised, Rotations};
use crate::error::Result;
use crate::linalg::Matrix;
use crate::system::Accuracy;

/// Below this gradient, a stationary point is close by.
const NEAR: f64 = 3e-3;

/// Which stationary point is wanted.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Aim {
    Lowest,
    /// The one that the orbitals overlap most, even if it is a saddle point.
    Nearest,
}

#[derive(Debug, Clone, Copy)]
pub struct Goal {
    pub tolerance: f64,
    pub accuracy: Accuracy,
    pub max_iterations: usize,
    pub fallbacks: bool,
    /// Whether they are reported, and so need the Fock matrix from the full grid.
    pub orbital_energies: bool,
}

impl Goal {
    /// Enough to name orbitals or to judge curvatures.
    pub fn loose(self, tolerance: f64) -> Self {
        Self { tolerance: self.tolerance.max(tolerance), accuracy: Accuracy::Draft, ..self }
    }
}

pub struct Solver<'e, 'a> {
    pub energy: &'e Energy<'a>,
    pub state: SolverState,
    pub rotations: Rotations,
    name: String,
    aim: Aim,
    curvature: Option<Curvature>,
    /// The evaluation at the state's orbitals, with its residual.
    current: Option<(Evaluation, Matrix)>,
    clock: std::time::Instant,
}

impl<'e, 'a> Solver<'e, 'a> {
    /// Starts from `start`, unless the observer holds a saved state of this name.
    pub fn new(
        energy: &'e Energy<'a>,
        name: &str,
        aim: Aim,
        start: SolverState,
        observer: &dyn Observer,
    ) -> Self {
        let fits = |saved: &SolverState| saved.orbitals.dim() == start.orbitals.dim();
        let state = observer.saved(name).filter(fits).unwrap_or(start);
        let rotations = Rotations::new(energy, &state.frozen, &state.decoupled);
        Self {
            energy,
            state,
            rotations,
            name: name.into(),
            aim,
            curvature: None,
            current: None,
            clock: std::time::Instant::now(),
        }
    }

    /// Lets a plain closed shell start with the curvatures of a one-electron operator, which saves building its own.
    pub fn with_operator(mut self, operator: &Matrix) -> Self {
        if self.energy.layout.frontier().is_empty() && self.state.history.is_empty() {
            self.curvature = Some(Curvature::of_operator(
                self.energy,
                &self.state.orbitals,
                &self.rotations,
                operator,
            ));
        }
        self
    }

    /// A solver that goes on from here under another name, with fewer decoupled rotations.
    pub fn relaxing(
        &self,
        name: &str,
        freed: &[([usize; 2], f64)],
        observer: &dyn Observer,
    ) -> Self {
        let mut start = SolverState::new(self.state.orbitals.clone(), self.state.frozen.clone());
        start.decoupled = self
            .state
            .decoupled
            .iter()
            .filter(|pair| freed.iter().all(|free| free.0 != **pair))
            .copied()
            .collect();
        (start.measured, start.left_draft) = (freed.to_vec(), self.state.left_draft);
        let mut solver = Self::new(self.energy, name, self.aim, start, observer);
        solver.curvature =
            self.curvature.as_ref().map(|model| model.with_measured(&solver.state.measured));
        if let Some((evaluation, _)) =
            self.current.as_ref().filter(|_| solver.state.history.is_empty())
        {
            let residual =
                self.energy.residual(&solver.state.orbitals, evaluation, &solver.rotations);
            solver.current = Some((evaluation.clone(), residual));
        }
        solver
    }

    /// Iterates until the goal is met. False if every stage has failed or the iterations have run out.
    pub fn run(&mut self, goal: Goal, observer: &mut dyn Observer) -> Result<bool> {
        self.clock = std::time::Instant::now();
        if self.state.reached(goal) {
            return Ok(true);
        }
        loop {
            let converged = match self.state.stage {
                Stage::Diis => self.run_diis(goal, observer)?,
                Stage::TrustRegion | Stage::SaddleNewton => self.run_newton(goal, observer)?,
            };
            if converged {
                self.state.converged_to = Some((goal.tolerance, goal.accuracy == Accuracy::Full));
                self.report(observer)?;
                return Ok(true);
            }
            // With a decoupled rotation the energy is no measure of progress, so a nearby solution is not given up.
            let near = self.state.history.iter().any(|past| past.gradient < NEAR)
                && self.rotations.is_constrained();
            let minimum = self.aim == Aim::Lowest
                || (!near && self.curvature.as_ref().is_some_and(Curvature::is_positive));
            let order = match minimum {
                true => [Stage::TrustRegion, Stage::SaddleNewton],
                false => [Stage::SaddleNewton, Stage::TrustRegion],
            };
            let untried = order.into_iter().find(|stage| {
                *stage != self.state.stage
                    && self.state.history.iter().all(|past| past.stage != *stage)
            });
            match untried
                .filter(|_| goal.fallbacks && self.state.history.len() < goal.max_iterations)
            {
                Some(stage) => {
                    observer.log(&format!(
                        "{}: {} stalled; going on with {stage}",
                        self.name, self.state.stage
                    ));
                    self.state.stage = stage;
                }
                None => return Ok(false),
            }
        }
    }

    /// The evaluation at the present orbitals, at least this accurate.
    pub fn evaluation(&mut self, accuracy: Accuracy) -> &Evaluation {
        let (energy, orbitals, probe) =
            (self.energy, &self.state.orbitals, self.rotations.is_constrained());
        self.current.take_if(|(evaluation, _)| {
            accuracy == Accuracy::Full && evaluation.accuracy != accuracy
        });
        let evaluate = || {
            let evaluation = energy.evaluate(orbitals, accuracy, probe);
            let residual = energy.residual(orbitals, &evaluation, &self.rotations);
            (evaluation, residual)
        };
        &self.current.get_or_insert_with(evaluate).0
    }

    /// Second derivatives at the present orbitals.
    pub fn linearised(&mut self, accuracy: Accuracy) -> Linearised<'_> {
        let evaluation = self.evaluation(accuracy).clone();
        Linearised::new(self.energy, &self.state.orbitals, &evaluation, &self.rotations)
    }

    /// The model of the Hessian, built anew if the orbitals have left it behind.
    pub fn curvature(&mut self) -> &Curvature {
        let (energy, state, rotations, aim) = (self.energy, &self.state, &self.rotations, self.aim);
        self.curvature.take_if(|model| model.is_stale());
        self.curvature.get_or_insert_with(|| Curvature::build(energy, state, rotations, aim).0)
    }

    /// The grid that guides the steps.
    fn steering(&self) -> Accuracy {
        if self.state.left_draft { Accuracy::Full } else { Accuracy::Draft }
    }

    fn on_trusted_grid(&self, goal: Goal) -> Goal {
        Goal {
            accuracy: if self.state.left_draft { Accuracy::Full } else { goal.accuracy },
            ..goal
        }
    }

    /// The energy and the residual.
    fn measure(&mut self, goal: Goal) -> (f64, Matrix) {
        let evaluation = self.evaluation(goal.accuracy).clone();
        (
            self.energy.total(&evaluation),
            self.energy.residual(&self.state.orbitals, &evaluation, &self.rotations),
        )
    }

    fn move_to(&mut self, orbitals: Matrix, step: &Matrix) {
        self.state.orbitals = orbitals;
        self.state.converged_to = None;
        self.current = None;
        self.curvature.iter_mut().for_each(|model| model.drift(step));
    }

    fn record(&mut self, energy: f64, residual: &Matrix) -> f64 {
        let gradient = self.rotations.size(residual);
        let seconds =
            std::mem::replace(&mut self.clock, std::time::Instant::now()).elapsed().as_secs_f64();
        self.state.history.push(Iteration { energy, gradient, stage: self.state.stage, seconds });
        gradient
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn report(&self, observer: &mut dyn Observer) -> Result<()> {
        observer.step(&self.name, &self.state)
    }

    /// Why the solver gave up.
    pub fn failure(&self) -> crate::error::Error {
        let (count, gradient) = (
            self.state.history.len(),
            self.state.history.last().map_or(f64::NAN, |last| last.gradient),
        );
        crate::error::Error::convergence(format!(
            "the SCF ({}) has not converged after {count} iterations; the largest orbital gradient is {gradient:.1e}",
            self.name
        ))
    }
}
