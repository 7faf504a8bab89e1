//! The first stage: rotations that remove the coupling operator's off-diagonal blocks,
//! extrapolated by DIIS.
//!
//! It iterates on the draft of the grid and the integrals. Each time the residual has fallen a
//! hundredfold, the full energy is evaluated too, and the difference between the two is added from
//! then on. Only that can declare convergence. Where the draft is too rough a guide, as with a
//! meta-GGA and a Rydberg orbital, it is given up.
//!
//! The early iterations of a large molecule's ground state are in single precision, which cannot
//! declare convergence either.

use super::curvature::largest_angle;
use super::{Aim, Curvature, Goal, Observer, Solver};
use crate::energy::{Evaluation, rotate};
use crate::error::Result;
use crate::linalg::{Diis, Matrix, Precision};
use crate::system::Accuracy;

/// All integrals are first evaluated at this residual, before the error of their draft shows.
const FIRST_INTEGRALS: f64 = 1e-2;
/// The full grid is first evaluated at this residual, which is about the draft grid's error.
const FIRST_CORRECTION: f64 = 1e-3;
/// It is evaluated again when this share of the residual is left.
const NEXT_CORRECTION: f64 = 0.01;
/// The draft grid is given up if the residual at a correction is this share of the last one's,
/// unless it is within `NEARLY_CONVERGED` times the tolerance.
const POOR_CORRECTION: f64 = 0.15;
const NEARLY_CONVERGED: f64 = 3.0;
/// No orbital turns by more than this angle in one step.
const LARGEST_STEP: f64 = 0.6;
/// After a longer step the history no longer describes the same quadratic.
const LINEAR_STEP: f64 = 1.0;
/// The stage has stalled if this many iterations fail to halve the residual.
const PATIENCE: usize = 10;
/// The draft grid is given up sooner.
const DRAFT_PATIENCE: usize = 5;

/// The best estimate of the full grid's energy and residual.
struct Estimate {
    energy: f64,
    residual: Matrix,
    /// The grid that it came from.
    accuracy: Accuracy,
}

/// The best orbitals so far, and how long ago the residual last halved.
struct Progress {
    best_orbitals: Option<Matrix>,
    best_merit: f64,
    size_at_progress: f64,
    steps_without_progress: usize,
}

impl Progress {
    fn new() -> Self {
        Self {
            best_orbitals: None,
            best_merit: f64::INFINITY,
            size_at_progress: f64::INFINITY,
            steps_without_progress: 0,
        }
    }

    /// Forgets what another grid measured, and gives up the orbitals that were best on it.
    fn change_grid(&mut self) -> Option<Matrix> {
        self.size_at_progress = f64::INFINITY;
        self.best_orbitals.take()
    }

    /// A lower merit is better.
    fn note(&mut self, orbitals: &Matrix, merit: f64, size: f64) {
        if size.is_finite() && (self.best_orbitals.is_none() || merit < self.best_merit) {
            self.best_orbitals = Some(orbitals.clone());
            self.best_merit = merit;
        }
        if size < 0.5 * self.size_at_progress {
            self.size_at_progress = size;
            self.steps_without_progress = 0;
        } else {
            self.steps_without_progress += 1;
        }
    }
}

impl Solver<'_, '_> {
    /// False if it stalls, and the orbitals are then the best that it saw.
    pub(super) fn run_diis(&mut self, goal: Goal, observer: &mut dyn Observer) -> Result<bool> {
        let mut progress = Progress::new();
        while self.state.history.len() < goal.max_iterations {
            let is_new_point = self.current.is_none() || self.state.history.is_empty();
            let steering = self.steering();
            let Estimate { energy, residual, accuracy } = self.estimate(goal);
            if self.steering() != steering {
                progress.change_grid();
            }
            if is_new_point {
                self.record(energy, &residual);
            }

            let size = self.rotations.size(&residual);
            let accurate = accuracy == Accuracy::Full || goal.accuracy == Accuracy::Draft;
            if accurate && size < goal.tolerance {
                return Ok(true);
            }
            let merit = if self.aim == Aim::Lowest { energy } else { size };
            progress.note(&self.state.orbitals, merit, size);
            if progress.steps_without_progress >= PATIENCE || !size.is_finite() {
                break;
            }

            let on_draft = self.steering() == Accuracy::Draft && self.energy.has_draft();
            if on_draft && progress.steps_without_progress >= DRAFT_PATIENCE {
                self.leave_draft();
                if let Some(orbitals) = progress.change_grid() {
                    self.move_to(orbitals, &self.rotations.zeros());
                }
                continue;
            }
            let step = self.extrapolated_step(residual);
            self.move_to(rotate(&self.state.orbitals, &step), &step);
            self.report(observer)?;
        }
        if let Some(orbitals) = progress.best_orbitals {
            // The next stage is chosen by the model at these orbitals.
            self.move_to(orbitals, &self.rotations.zeros());
            self.state.diis = Diis::default();
            self.curvature = None;
            self.curvature();
        }
        Ok(false)
    }

    fn leave_draft(&mut self) {
        self.state.left_draft = true;
        self.state.diis = Diis::default();
        self.state.correction = None;
        self.state.energy_correction = 0.0;
    }

