//! The second-order stages. Both take steps of bounded length within a Krylov subspace of the true Hessian.
//!
//! The trust-region method lowers the energy. The saddle-point method lowers the preconditioned residual, so it
//! holds on to whichever stationary point is near.

use super::{Goal, Observer, Preconditioner, Solver, Stage};
use crate::energy::{Form, Linearised, Rule, rotate};
use crate::error::Result;
use crate::linalg::{Matrix, Subspace, Vector, eigh, inner, norm};
use crate::system::Accuracy;

const MOST_PRODUCTS: usize = 40;
/// Energies closer than this are equal.
const ENERGY_NOISE: f64 = 1e-10;
const PATIENCE: usize = 15;

impl Solver<'_, '_> {
    pub(super) fn run_newton(&mut self, goal: Goal, observer: &mut dyn Observer) -> Result<bool> {
        let goal = self.on_trusted_grid(goal);
        let (mut radius, mut mark, mut waited) = (0.3, f64::INFINITY, 0);
        let (mut energy, mut residual) = self.measure(goal);
        let mut size = self.record(energy, &residual);
        while size >= goal.tolerance {
            if self.state.history.len() >= goal.max_iterations || radius < 1e-7 || waited > PATIENCE
            {
                return Ok(false);
            }
            self.report(observer)?;
            let (minimising, model) =
                (self.state.stage == Stage::TrustRegion, self.curvature().clone());
            let preconditioner = model.linear(minimising);
            // Far from the solution, or for the soft modes that DIIS failed on, the draft grid's curvature will do.
            let accuracy = if waited > 3 { goal.accuracy } else { self.steering() };
            let [free, decoupled] =
                [Rule::Free, Rule::Decoupled].map(|rule| self.rotations.keep(&[rule], &residual));
            let decoupling =
                minimising && self.rotations.size(&decoupled) > self.rotations.size(&free);
            let (step, predicted) = match (minimising, decoupling) {
                (true, true) => (bounded(-model.linear(false).solve(&decoupled), 0.2), 0.0),
                (true, false) => descent_step(
                    &self.linearised(goal.accuracy),
                    &free,
                    &preconditioner,
                    radius,
                    accuracy,
                ),
                _ => hook_step(
                    &self.linearised(goal.accuracy).with_conditions(accuracy),
                    &residual,
                    &preconditioner,
                    radius,
                    accuracy,
                ),
            };

            let previous = (self.state.orbitals.clone(), self.current.take());
            self.move_to(rotate(&previous.0, &step), &step);
            let (new_energy, new_residual) = self.measure(goal);
            let merit = |residual: &Matrix| norm(&preconditioner.solve(residual));
            let quality = match minimising {
                true if decoupling || predicted.abs() < ENERGY_NOISE => 0.5,
                true => (new_energy - energy) / predicted,
                false => (merit(&new_residual) - merit(&residual)) / predicted,
            };
            let new_size = self.record(new_energy, &new_residual);
            radius = match quality {
                0.75.. => (1.5 * norm(&step)).clamp(radius, 0.6),
                0.25.. => radius,
                _ => 0.4 * norm(&step),
            };
            waited += 1;
            if quality > 0.0 && new_size.is_finite() {
                if new_size < 0.5 * mark || (minimising && new_energy < energy - 1e-6) {
                    (mark, waited) = (new_size, 0);
                }
                (energy, residual, size) = (new_energy, new_residual, new_size);
            } else {
                self.move_to(previous.0, &-step);
                self.current = previous.1;
            }
        }
        Ok(size.is_finite())
    }
}

fn bounded(step: Matrix, length: f64) -> Matrix {
    let scale = (length / norm(&step)).min(1.0);
    step * scale
}

/// The minimum of g·x + ½ x·H x within the radius, and the change of energy that it promises.
fn descent_step(
    point: &Linearised,
    gradient: &Matrix,
    model: &Preconditioner,
    radius: f64,
    accuracy: Accuracy,
) -> (Matrix, f64) {
    let mut subspace = Subspace::default();
    let (mut remainder, mut best) = (gradient.clone(), (gradient * 0.0, 0.0));
    for _ in 0..MOST_PRODUCTS {
        if !subspace.expand(vec![model.solve(&remainder)], |vectors| {
            point.apply(vectors, Form::Hessian, accuracy)
        }) {
            break;
        }
        let (coefficients, shift) =
            constrained_minimum(&subspace.operator(), &subspace.project(gradient), radius);
        let (step, image) = subspace.combine(&coefficients);
        remainder = gradient + &image + &step * shift;
        let predicted = inner(gradient, &step) + 0.5 * inner(&step, &image);
        best = (step, predicted);
        if norm(&model.weigh(&remainder)) < 0.03 * norm(&model.weigh(gradient)) {
            break;
        }
    }
    best
}

/// The minimum of |M⁻¹(r + J x)| within the radius, by GMRES, and the change of that length which it promises.
fn hook_step(
    point: &Linearised,
    residual: &Matrix,
    model: &Preconditioner,
    radius: f64,
    accuracy: Accuracy,
) -> (Matrix, f64) {
    let mut subspace = Subspace::default();
    let target = model.solve(residual);
    let (mut next, mut best) = (target.clone(), (residual * 0.0, 0.0));
    for _ in 0..MOST_PRODUCTS {
        let operator = |vectors: &[Matrix]| {
            point
                .apply(vectors, Form::Jacobian, accuracy)
                .iter()
                .map(|image| model.solve(image))
                .collect()
        };
        if !subspace.expand(vec![next], operator) {
            break;
        }
        let (matrix, right) = subspace.normal_equations(&target);
        let unbounded =
            &target + &subspace.combine(&constrained_minimum(&matrix, &right, f64::INFINITY).0).1;
        let (step, image) = subspace.combine(&constrained_minimum(&matrix, &right, radius).0);
        best = (step, norm(&(&target + &image)) - norm(&target));
        if norm(&unbounded) < 0.02 * norm(&target) {
            break;
        }
        next = subspace.newest_product().clone();
    }
    best
}

/// x = −(A + μ)⁻¹ g with the least μ ≥ 0 that makes A + μ positive and |x| ≤ radius.
fn constrained_minimum(matrix: &Matrix, gradient: &Vector, radius: f64) -> (Vector, f64) {
    let eigen = eigh(matrix);
    let components = eigen.vectors.t().dot(gradient);
    let solution = |shift: f64| -&components / (&eigen.values + shift);
    let mut low = (-eigen.values[0]).max(0.0) + 1e-14;
    let mut high = low + norm(gradient) / radius;
    for _ in 0..80 {
        let middle = 0.5 * (low + high);
        *(if norm(&solution(middle)) > radius { &mut low } else { &mut high }) = middle;
    }
    (eigen.vectors.dot(&solution(high)), high)
}
