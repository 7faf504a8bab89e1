//! Lieb maximisation, max_b E[b] − b·m − penalty, by Newton's method in a trust region.

use itertools::Itertools;
use ndarray::Axis;

use super::Potentials;
use crate::error::{Error, Result};
use crate::linalg::{Matrix, Vector, eigh, largest, norm};

/// The error in the density's moments that is aimed at, and the one that is accepted once no step helps.
const AIM: f64 = 1e-13;
const ENOUGH: f64 = 1e-9;
const MOST_STEPS: usize = 120;
/// The widths, in units of the potentials' scale, through which a maximum on a kink is approached.
const WIDTHS: [f64; 7] = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7];

/// An ensemble energy at one potential, with its derivatives.
pub struct Point<State> {
    pub energy: f64,
    /// What rounding off the kinks adds to the energy. The derivatives are those of the sum.
    pub smoothing: f64,
    pub moments: Vector,
    pub response: Matrix,
    /// The error of the moments, where it exceeds plain rounding.
    pub noise: f64,
    pub state: State,
}

impl<State> Point<State> {
    pub fn zero(count: usize, state: State) -> Self {
        let (moments, response) = (Vector::zeros(count), Matrix::zeros((count, count)));
        Self { energy: 0.0, smoothing: 0.0, moments, response, noise: 0.0, state }
    }

    pub fn add<Other>(&mut self, share: f64, other: &Point<Other>) {
        self.energy += share * other.energy;
        self.smoothing += share * other.smoothing;
        self.moments.scaled_add(share, &other.moments);
        self.response.scaled_add(share, &other.response);
        self.noise = self.noise.max(other.noise);
    }

    pub fn subtract_outer(&mut self, factor: f64, vector: &Vector) {
        self.response.scaled_add(-factor, &(&vector.view().insert_axis(Axis(1)) * vector));
    }

    pub fn with<New>(self, state: impl FnOnce(State) -> New) -> Point<New> {
        let Self { energy, smoothing, moments, response, noise, .. } = self;
        Point { energy, smoothing, moments, response, noise, state: state(self.state) }
    }
}

pub struct Maximum<State> {
    pub coefficients: Vector,
    pub point: Point<State>,
    /// E[b] − b·m − penalty.
    pub value: f64,
    pub gradient: Vector,
    pub iterations: usize,
}