    /// The evaluation on the grid that steers. Rebuilds the model on the way, if that is due.
    fn steering_evaluation(&mut self, precision: Precision) -> Evaluation {
        let energy = &self.energy;
        let steering = self.steering();
        let probe = self.rotations.is_constrained();
        if let Some((evaluation, _)) = self.current.take()
            && self.curvature.is_some()
            && (evaluation.accuracy == steering || !energy.has_draft())
        {
            return evaluation;
        }
        if self.curvature.as_ref().is_some_and(|model| !model.is_stale()) {
            return energy.evaluate_in(precision, &self.state.orbitals, steering, probe);
        }
        let (model, mut evaluation) =
            Curvature::build(energy, &self.state, &self.rotations, self.aim);
        self.curvature = Some(model);
        if steering == Accuracy::Full {
            self.refine(&mut evaluation, (Accuracy::Full, precision), false);
        }
        evaluation
    }

    fn refine(&self, evaluation: &mut Evaluation, quality: (Accuracy, Precision), fock: bool) {
        let probe = self.rotations.is_constrained();
        self.energy.refine(&self.state.orbitals, evaluation, quality, probe, fock);
    }

    fn uncorrected(&self, evaluation: &Evaluation) -> Estimate {
        Estimate {
            energy: self.energy.total(evaluation),
            residual: self.energy.residual(&self.state.orbitals, evaluation, &self.rotations),
            accuracy: evaluation.accuracy,
        }
    }

    /// With the last correction, if it is a draft.
    fn corrected(&self, evaluation: &Evaluation) -> Estimate {
        let mut estimate = self.uncorrected(evaluation);
        if let Some(correction) = &self.state.correction
            && evaluation.accuracy == Accuracy::Draft
        {
            estimate.energy += self.state.energy_correction;
            estimate.residual += correction;
        }
        estimate
    }

    /// The draft's values with the last correction, or better ones when they are due.
    fn estimate(&mut self, goal: Goal) -> Estimate {
        let mut evaluation = self.steering_evaluation(self.precision(goal));
        let steered = self.uncorrected(&evaluation);
        let mut estimate = self.corrected(&evaluation);
        let size = self.rotations.size(&estimate.residual);
        let due = self.state.corrected_at.map_or(FIRST_CORRECTION, |last| NEXT_CORRECTION * last);
        // So near the end, one evaluation serves as the correction and as the last.
        let due = if due < NEARLY_CONVERGED * goal.tolerance { goal.tolerance } else { due };
        let needs_full = goal.accuracy == Accuracy::Full && evaluation.accuracy == Accuracy::Draft;
        if needs_full && size < due {
            // What is likely the last pass also forms the Fock matrix for the orbital energies.
            let is_last = size < goal.tolerance;
            let precision = if is_last { Precision::Double } else { evaluation.precision() };
            let with_fock = is_last && goal.orbital_energies;
            self.refine(&mut evaluation, (Accuracy::Full, precision), with_fock);
            let full = self.uncorrected(&evaluation);
            self.renew_correction(&steered, &estimate, &full);
            self.judge_draft(&full, goal);
            estimate = full;
        } else if evaluation.accuracy == Accuracy::Draft
            && self.energy.has_draft_integrals()
            && self.state.correction.is_none()
            && size < FIRST_INTEGRALS
        {
            let quality = (Accuracy::DraftGrid, evaluation.precision());
            self.refine(&mut evaluation, quality, false);
            let better = self.uncorrected(&evaluation);
            self.renew_correction(&steered, &estimate, &better);
            estimate = better;
        }
        if evaluation.precision() == Precision::Single
            && self.rotations.size(&estimate.residual) < goal.tolerance
        {
            let accuracy = evaluation.accuracy;
            let with_fock = goal.orbital_energies || accuracy != Accuracy::Full;
            self.refine(&mut evaluation, (accuracy, Precision::Double), with_fock);
            estimate = self.corrected(&evaluation);
        }
        self.has_left_single |=
            evaluation.precision() == Precision::Double && size < goal.tolerance;
        self.current = Some((evaluation, estimate.residual.clone()));
        estimate
    }

    /// Takes `full` minus `draft` as the correction, which had so far led to `expected`.
    fn renew_correction(&mut self, draft: &Estimate, expected: &Estimate, full: &Estimate) {
        // The history must look as if the new correction had been there all along.
        let shift = &full.residual - &expected.residual;
        for residual in &mut self.state.diis.residuals {
            *residual += &shift;
        }
        self.state.correction = Some(&full.residual - &draft.residual);
        self.state.energy_correction = full.energy - draft.energy;
    }

    /// Gives it up if the last correction has led too little way.
    fn judge_draft(&mut self, full: &Estimate, goal: Goal) {
        let size = self.rotations.size(&full.residual);
        if let Some(last) = self.state.corrected_at.replace(size)
            && size > (POOR_CORRECTION * last).max(NEARLY_CONVERGED * goal.tolerance)
        {
            self.leave_draft();
        }
    }

    /// x − H⁻¹ r, for the mixture x of past points whose residual r is least.
    fn extrapolated_step(&mut self, residual: Matrix) -> Matrix {
        let mut diis = std::mem::take(&mut self.state.diis);
        let preconditioner = self.curvature().following(&residual);
        diis.push(residual);
        let (position, residual) = diis.extrapolate(|residual| preconditioner.weigh(residual));
        let mut step = position - preconditioner.solve(&residual);
        // The step is the tangent of the angle that the eigenvector makes.
        let tangent = largest_angle(&step).max(f64::MIN_POSITIVE);
        step *= tangent.atan().min(LARGEST_STEP) / tangent;
        diis.advance(&step);
        self.state.diis = if tangent > LINEAR_STEP { Diis::default() } else { diis };
        step
    }
}
