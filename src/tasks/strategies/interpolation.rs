//! The zero-weight limit, and the linear interpolation between equiensembles that starts from it.

use std::iter::repeat;

use itertools::Itertools;

use super::on_the_way::levels_of;
use crate::error::Result;
use crate::linalg::Vector;
use crate::tasks::calculation::Calculation;
use crate::tasks::point::{Equiensemble, Level, Point, Remark};
use crate::tasks::series::Series;
use crate::tasks::step::StepKind;

/// A level must lie this far below the one before it, in Eh, to have changed order.
const REORDERED: f64 = 1e-6;

pub fn zero_weight(series: &mut Series, calculation: &Calculation) -> Result<Point> {
    series.conclude(StepKind::ZeroWeights, &calculation.with_weights(repeat(0.0)))
}

/// The equiensemble of the lowest k levels has the energy Σ g_I E_I / Σ r_I g_I, with g_I
/// components in each, so each further equiensemble gives one more level.
pub fn interpolate(series: &mut Series, calculation: &Calculation) -> Result<Point> {
    if calculation.states.is_empty() {
        return zero_weight(series, calculation);
    }
    let start = levels_of(series, StepKind::ZeroWeights, &calculation.with_weights(repeat(0.0)))?;
    let neutral = start[0].electrons;
    let ratio = |level: &Level| calculation.kind.ratio(level.electrons, neutral);
    let ratios: Vector = start.iter().map(ratio).collect();

    // Neutral states come first, by energy, and then the ions.
    let is_ion = |state: usize| start[state].electrons != neutral;
    let order = (1..start.len()).sorted_by(|&a, &b| {
        is_ion(a).cmp(&is_ion(b)).then(start[a].energy.total_cmp(&start[b].energy))
    });
    let order = order.collect_vec();

    let mut interpolated = start.clone();
    let mut equiensembles = vec![equiensemble(&start)];
    let mut counts = Vector::zeros(start.len());
    counts[0] = start[0].components();
    let mut point = Point::default();
    for &state in &order {
        counts[state] = start[state].components();
        let weights = &counts / counts.dot(&ratios);
        let kind = StepKind::EqualWeights(start[state].label.clone());
        let ensemble = calculation.with_weights(weights.into_iter().skip(1));
        let levels = if Some(&state) == order.last() {
            point = series.conclude(kind, &ensemble)?;
            point.levels.clone()
        } else {
            levels_of(series, kind, &ensemble)?
        };
        let level = |energy| added_level(state, &counts, &levels, &interpolated, energy);
        let energy = level(|level| Some(level.energy));
        let corrected_energy = level(|level| level.corrected_energy);
        interpolated[state].energy = energy.unwrap_or(f64::NAN);
        interpolated[state].corrected_energy = corrected_energy;
        equiensembles.push(equiensemble(&levels));
    }

    for (level, found) in point.levels.iter_mut().zip(&interpolated) {
        level.energy = found.energy;
        level.corrected_energy = found.corrected_energy;
        level.weight_derivative = None;
    }
    point.details.gap = None;
    point.details.equiensembles = Some(equiensembles);
    point.remarks.push(Remark::Interpolated);
    let neutral_levels = order.iter().filter(|&&state| !is_ion(state));
    for (lower, upper) in neutral_levels.map(|&state| &interpolated[state]).tuple_windows() {
        if upper.energy < lower.energy - REORDERED {
            let [lower, upper] = [lower, upper].map(|level| level.label.clone());
            point.remarks.push(Remark::InterpolationReorders { lower, upper });
        }
    }
    Ok(point)
}

/// Σ g_I E_I is the same with the equiensemble's own levels and with the interpolated ones, of
/// which only that of `state` is not known yet.
fn added_level(
    state: usize,
    counts: &Vector,
    own: &[Level],
    interpolated: &[Level],
    energy: fn(&Level) -> Option<f64>,
) -> Option<f64> {
    let mut excess = 0.0;
    for other in (0..own.len()).filter(|&other| other != state) {
        excess += counts[other] * (energy(&own[other])? - energy(&interpolated[other])?);
    }
    Some(energy(&own[state])? + excess / counts[state])
}

fn equiensemble(levels: &[Level]) -> Equiensemble {
    Equiensemble {
        weights: levels.iter().map(|level| level.weight).collect(),
        energy: levels.iter().map(|level| level.weight * level.energy).sum(),
    }
}
