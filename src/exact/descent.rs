//! Minimisation by BFGS, in coordinates that move with the current place.

use crate::error::Result;
use crate::linalg::{Eigen, Matrix, Vector, bfgs, eigh, largest, norm, plus_transpose};

/// After this many updates the model of the curvature is formed anew.
const MEMORY: usize = 30;
/// A line search shortens its step by this factor, at most this often.
const BACKTRACK: f64 = 0.3;
const MOST_BACKTRACKS: usize = 16;
/// A smaller relative change of the value is lost in its rounding error.
const RESOLVED: f64 = 1e-11;
/// Armijo's condition: the share of the predicted fall that a step must deliver.
const SUFFICIENT_FALL: f64 = 1e-3;
/// A step has overshot if it ends on an upward slope above this share of the first slope.
const OVERSHOOT: f64 = 0.9;
/// The step of the finite-difference Hessian, as a share of the reach.
const PROBE: f64 = 1e-4;
/// A curvature counts as negative below this share of the largest, which is well above its error.
const NEGATIVE: f64 = -1e-6;

/// A point of a landscape.
pub struct Place<State> {
    pub value: f64,
    pub gradient: Vector,
    pub state: State,
}

/// A function to minimise.
pub trait Landscape {
    type State;

    fn step(&self, from: &Place<Self::State>, by: &Vector) -> Result<Place<Self::State>>;

    /// A positive model of the inverse Hessian.
    fn softness(&self, at: &Place<Self::State>) -> Matrix;

    /// The longest step to try.
    fn reach(&self, at: &Place<Self::State>) -> f64;

    /// Stops at a gradient of `aim`, when no step helps, or after `most` iterations.
    /// Gives the last place and the number of iterations.
    fn descend(
        &self,
        mut here: Place<Self::State>,
        aim: f64,
        most: usize,
    ) -> Result<(Place<Self::State>, usize)> {
        let mut inverse = Matrix::zeros((0, 0));
        let mut updates = 0;
        let mut iterations = 0;
        while iterations < most && largest(&here.gradient) > aim {
            iterations += 1;
            if updates == 0 {
                inverse = self.softness(&here);
            }
            let direction = -inverse.dot(&here.gradient);
            let shortening = (self.reach(&here) / norm(&direction)).min(1.0);
            let Some((step, next)) = self.search(&here, direction * shortening)? else {
                // A fresh model may still find a way down, unless this one was fresh.
                if updates == 0 {
                    break;
                }
                updates = 0;
                continue;
            };
            let change = &next.gradient - &here.gradient;
            if step.dot(&change) > 0.0 {
                bfgs::update_inverse(&mut inverse, &step, &change);
            } else {
                // The energy curves downwards here, so longer steps will do.
                inverse *= 2.0;
            }
            here = next;
            updates = (updates + 1) % MEMORY;
        }
        Ok((here, iterations))
    }

    /// Backtracks until the value falls. Below its rounding error, the slope judges instead.
    fn search(
        &self,
        here: &Place<Self::State>,
        mut step: Vector,
    ) -> Result<Option<(Vector, Place<Self::State>)>> {
        for _ in 0..MOST_BACKTRACKS {
            let next = self.step(here, &step)?;
            let slope = step.dot(&here.gradient);
            let better = if -slope > RESOLVED * here.value.abs().max(1.0) {
                next.value < here.value + SUFFICIENT_FALL * slope
            } else {
                step.dot(&next.gradient) < -OVERSHOOT * slope
            };
            if better {
                return Ok(Some((step, next)));
            }
            step *= BACKTRACK;
        }
        Ok(None)
    }

    /// The Hessian's eigenvalues and eigenvectors, by central differences of the gradient.
    fn curvatures(&self, at: &Place<Self::State>) -> Result<Eigen> {
        let size = at.gradient.len();
        let length = PROBE * self.reach(at);
        let mut differences = Matrix::zeros((size, size));
        for (mut row, axis) in differences.rows_mut().into_iter().zip(Matrix::eye(size).rows()) {
            let ahead = self.step(at, &(&axis * length))?;
            let behind = self.step(at, &(&axis * -length))?;
            row.assign(&(ahead.gradient - behind.gradient));
        }
        Ok(eigh(&(plus_transpose(&differences) / (4.0 * length))))
    }
}

/// The direction in which a stationary point is no minimum.
pub fn downhill(curvatures: &Eigen) -> Option<Vector> {
    let lowest = *curvatures.values.first()?;
    let is_negative = lowest < NEGATIVE * largest(&curvatures.values);
    is_negative.then(|| curvatures.vectors.column(0).to_owned())
}
