//! J x = −b for many right-hand sides in one subspace.
//! The Galerkin condition needs no sign of the Hessian.

use itertools::Itertools;

use crate::energy::{Form, Linearised};
use crate::error::{Error, Result};
use crate::linalg::{Matrix, Subspace, largest, norm, solve_general};
use crate::scf::{Curvature, Preconditioner};
use crate::system::Accuracy;

/// Equations that take longer than this are nearly singular.
const MOST_ITERATIONS: usize = 60;
/// A solution this many times longer than the model's estimate lies along a direction without
/// curvature.
const SINGULAR_GROWTH: f64 = 300.0;
/// No estimate counts as shorter than this, since a right-hand side may vanish by symmetry.
const SHORTEST_ESTIMATE: f64 = 1e-3;

/// A preconditioned subspace solver for one form of the second derivative.
pub struct LinearSolver<'a> {
    point: &'a Linearised<'a>,
    preconditioner: Preconditioner<'a>,
    form: Form,
    accuracy: Accuracy,
    subspace: Subspace,
}

pub fn singular() -> Error {
    Error::convergence(
        "the orbital Hessian is nearly singular, so the states' own densities and gradients are \
         not defined; change the weights, or set frontier_rotation = \"decouple\"",
    )
}

impl<'a> LinearSolver<'a> {
    pub fn new(
        point: &'a Linearised<'a>,
        model: &'a Curvature,
        form: Form,
        accuracy: Accuracy,
    ) -> Self {
        let preconditioner = model.signed();
        Self { point, preconditioner, form, accuracy, subspace: Subspace::default() }
    }

    /// Until no element of any residual exceeds `tolerance`.
    /// Later calls start from all that earlier ones learnt.
    pub fn solve(&mut self, rights: &[Matrix], tolerance: f64) -> Result<Vec<Matrix>> {
        for _ in 0..MOST_ITERATIONS {
            let operator = self.subspace.operator();
            let (solutions, residuals): (Vec<Matrix>, Vec<Matrix>) =
                rights.iter().map(|right| self.best_in_subspace(&operator, right)).unzip();
            let is_open = |residual: &&Matrix| {
                self.point.rotations.size(residual) >= tolerance || largest(*residual).is_nan()
            };
            let open = residuals.iter().filter(is_open);
            let candidates = open.map(|residual| self.preconditioner.solve(residual)).collect_vec();
            if candidates.is_empty() {
                let blown_up = solutions.iter().zip(rights).any(|(x, b)| self.is_too_long(x, b));
                return if blown_up { Err(singular()) } else { Ok(solutions) };
            }
            let apply = |vectors: &[Matrix]| self.point.apply(vectors, self.form, self.accuracy);
            if !self.subspace.expand(candidates, apply) {
                break;
            }
        }
        Err(singular())
    }

    /// x = V c with (Vᵀ J V) c = −Vᵀ b, and its residual J x + b.
    fn best_in_subspace(&self, operator: &Matrix, right: &Matrix) -> (Matrix, Matrix) {
        match solve_general(operator, &-self.subspace.project(right)) {
            Some(coefficients) => {
                let (solution, image) = self.subspace.combine(&coefficients);
                (solution, image + right)
            }
            None => (right * 0.0, right.clone()),
        }
    }

    fn is_too_long(&self, solution: &Matrix, right: &Matrix) -> bool {
        let estimate = norm(&self.preconditioner.solve(right));
        norm(solution) > SINGULAR_GROWTH * estimate.max(SHORTEST_ESTIMATE)
    }
}
