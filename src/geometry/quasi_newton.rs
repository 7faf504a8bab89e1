//! The next geometry from those so far, and the search for a direction of negative curvature.

use itertools::Itertools;
use ndarray::Axis;

use super::internals::Internals;
use crate::error::Result;
use crate::linalg::{Matrix, Vector, bfgs, eigh, norm, plus_transpose};
use crate::molecule::Positions;

/// How many of the latest geometries shape the Hessian.
const MEMORY: usize = 25;
const MOST_PROBES: usize = 6;
/// A probe costs 5e-5 hartree by the model Hessian: well above the noise, and still harmonic.
const PROBE: f64 = 0.01;
/// A curvature below this share of the model's counts as negative.
const NEGATIVE: f64 = -0.03;

#[derive(Clone)]
pub struct Sample {
    pub positions: Positions,
    pub energy: f64,
    pub gradient: Vec<[f64; 3]>,
}

pub struct Step {
    pub positions: Positions,
    /// The largest change of a bond or angle, and the change of energy that the Hessian predicts.
    pub length: f64,
    pub predicted: f64,
}

/// The model Hessian with a BFGS update for each pair of samples, damped after Powell so that it stays positive.
fn hessian(internals: &Internals, history: &[Sample]) -> Matrix {
    let recent = history[history.len().saturating_sub(MEMORY)..].iter();
    let mut hessian = Matrix::eye(internals.size());
    for (old, new) in recent
        .filter_map(|sample| internals.express(&sample.positions, &sample.gradient))
        .tuple_windows()
    {
        bfgs::update_hessian(&mut hessian, &(&new.0 - &old.0), &(&new.1 - &old.1));
    }
    hessian
}

/// The Newton step from `centre`, level-shifted until no bond or angle changes by more than `trust`.
pub fn step(internals: &Internals, centre: &Sample, history: &[Sample], trust: f64) -> Step {
    let gradient = internals.express(&centre.positions, &centre.gradient).unwrap_or_default().1;
    let hessian = hessian(internals, history);
    let modes = eigh(&hessian);
    let slopes = modes.vectors.t().dot(&gradient);
    let shifts = std::iter::once(0.0).chain((0..400).map(|power| 1e-3 * 1.1f64.powi(power)));
    let mut steps = shifts.map(|shift| {
        -modes.vectors.dot(&(&slopes / &modes.values.mapv(|value| value.max(1e-4) + shift)))
    });
    let step = steps
        .find(|step| internals.largest_change(step) <= trust)
        .unwrap_or_else(|| &gradient * 0.0);
    Step {
        positions: internals.displaced(&step),
        length: internals.largest_change(&step),
        predicted: step.dot(&(gradient + hessian.dot(&step) / 2.0)),
    }
}

/// Lanczos's method on differences of gradients, which `probe` computes. Gives a direction that curves down.
pub fn way_down(
    internals: &Internals,
    centre: &Sample,
    mut probe: impl FnMut(Positions) -> Result<Option<Sample>>,
) -> Result<Option<Vector>> {
    let express =
        |sample: &Sample| internals.express(&sample.positions, &sample.gradient).map(|both| both.1);
    let Some(gradient) = express(centre) else { return Ok(None) };
    let (mut directions, mut images) =
        (Matrix::zeros((0, internals.size())), Matrix::zeros((0, internals.size())));
    let mut next = internals.soft_direction();
    for _ in 0..MOST_PROBES.min(internals.size()) {
        next -= &directions.t().dot(&directions.dot(&next));
        if norm(&next) < 1e-6 {
            break;
        }
        let direction = &next / norm(&next);
        let Some(moved) =
            probe(internals.displaced(&(&direction * PROBE)))?.as_ref().and_then(express)
        else {
            break;
        };
        next = (moved - &gradient) / PROBE;
        directions = ndarray::concatenate![Axis(0), directions, direction.insert_axis(Axis(0))];
        images = ndarray::concatenate![Axis(0), images, next.view().insert_axis(Axis(0))];
        let ritz = eigh(&(plus_transpose(&directions.dot(&images.t())) / 2.0));
        if ritz.values[0] < NEGATIVE {
            let mode = directions.t().dot(&ritz.vectors.column(0));
            return Ok(Some(if mode.dot(&gradient) > 0.0 { -mode } else { mode }));
        }
    }
    Ok(None)
}
