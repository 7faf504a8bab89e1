//! The best step within a radius, by the two second-order methods.

use crate::energy::{Form, Linearised};
use crate::linalg::{Matrix, Subspace, Vector, eigh, inner, norm};
use crate::scf::Preconditioner;
use crate::system::Accuracy;

/// The most products with the Hessian that one step is worth.
const MOST_PRODUCTS: usize = 40;
/// A step is good enough once it leaves this share of the gradient or of the residual. The
/// quadratic model is no better than that.
const DESCENT_REDUCTION: f64 = 0.03;
const HOOK_REDUCTION: f64 = 0.02;
/// Keeps a shifted matrix from being exactly singular.
const LEAST_SHIFT: f64 = 1e-14;
/// Enough to find a shift to the last bit.
const BISECTIONS: usize = 80;

/// A proposed rotation.
pub struct Step {
    pub rotation: Matrix,
    /// The change that the quadratic model promises, in whatever the method lowers.
    pub predicted: f64,
}

/// Where and how a step is sought.
pub struct Search<'a> {
    pub point: &'a Linearised<'a>,
    pub model: &'a Preconditioner<'a>,
    pub radius: f64,
    pub accuracy: Accuracy,
}

impl Search<'_> {
    /// The minimum of the energy's model g·x + ½ x·H x.
    pub fn descent_step(&self, gradient: &Matrix) -> Step {
        let hessian = |vectors: &[Matrix]| self.point.apply(vectors, Form::Hessian, self.accuracy);
        let size = |vector: &Matrix| norm(&self.model.weigh(vector));
        let mut subspace = Subspace::default();
        let mut remainder = gradient.clone();
        let mut best = Step { rotation: gradient * 0.0, predicted: 0.0 };
        for _ in 0..MOST_PRODUCTS {
            if !subspace.expand(vec![self.model.solve(&remainder)], hessian) {
                break;
            }
            // Solve (H + μ) x = −g within the subspace. What is left of that equation outside it
            // gives the next direction.
            let problem = Quadratic::new(&subspace.operator(), &subspace.project(gradient));
            let shift = problem.shift_for(self.radius);
            let (rotation, image) = subspace.combine(&problem.minimum(shift));
            remainder = gradient + &image + &rotation * shift;
            let predicted = inner(gradient, &rotation) + 0.5 * inner(&rotation, &image);
            best = Step { rotation, predicted };
            if size(&remainder) < DESCENT_REDUCTION * size(gradient) {
                break;
            }
        }
        best
    }

    /// The minimum of |M⁻¹(r + J x)|, by GMRES with the model M as its preconditioner.
    pub fn hook_step(&self, residual: &Matrix) -> Step {
        let jacobian = |vectors: &[Matrix]| {
            let images = self.point.apply(vectors, Form::Jacobian, self.accuracy);
            images.iter().map(|image| self.model.solve(image)).collect()
        };
        let start = self.model.solve(residual);
        let mut subspace = Subspace::default();
        let mut direction = start.clone();
        let mut best = Step { rotation: residual * 0.0, predicted: 0.0 };
        for _ in 0..MOST_PRODUCTS {
            if !subspace.expand(vec![direction], jacobian) {
                break;
            }
            // The squared length is a quadratic in the subspace's coefficients.
            let (matrix, linear) = subspace.normal_equations(&start);
            let problem = Quadratic::new(&matrix, &linear);
            let within =
                |radius: f64| subspace.combine(&problem.minimum(problem.shift_for(radius)));
            let (rotation, image) = within(self.radius);
            best = Step { rotation, predicted: norm(&(&start + &image)) - norm(&start) };
            // The subspace is large enough once it holds the whole Newton step, however long.
            let (_, whole_image) = within(f64::INFINITY);
            if norm(&(&start + &whole_image)) < HOOK_REDUCTION * norm(&start) {
                break;
            }
            direction = subspace.newest_product().clone();
        }
        best
    }
}

/// A small problem g·x + ½ x·A x, in the eigenbasis of A.
struct Quadratic {
    curvatures: Vector,
    modes: Matrix,
    gradient: Vector,
}

impl Quadratic {
    fn new(matrix: &Matrix, gradient: &Vector) -> Self {
        let eigen = eigh(matrix);
        let gradient = eigen.vectors.t().dot(gradient);
        Self { curvatures: eigen.values, modes: eigen.vectors, gradient }
    }

    /// x = −(A + μ)⁻¹ g.
    fn minimum(&self, shift: f64) -> Vector {
        self.modes.dot(&self.along_modes(shift))
    }

    fn along_modes(&self, shift: f64) -> Vector {
        -&self.gradient / (&self.curvatures + shift)
    }

    /// The least μ ≥ 0 that makes A + μ positive and |x| ≤ radius. |x| falls as μ rises.
    fn shift_for(&self, radius: f64) -> f64 {
        let mut low = (-self.curvatures[0]).max(0.0) + LEAST_SHIFT;
        let mut high = low + norm(&self.gradient) / radius;
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (low + high);
            if norm(&self.along_modes(middle)) > radius {
                low = middle;
            } else {
                high = middle;
            }
        }
        high
    }
}