impl<State> Maximum<State> {
    pub fn residual(&self) -> f64 {
        largest(&self.gradient)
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
    /// For an energy whose maximum is seldom on a kink. With a penalty, only a potential that is too rough reaches one.
    pub fn maximise(&self, what: &str) -> Result<Maximum<State>> {
        let sharp = self.climb(self.potentials.none(), 0.0, AIM);
        if sharp.is_within(ENOUGH) || self.is_regularised() {
            self.judge(sharp, what)
        } else {
            self.maximise_through_kinks(what)
        }
    }

    pub fn maximise_through_kinks(&self, what: &str) -> Result<Maximum<State>> {
        let (mut coefficients, mut iterations) = (self.potentials.none(), 0);
        let [wide @ .., narrowest] = WIDTHS.map(|width| width * self.potentials.scale);
        for width in wide {
            let rough = self.climb(coefficients, width, 1e-6);
            (coefficients, iterations) = (rough.coefficients, iterations + rough.iterations);
        }
        let mut maximum = self.climb(coefficients, narrowest, AIM);
        maximum.iterations += iterations;
        self.judge(maximum, what)
    }

    fn is_regularised(&self) -> bool {
        largest(&self.potentials.penalty) > 0.0
    }

    fn judge(&self, maximum: Maximum<State>, what: &str) -> Result<Maximum<State>> {
        if maximum.is_within(ENOUGH) {
            return Ok(maximum);
        }
        let advice = match self.is_regularised() {
            true => "raise exact.regularisation, use a larger basis, or check `from` and `to`",
            false => "no potential may give this density with these configurations and weights",
        };
        let residual = maximum.residual();
        Err(Error::convergence(format!(
            "the Lieb maximisation for {what} stopped at a gradient of {residual:.1e}; {advice}"
        )))
    }

    fn at(&self, coefficients: Vector, width: f64) -> Maximum<State> {
        let point = (self.evaluate)(&coefficients, width);
        let value = point.energy
            - coefficients.dot(self.target)
            - self.potentials.penalty_of(&coefficients);
        let gradient = &point.moments - self.target - self.potentials.penalty.dot(&coefficients);
        Maximum { coefficients, point, value, gradient, iterations: 0 }
    }

    /// Where the energy is not concave, as with occupations that rise with energy, this seeks a stationary point.
    fn climb(&self, start: Vector, width: f64, tolerance: f64) -> Maximum<State> {
        let (mut here, mut radius, mut steps) = (self.at(start, width), self.potentials.scale, 0);
        while steps < MOST_STEPS
            && !here.is_within(tolerance)
            && radius > 1e-13 * self.potentials.scale
        {
            steps += 1;
            let curvature = eigh(&(&self.potentials.penalty - &here.point.response));
            let slopes = curvature.vectors.t().dot(&here.gradient);
            let step = curvature.vectors.dot(&bounded(&curvature.values, &slopes, radius));
            let next = self.at(&here.coefficients + &step, width);
            let (expected, rounding) = (
                step.dot(&here.gradient),
                1e-12 * (self.potentials.scale + here.point.energy.abs()),
            );
            // Orbitals of different symmetry that have crossed make the energy convex only where it has no slope.
            let convex = curvature
                .values
                .iter()
                .zip(&slopes)
                .filter(|(value, _)| **value < -1e-9 * largest(&curvature.values));
            let concave = largest(convex.map(|(_, slope)| slope)) < 1e-3 * largest(&slopes);
            let better = match concave && expected > rounding {
                true => {
                    next.value + next.point.smoothing - here.value - here.point.smoothing
                        > 0.05 * expected
                }
                false => norm(&next.gradient) < norm(&here.gradient),
            };
            if better {
                (here, radius) = (next, radius.max(2.5 * norm(&step)));
            } else if here.is_within(ENOUGH) || !step.iter().all(|value| value.is_finite()) {
                break;
            } else {
                radius = 0.25 * norm(&step);
            }
        }
        Maximum { iterations: steps, ..here }
    }
}

/// The Newton step in the eigenvectors' basis, damped until it is no longer than `radius`.
fn bounded(curvatures: &Vector, slopes: &Vector, radius: f64) -> Vector {
    let step = |damping: f64| {
        slopes
            / &curvatures.mapv(|value| (value.abs() + damping).copysign(value + damping.min(1e-14)))
    };
    let dampings = std::iter::successors(Some(1e-15 * largest(curvatures).max(1e-15)), |damping| {
        Some(damping * 1.5)
    });
    dampings
        .take(400)
        .map(step)
        .find(|step| norm(step) <= radius)
        .unwrap_or_else(|| slopes * f64::NAN)
}

/// By the Schur–Horn theorem, no k sites can hold more than the k fullest orbitals.
/// Gives the least room left, or else the number of sites that are too full and what they may hold.
pub fn representable(
    density: &[f64],
    occupations: &Vector,
) -> std::result::Result<f64, (usize, f64)> {
    let sums = |values: Vec<f64>| {
        values.into_iter().sorted_by(|a, b| b.total_cmp(a)).scan(0.0, |sum, value| {
            *sum += value;
            Some(*sum)
        })
    };
    let pairs = (1..density.len()).zip(sums(density.to_vec()).zip(sums(occupations.to_vec())));
    pairs.into_iter().try_fold(f64::INFINITY, |room, (sites, (held, most))| {
        match held > most + 1e-12 {
            true => Err((sites, most)),
            false => Ok(room.min(most - held)),
        }
    })
}
