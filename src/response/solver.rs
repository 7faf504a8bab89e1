//! J x = −b for many right-hand sides in one subspace. The Galerkin condition needs no sign of the Hessian.

use itertools::Itertools;

use crate::energy::{Form, Linearised};
use crate::error::{Error, Result};
use crate::linalg::{Matrix, Subspace, largest, norm, solve_general};
use crate::scf::{Curvature, Preconditioner};
use crate::system::Accuracy;

const MOST_ITERATIONS: usize = 60;
/// A solution this many times longer than the model's estimate lies along a direction without curvature.
const SINGULAR_GROWTH: f64 = 300.0;

pub struct LinearSolver<'a> {
    point: &'a Linearised<'a>,
    preconditioner: Preconditioner<'a>,
    form: Form,
    accuracy: Accuracy,
    subspace: Subspace,
}

pub fn singular() -> Error {
    Error::convergence(
        "the orbital Hessian is nearly singular, so the states' own densities and gradients are not defined; \
         change the weights, or set frontier_rotation = \"decouple\"",
    )
}

impl<'a> LinearSolver<'a> {
    pub fn new(
        point: &'a Linearised<'a>,
        model: &'a Curvature,
        form: Form,
        accuracy: Accuracy,
    ) -> Self {
        Self {
            point,
            preconditioner: model.linear(false),
            form,
            accuracy,
            subspace: Subspace::default(),
        }
    }

    /// Until no element of any residual exceeds `tolerance`. Later calls start from all that earlier ones learnt.
    pub fn solve(&mut self, rights: &[Matrix], tolerance: f64) -> Result<Vec<Matrix>> {
        for _ in 0..MOST_ITERATIONS {
            let operator = self.subspace.operator();
            let best =
                |right: &Matrix| match solve_general(&operator, &-self.subspace.project(right)) {
                    Some(coefficients) => {
                        let (solution, image) = self.subspace.combine(&coefficients);
                        (solution, image + right)
                    }
                    None => (right * 0.0, right.clone()),
                };
            let (solutions, residuals): (Vec<Matrix>, Vec<Matrix>) =
                rights.iter().map(best).unzip();
            let open = residuals.iter().filter(|residual| {
                self.point.rotations.size(residual) >= tolerance || largest(*residual).is_nan()
            });
            let candidates = open.map(|residual| self.preconditioner.solve(residual)).collect_vec();
            let converged = candidates.is_empty();
            if converged
                || !self.subspace.expand(candidates, |vectors| {
                    self.point.apply(vectors, self.form, self.accuracy)
                })
            {
                let grown = |(solution, right): (&Matrix, &Matrix)| {
                    norm(solution)
                        > SINGULAR_GROWTH * norm(&self.preconditioner.solve(right)).max(1e-3)
                };
                return if converged && !solutions.iter().zip(rights).any(grown) {
                    Ok(solutions)
                } else {
                    Err(singular())
                };
            }
        }
        Err(singular())
    }
}
