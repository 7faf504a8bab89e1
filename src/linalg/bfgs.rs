//! The BFGS update, which teaches a model of the curvature one step s and the change y of the
//! gradient along it.

use ndarray::Axis;

use super::{Matrix, Vector, plus_transpose};

/// Powell's damping keeps at least this share of the model's curvature along a step.
const LEAST_CURVATURE: f64 = 0.2;
/// A step with a smaller sᵀBs is rounding noise, and teaches nothing.
const NEGLIGIBLE_STEP: f64 = 1e-14;

/// Updates a Hessian B so that B s = y, with y damped after Powell so that B stays positive.
pub fn update_hessian(hessian: &mut Matrix, step: &Vector, change: &Vector) {
    let expected = hessian.dot(step);
    let model = step.dot(&expected);
    if model < NEGLIGIBLE_STEP {
        return;
    }
    let found = step.dot(change);
    let share = if found < LEAST_CURVATURE * model {
        (1.0 - LEAST_CURVATURE) * model / (model - found)
    } else {
        1.0
    };
    let change = change * share + &expected * (1.0 - share);
    // c = y + √(sᵀy / sᵀBs) B s gives B + y yᵀ / sᵀy − B s sᵀB / sᵀBs.
    let direction = &change + expected * (step.dot(&change) / model).sqrt();
    impose_secant(hessian, step, &change, &direction);
}

/// Updates an inverse Hessian H so that H y = s. It stays positive if sᵀy > 0.
pub fn update_inverse(inverse: &mut Matrix, step: &Vector, change: &Vector) {
    impose_secant(inverse, change, step, step);
}

/// The symmetric change of rank two along c after which M a = b. With r = b − M a, it is
/// (r cᵀ + c rᵀ) / cᵀa − (rᵀa) c cᵀ / (cᵀa)².
fn impose_secant(matrix: &mut Matrix, argument: &Vector, image: &Vector, direction: &Vector) {
    let residual = image - matrix.dot(argument);
    let overlap = direction.dot(argument);
    let partner = &residual - direction * (0.5 * residual.dot(argument) / overlap);
    let outer = &direction.view().insert_axis(Axis(1)) * &partner;
    matrix.scaled_add(1.0 / overlap, &plus_transpose(&outer));
}
