//! Lieb maximisation, max_b E[b] − b·m − penalty, by Newton's method in a trust region.

use ndarray::Axis;

use super::potentials::Potentials;
use crate::error::{Error, Result};
use crate::linalg::{Eigen, Matrix, Vector, eigh, largest, norm};

/// The error in the density's moments that is aimed at.
const AIM: f64 = 1e-13;
/// The error that is accepted once no step helps.
const ENOUGH: f64 = 1e-9;
/// The error that will do for a maximum that only starts the search for the next.
const ROUGH: f64 = 1e-6;
const MOST_STEPS: usize = 120;
/// The widths, in units of the potentials' scale, through which a maximum on a kink is approached.
const WIDTHS: [f64; 7] = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7];

/// The search ends when the trust radius falls below this share of the scale.
const LEAST_RADIUS: f64 = 1e-13;
/// The radius after a good step and after a bad one, in units of that step's length.
const WIDENING: f64 = 2.5;
const NARROWING: f64 = 0.25;
/// A smaller relative gain is lost in the energy's rounding error.
const RESOLVED: f64 = 1e-12;
/// The share of the first-order gain that a step must deliver.
const SUFFICIENT_GAIN: f64 = 0.05;

/// An ensemble energy at one potential, with its derivatives.
pub struct Point<State> {
    pub energy: f64,
    /// What rounding off the kinks adds to the energy. The derivatives are those of the sum.
    pub smoothing: f64,
    /// m_k = ∂E/∂b_k.
    pub moments: Vector,
    /// χ_kl = ∂m_k/∂b_l.
    pub response: Matrix,
    /// The error of the moments, where it exceeds plain rounding.
    pub noise: f64,
    pub state: State,
}

impl<State> Point<State> {
    pub fn zero(count: usize, state: State) -> Self {
        Self {
            energy: 0.0,
            smoothing: 0.0,
            moments: Vector::zeros(count),
            response: Matrix::zeros((count, count)),
            noise: 0.0,
            state,
        }
    }

    pub fn add<Other>(&mut self, share: f64, other: &Point<Other>) {
        self.energy += share * other.energy;
        self.smoothing += share * other.smoothing;
        self.moments.scaled_add(share, &other.moments);
        self.response.scaled_add(share, &other.response);
        self.noise = self.noise.max(other.noise);
    }

    /// χ −= factor u uᵀ.
    pub fn subtract_outer(&mut self, factor: f64, vector: &Vector) {
        self.response.scaled_add(-factor, &(&vector.view().insert_axis(Axis(1)) * vector));
    }

    /// The same point with its state converted.
    pub fn with<New>(self, convert: impl FnOnce(State) -> New) -> Point<New> {
        let Self { energy, smoothing, moments, response, noise, state } = self;
        Point { energy, smoothing, moments, response, noise, state: convert(state) }
    }
}

/// Where a maximisation stands.
pub struct Maximum<State> {
    pub coefficients: Vector,
    pub point: Point<State>,
    /// E[b] − b·m − penalty.
    pub value: f64,
    pub gradient: Vector,
    /// Over which the kinks are rounded.
    pub width: f64,
    pub iterations: usize,
}

impl<State> Maximum<State> {
    pub fn residual(&self) -> f64 {
        largest(&self.gradient)
    }

    /// The function that is maximised, with its kinks rounded.
    pub fn smoothed_value(&self) -> f64 {
        self.value + self.point.smoothing
    }

    /// P − χ: minus the Hessian of that function.
    pub fn stiffness(&self, potentials: &Potentials) -> Matrix {
        &potentials.penalty - &self.point.response
    }

    fn is_within(&self, tolerance: f64) -> bool {
        self.residual() <= tolerance.max(self.point.noise)
    }
}

pub struct Lieb<'a, Evaluate> {
    pub potentials: &'a Potentials,
    /// The moments m of the density.
    pub target: &'a Vector,
    /// The energy at given coefficients, with its kinks rounded over a given width.
    pub evaluate: Evaluate,
}

