//! Minimisation by BFGS, in coordinates that move with the current place.

use ndarray::Axis;

use crate::error::Result;
use crate::linalg::{Eigen, Matrix, Vector, eigh, largest, norm, plus_transpose};

/// After this many updates the model of the curvature is formed anew.
const MEMORY: usize = 30;

pub struct Place<State> {
    pub value: f64,
    pub gradient: Vector,
    pub state: State,
}

pub trait Landscape {
    type State;

    fn step(&self, from: &Place<Self::State>, by: &Vector) -> Result<Place<Self::State>>;

    /// A positive model of the inverse Hessian.
    fn softness(&self, at: &Place<Self::State>) -> Matrix;

    /// The longest step to try.
    fn reach(&self, at: &Place<Self::State>) -> f64;

    /// Stops at a gradient of `aim`, when no step helps, or after `most` iterations, whose number it gives too.
    fn descend(
        &self,
        mut here: Place<Self::State>,
        aim: f64,
        most: usize,
    ) -> Result<(Place<Self::State>, usize)> {
        let (mut inverse, mut age, mut iterations) = (Matrix::zeros((0, 0)), 0, 0);
        while iterations < most && largest(&here.gradient) > aim {
            iterations += 1;
            if age == 0 {
                inverse = self.softness(&here);
            }
            let direction = -inverse.dot(&here.gradient);
            let Some((step, next)) =
                self.search(&here, &direction * (self.reach(&here) / norm(&direction)).min(1.0))?
            else {
                if age == 0 {
                    break;
                }
                age = 0;
                continue;
            };
            let change = &next.gradient - &here.gradient;
            match step.dot(&change) {
                overlap if overlap > 0.0 => update(&mut inverse, &step, &change, overlap),
                // The energy curves downwards here, so longer steps will do.
                _ => inverse *= 2.0,
            }
            (here, age) = (next, (age + 1) % MEMORY);
        }
        Ok((here, iterations))
    }

    /// Backtracks until the value falls. Below its rounding error, the slope along the step judges instead.
    fn search(
        &self,
        here: &Place<Self::State>,
        mut step: Vector,
    ) -> Result<Option<(Vector, Place<Self::State>)>> {
        for _ in 0..16 {
            let (next, slope) = (self.step(here, &step)?, step.dot(&here.gradient));
            let better = match -slope > 1e-11 * here.value.abs().max(1.0) {
                true => next.value < here.value + 1e-3 * slope,
                false => step.dot(&next.gradient) < -0.9 * slope,
            };
            if better {
                return Ok(Some((step, next)));
            }
            step *= 0.3;
        }
        Ok(None)
    }

    /// The Hessian's eigenvalues and eigenvectors, by central differences of the gradient.
    fn curvatures(&self, at: &Place<Self::State>) -> Result<Eigen> {
        let (size, length) = (at.gradient.len(), 1e-4 * self.reach(at));
        let mut hessian = Matrix::zeros((size, size));
        for (mut row, axis) in hessian.rows_mut().into_iter().zip(Matrix::eye(size).rows()) {
            row.assign(
                &(self.step(at, &(&axis * length))?.gradient
                    - self.step(at, &(&axis * -length))?.gradient),
            );
        }
        Ok(eigh(&(plus_transpose(&hessian) / (4.0 * length))))
    }
}

/// The direction in which a stationary point is no minimum.
pub fn downhill(curvatures: &Eigen) -> Option<Vector> {
    let lowest = *curvatures.values.first()?;
    (lowest < -1e-6 * largest(&curvatures.values)).then(|| curvatures.vectors.column(0).to_owned())
}

fn update(inverse: &mut Matrix, step: &Vector, change: &Vector, overlap: f64) {
    let image = inverse.dot(change);
    let partner = step * (0.5 * (overlap + change.dot(&image)) / overlap) - image;
    inverse.scaled_add(
        1.0 / overlap,
        &plus_transpose(&(&step.view().insert_axis(Axis(1)) * &partner)),
    );
}
