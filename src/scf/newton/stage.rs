//! The loop that both methods share: propose a step, try it, adjust the radius, keep it or go back.

use super::steps::{Search, Step};
use crate::energy::{Rule, rotate};
use crate::error::Result;
use crate::linalg::{Matrix, norm};
use crate::scf::{Curvature, Goal, Observer, Solver, Stage};

/// The trust radius, in radians: at first, at most, and where the stage gives up.
const FIRST_RADIUS: f64 = 0.3;
const LARGEST_RADIUS: f64 = 0.6;
const SMALLEST_RADIUS: f64 = 1e-7;
/// A step's quality is the share of its promise that it keeps. The radius grows after a good step,
/// stays after a fair one, and shrinks after any other.
const GOOD_QUALITY: f64 = 0.75;
const FAIR_QUALITY: f64 = 0.25;
/// The new radius, in lengths of the step.
const GROWTH: f64 = 1.5;
const SHRINKAGE: f64 = 0.4;
/// The quality of a step that cannot be judged. It is kept, and so is the radius.
const NEUTRAL_QUALITY: f64 = 0.5;
/// Energies closer than this are equal.
const ENERGY_NOISE: f64 = 1e-10;
/// A step makes progress if it halves the residual or lowers the energy by this much.
const ENERGY_PROGRESS: f64 = 1e-6;
/// The stage has stalled after this many steps without progress.
const PATIENCE: usize = 15;
/// The draft grid's curvature is given up after this many.
const DRAFT_PATIENCE: usize = 3;
/// A step towards the decoupling conditions rests on the model alone, so it is kept this short.
const LONGEST_DECOUPLING: f64 = 0.2;

/// What the solver found at one set of orbitals.
struct Reading {
    energy: f64,
    residual: Matrix,
    /// The residual's size, which the goal's tolerance bounds.
    size: f64,
}

/// The trust radius, and how long ago the last progress was.
struct Trust {
    radius: f64,
    size_at_progress: f64,
    steps_without_progress: usize,
}

impl Trust {
    fn new() -> Self {
        Self { radius: FIRST_RADIUS, size_at_progress: f64::INFINITY, steps_without_progress: 0 }
    }

    fn is_exhausted(&self) -> bool {
        self.radius < SMALLEST_RADIUS || self.steps_without_progress > PATIENCE
    }

    /// After any step, kept or not.
    fn adjust(&mut self, quality: f64, length: f64) {
        self.radius = match quality {
            GOOD_QUALITY.. => (GROWTH * length).clamp(self.radius, LARGEST_RADIUS),
            FAIR_QUALITY.. => self.radius,
            _ => SHRINKAGE * length,
        };
        self.steps_without_progress += 1;
    }

    /// After a step that is kept.
    fn note_progress(&mut self, before: &Reading, after: &Reading, minimising: bool) {
        let lowered = minimising && after.energy < before.energy - ENERGY_PROGRESS;
        if lowered || after.size < 0.5 * self.size_at_progress {
            self.size_at_progress = after.size;
            self.steps_without_progress = 0;
        }
    }
}

impl Solver<'_, '_> {
    /// Runs the state's second-order stage. False if it stalls.
    pub(in crate::scf) fn run_newton(
        &mut self,
        goal: Goal,
        observer: &mut dyn Observer,
    ) -> Result<bool> {
        let goal = Goal { accuracy: goal.accuracy.max(self.trusted()), ..goal };
        let mut trust = Trust::new();
        let mut here = self.read(goal);
        while here.size >= goal.tolerance {
            if self.state.history.len() >= goal.max_iterations || trust.is_exhausted() {
                return Ok(false);
            }
            self.report(observer)?;

            let model = self.curvature().clone();
            let step = self.propose(&here, &model, &trust, goal);

            let old_orbitals = self.state.orbitals.clone();
            let old_angles = self.state.angles.clone();
            let old_evaluation = self.current.take();
            self.move_to(rotate(&old_orbitals, &step.rotation), &step.rotation);
            let there = self.read(goal);

            let quality = self.quality(&step, &here, &there, &model);
            trust.adjust(quality, norm(&step.rotation));
            if quality > 0.0 && there.size.is_finite() {
                trust.note_progress(&here, &there, self.is_minimising());
                here = there;
            } else {
                self.move_to(old_orbitals, &-step.rotation);
                self.set_angles(old_angles);
                self.current = old_evaluation;
            }
        }
        Ok(here.size.is_finite())
    }

    fn is_minimising(&self) -> bool {
        self.state.stage == Stage::TrustRegion
    }

    /// Evaluates the present orbitals and enters them in the history.
    fn read(&mut self, goal: Goal) -> Reading {
        let (energy, residual) = self.measure(goal);
        let size = self.record(energy, &residual);
        Reading { energy, residual, size }
    }

    fn propose(&mut self, here: &Reading, model: &Curvature, trust: &Trust, goal: Goal) -> Step {
        // Far from the solution, or for the soft modes that DIIS failed on, the draft grid's
        // curvature will do.
        let struggling = trust.steps_without_progress > DRAFT_PATIENCE;
        let accuracy = if struggling { goal.accuracy } else { self.trusted() };
        let radius = trust.radius;
        if !self.is_minimising() {
            let point = &self.linearised(goal.accuracy).with_conditions(accuracy);
            let search = Search { point, model: &model.signed(), radius, accuracy };
            return search.hook_step(&here.residual);
        }

        // The energy says nothing of the decoupled rotations. Whenever they are further from their
        // conditions than the free ones are from the minimum, they get a step of their own.
        let free = self.rotations.keep(&[Rule::Free], &here.residual);
        let decoupled = self.rotations.keep(&[Rule::Decoupled], &here.residual);
        if self.rotations.size(&decoupled) > self.rotations.size(&free) {
            let whole = -model.signed().solve(&decoupled);
            let share = (LONGEST_DECOUPLING / norm(&whole)).min(1.0);
            return Step { rotation: whole * share, predicted: 0.0 };
        }
        let point = &self.linearised(goal.accuracy);
        Search { point, model: &model.absolute(), radius, accuracy }.descent_step(&free)
    }

    /// The change that a step brought, over the change that it promised.
    fn quality(&self, step: &Step, before: &Reading, after: &Reading, model: &Curvature) -> f64 {
        if !self.is_minimising() {
            let preconditioner = model.signed();
            let merit = |reading: &Reading| norm(&preconditioner.solve(&reading.residual));
            (merit(after) - merit(before)) / step.predicted
        } else if step.predicted.abs() < ENERGY_NOISE {
            NEUTRAL_QUALITY
        } else {
            (after.energy - before.energy) / step.predicted
        }
    }
}
