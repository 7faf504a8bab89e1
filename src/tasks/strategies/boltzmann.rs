//! Boltzmann weights, w_I ∝ g_I exp(−E_I/kT), with the levels of the ensemble that has these very
//! weights.

use ndarray::s;

use super::on_the_way::levels_of;
use crate::error::{Error, Result};
use crate::linalg::{Vector, largest};
use crate::tasks::calculation::Calculation;
use crate::tasks::point::{Level, Point, Remark};
use crate::tasks::series::Series;
use crate::tasks::step::StepKind;

const MOST_ROUNDS: usize = 50;
/// A smaller weight counts as zero: it could not hold an orbital in place.
const SMALLEST_WEIGHT: f64 = 1e-8;
/// The least share of its residual that a round takes.
const LEAST_MIXING: f64 = 0.02;

pub fn boltzmann(series: &mut Series, calculation: &Calculation) -> Result<Point> {
    let temperature = calculation.strategy_input.temperature;
    let temperature =
        temperature.ok_or_else(|| Error::input("Boltzmann weights need a temperature"))?;
    let tolerance = calculation.scf.tolerance.max(SMALLEST_WEIGHT);
    let mut weights = Vector::zeros(calculation.states.len());
    let mut before: Option<(Vector, Vector)> = None;
    for round in 1..=MOST_ROUNDS {
        let used =
            weights.iter().map(|&weight| if weight < SMALLEST_WEIGHT { 0.0 } else { weight });
        let ensemble = calculation.with_weights(used);
        let levels = levels_of(series, StepKind::BoltzmannRound(round), &ensemble)?;
        let residual = excited_weights(&levels, temperature) - &weights;
        if largest(&residual) < tolerance {
            let mut point = series.conclude(StepKind::BoltzmannWeights, &ensemble)?;
            point.remarks.push(Remark::BoltzmannSettled { temperature, rounds: round });
            return Ok(point);
        }

        // The secant's mixing, −Δw·Δr / Δr·Δr. Up to 1, it stays between two valid sets of weights.
        let mut mixing = 1.0;
        if let Some((old_weights, old_residual)) = before {
            let change = &residual - &old_residual;
            let secant = -(&weights - &old_weights).dot(&change) / change.dot(&change);
            if secant > 0.0 {
                mixing = secant.clamp(LEAST_MIXING, 1.0);
            }
        }
        before = Some((weights.clone(), residual.clone()));
        weights.scaled_add(mixing, &residual);
    }
    Err(Error::convergence(format!(
        "the Boltzmann weights are not self-consistent after {MOST_ROUNDS} rounds"
    )))
}

fn excited_weights(levels: &[Level], temperature: f64) -> Vector {
    let lowest = levels.iter().map(|level| level.energy).fold(f64::INFINITY, f64::min);
    let factor = |level: &Level| level.components() * ((lowest - level.energy) / temperature).exp();
    let factors: Vector = levels.iter().map(factor).collect();
    &factors.slice(s![1..]) / factors.sum()
}