impl<State, Evaluate: Fn(&Vector, f64) -> Point<State>> Lieb<'_, Evaluate> {
    /// For an energy whose maximum is seldom on a kink. `what` names it in an error.
    pub fn maximise(&self, what: &str) -> Result<Maximum<State>> {
        self.judge(self.search(self.potentials.none(), 0.0), what)
    }

    /// For an energy whose maximum is often on a kink.
    pub fn maximise_through_kinks(&self, what: &str) -> Result<Maximum<State>> {
        self.judge(self.narrow(self.potentials.none()), what)
    }

    /// From the potential and the width of a nearby maximum. None if it does not converge.
    pub fn maximise_from(&self, start: &Vector, width: f64) -> Option<Maximum<State>> {
        Some(self.search(start.clone(), width)).filter(|maximum| maximum.is_within(ENOUGH))
    }

    fn search(&self, start: Vector, width: f64) -> Maximum<State> {
        let direct = self.climb(start.clone(), width, AIM);
        // With a penalty, only a potential that is too rough reaches a kink.
        if direct.is_within(ENOUGH) || self.is_regularised() { direct } else { self.narrow(start) }
    }

    /// Follows the maximum while the rounding of the kinks narrows.
    fn narrow(&self, mut coefficients: Vector) -> Maximum<State> {
        let [wide @ .., narrowest] = WIDTHS.map(|width| width * self.potentials.scale);
        let mut iterations = 0;
        for width in wide {
            let rough = self.climb(coefficients, width, ROUGH);
            coefficients = rough.coefficients;
            iterations += rough.iterations;
        }
        let mut maximum = self.climb(coefficients, narrowest, AIM);
        maximum.iterations += iterations;
        maximum
    }

    fn is_regularised(&self) -> bool {
        largest(&self.potentials.penalty) > 0.0
    }

    fn judge(&self, maximum: Maximum<State>, what: &str) -> Result<Maximum<State>> {
        if maximum.is_within(ENOUGH) {
            return Ok(maximum);
        }
        let advice = if self.is_regularised() {
            "raise exact.regularisation, use a larger basis, or check `from` and `to`"
        } else {
            "no potential may give this density with these configurations and weights"
        };
        let residual = maximum.residual();
        Err(Error::convergence(format!(
            "the Lieb maximisation for {what} stopped at a gradient of {residual:.1e}; {advice}"
        )))
    }

    fn at(&self, coefficients: Vector, width: f64) -> Maximum<State> {
        let point = (self.evaluate)(&coefficients, width);
        let penalty = self.potentials.penalty_of(&coefficients);
        let value = point.energy - coefficients.dot(self.target) - penalty;
        let gradient = &point.moments - self.target - self.potentials.penalty.dot(&coefficients);
        Maximum { coefficients, point, value, gradient, width, iterations: 0 }
    }

    /// Where the energy is not concave, as with occupations that rise with energy, this seeks a
    /// stationary point.
    fn climb(&self, start: Vector, width: f64, tolerance: f64) -> Maximum<State> {
        let scale = self.potentials.scale;
        let mut here = self.at(start, width);
        let mut radius = scale;
        let mut steps = 0;
        while steps < MOST_STEPS && !here.is_within(tolerance) && radius > LEAST_RADIUS * scale {
            steps += 1;
            let model = Quadratic::new(&here.stiffness(self.potentials), &here.gradient);
            let step = model.step_within(radius);
            let next = self.at(&here.coefficients + &step, width);

            // The value judges the step where it can, and otherwise the gradient does.
            let expected = step.dot(&here.gradient);
            let is_resolved = expected > RESOLVED * (scale + here.point.energy.abs());
            let better = if model.is_concave() && is_resolved {
                next.smoothed_value() - here.smoothed_value() > SUFFICIENT_GAIN * expected
            } else {
                norm(&next.gradient) < norm(&here.gradient)
            };
            if better {
                here = next;
                radius = radius.max(WIDENING * norm(&step));
            } else if here.is_within(ENOUGH) || !step.iter().all(|value| value.is_finite()) {
                break;
            } else {
                radius = NARROWING * norm(&step);
            }
        }
        Maximum { iterations: steps, ..here }
    }
}

/// The second-order model of the function, along the eigenvectors of its stiffness.
struct Quadratic {
    stiffness: Eigen,
    slopes: Vector,
}

impl Quadratic {
    /// A stiffness counts as negative below this share of the largest.
    const NEGATIVE: f64 = -1e-9;
    /// A slope counts as none below this share of the largest.
    const FLAT: f64 = 1e-3;
    /// The first damping, as a share of the largest stiffness, and how it grows.
    const LEAST_DAMPING: f64 = 1e-15;
    const DAMPING_GROWTH: f64 = 1.5;
    const MOST_DAMPINGS: usize = 400;
    /// A negative stiffness of this size may be a zero that was rounded.
    const ROUNDED_ZERO: f64 = 1e-14;

    fn new(stiffness: &Matrix, gradient: &Vector) -> Self {
        let stiffness = eigh(stiffness);
        let slopes = stiffness.vectors.t().dot(gradient);
        Self { stiffness, slopes }
    }

    /// Crossed orbitals of different symmetry make the energy convex only where it has no slope,
    /// which does not count.
    fn is_concave(&self) -> bool {
        let negative = Self::NEGATIVE * largest(&self.stiffness.values);
        let modes = self.stiffness.values.iter().zip(&self.slopes);
        let convex = modes.filter(|(value, _)| **value < negative).map(|(_, slope)| slope);
        largest(convex) < Self::FLAT * largest(&self.slopes)
    }

    /// The Newton step, damped until it is no longer than `radius`; NaN if it never is.
    fn step_within(&self, radius: f64) -> Vector {
        let values = &self.stiffness.values;
        let mut damping = Self::LEAST_DAMPING * largest(values).max(Self::LEAST_DAMPING);
        for _ in 0..Self::MOST_DAMPINGS {
            let leeway = damping.min(Self::ROUNDED_ZERO);
            let damped = values.mapv(|value| (value.abs() + damping).copysign(value + leeway));
            let step = &self.slopes / &damped;
            if norm(&step) <= radius {
                return self.stiffness.vectors.dot(&step);
            }
            damping *= Self::DAMPING_GROWTH;
        }
        &self.slopes * f64::NAN
    }
}
