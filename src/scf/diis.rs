//! The first stage: rotations that remove the coupling operator's off-diagonal blocks, extrapolated by DIIS.
//!
//! It iterates on the draft grid. Each time the residual has fallen a hundredfold, the full grid is evaluated too,
//! and the difference between the two is added from then on. Only the full grid can declare convergence.
//! Where the draft is too rough a guide, as with a meta-GGA and a Rydberg orbital, the full grid takes over.

use super::curvature::largest_angle;
use super::{Aim, Curvature, Goal, Observer, Solver};
use crate::energy::rotate;
use crate::error::Result;
use crate::linalg::{Diis, Matrix};
use crate::system::Accuracy;

const FIRST_CORRECTION: f64 = 1e-3;
const LARGEST_STEP: f64 = 0.6;
/// After a longer step the history no longer describes the same quadratic.
const LINEAR_STEP: f64 = 1.0;
/// The stage has stalled if this many iterations fail to halve the residual.
const PATIENCE: usize = 10;
/// The draft grid is given up sooner, and also if the residual at a correction is this share of the last one's.
const DRAFT_PATIENCE: usize = 5;
const POOR_CORRECTION: f64 = 0.15;

impl Solver<'_, '_> {
    pub(super) fn run_diis(&mut self, goal: Goal, observer: &mut dyn Observer) -> Result<bool> {
        let mut best: Option<(f64, Matrix)> = None;
        let (mut mark, mut waited) = (f64::INFINITY, 0);
        while self.state.history.len() < goal.max_iterations {
            let fresh = self.current.is_none() || self.state.history.is_empty();
            let steering = self.steering();
            let (energy, residual, accuracy) = self.corrected_residual(goal);
            if self.steering() != steering {
                (best, mark) = (None, f64::INFINITY);
            }
            let size =
                if fresh { self.record(energy, &residual) } else { self.rotations.size(&residual) };
            if size < goal.tolerance
                && (accuracy == Accuracy::Full || goal.accuracy == Accuracy::Draft)
            {
                return Ok(true);
            }
            let merit = if self.aim == Aim::Lowest { energy } else { size };
            if size.is_finite() && best.as_ref().is_none_or(|(least, _)| merit < *least) {
                best = Some((merit, self.state.orbitals.clone()));
            }
            (mark, waited) = if size < 0.5 * mark { (size, 0) } else { (mark, waited + 1) };
            if waited >= PATIENCE || !size.is_finite() {
                break;
            }
            if waited >= DRAFT_PATIENCE
                && self.steering() == Accuracy::Draft
                && self.energy.uses_grid()
            {
                self.leave_draft();
                if let Some((_, orbitals)) = best.take() {
                    self.move_to(orbitals, &self.rotations.zeros());
                }
                mark = f64::INFINITY;
                continue;
            }
            let step = self.extrapolated_step(residual);
            self.move_to(rotate(&self.state.orbitals, &step), &step);
            self.report(observer)?;
        }
        if let Some((_, orbitals)) = best {
            self.move_to(orbitals, &self.rotations.zeros());
            (self.curvature, self.state.diis) = (None, Diis::default());
            self.curvature();
        }
        Ok(false)
    }

    fn leave_draft(&mut self) {
        let state = &mut self.state;
        (state.left_draft, state.diis, state.correction, state.energy_correction) =
            (true, Diis::default(), None, 0.0);
    }

    /// The best estimate of the energy and the residual, and how accurate it is.
    fn corrected_residual(&mut self, goal: Goal) -> (f64, Matrix, Accuracy) {
        let (energy, steering, probe) =
            (self.energy, self.steering(), self.rotations.is_constrained());
        let mut evaluation = match self.current.take() {
            Some((evaluation, _))
                if self.curvature.is_some()
                    && (evaluation.accuracy == steering || !energy.uses_grid()) =>
            {
                evaluation
            }
            _ if self.curvature.as_ref().is_none_or(Curvature::is_stale) => {
                let (model, mut evaluation) =
                    Curvature::build(energy, &self.state, &self.rotations, self.aim);
                self.curvature = Some(model);
                if steering == Accuracy::Full {
                    energy.refine(&self.state.orbitals, &mut evaluation, probe, false);
                }
                evaluation
            }
            _ => energy.evaluate(&self.state.orbitals, steering, probe),
        };
        let (steered_energy, steered) = (
            energy.total(&evaluation),
            energy.residual(&self.state.orbitals, &evaluation, &self.rotations),
        );
        let mut residual = self
            .state
            .correction
            .as_ref()
            .map_or_else(|| steered.clone(), |correction| &steered + correction);
        let mut total = steered_energy + self.state.energy_correction;
        let size = self.rotations.size(&residual);
        let due = self
            .state
            .corrected_at
            .map_or(FIRST_CORRECTION, |size| 0.01 * size)
            .max(goal.tolerance);
        if goal.accuracy == Accuracy::Full && evaluation.accuracy == Accuracy::Draft && size < due {
            let likely_last = size < goal.tolerance;
            energy.refine(
                &self.state.orbitals,
                &mut evaluation,
                probe,
                likely_last && goal.orbital_energies,
            );
            let full = energy.residual(&self.state.orbitals, &evaluation, &self.rotations);
            let (shift, size) = (&full - &residual, self.rotations.size(&full));
            total = energy.total(&evaluation);
            self.state.diis.residuals.iter_mut().for_each(|old| *old += &shift);
            (self.state.correction, self.state.energy_correction) =
                (Some(&full - &steered), total - steered_energy);
            let before = self.state.corrected_at.replace(size);
            if before
                .is_some_and(|before| size > (POOR_CORRECTION * before).max(3.0 * goal.tolerance))
            {
                self.leave_draft();
            }
            residual = full;
        }
        let accuracy = evaluation.accuracy;
        self.current = Some((evaluation, residual.clone()));
        (total, residual, accuracy)
    }

    fn extrapolated_step(&mut self, residual: Matrix) -> Matrix {
        let mut diis = std::mem::take(&mut self.state.diis);
        let preconditioner = self.curvature().following(&residual);
        diis.push(residual);
        let (position, residual) = diis.extrapolate(|residual| preconditioner.weigh(residual));
        let mut step = position - preconditioner.solve(&residual);
        // The step is the tangent of the angle that the eigenvector makes.
        let tangent = largest_angle(&step).max(1e-300);
        step *= tangent.atan().min(LARGEST_STEP) / tangent;
        diis.advance(&step);
        self.state.diis = if tangent > LINEAR_STEP { Diis::default() } else { diis };
        step
    }
}
