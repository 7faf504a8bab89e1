//! The α, β and γ that make the exchange-only ensemble energy linear in one state's weight.

use itertools::Itertools;

use crate::energy::MethodInput;
use crate::error::{Error, Result};
use crate::linalg::{Matrix, Vector, largest, solve_symmetric};
use crate::tasks::calculation::{Calculation, Properties};
use crate::tasks::series::Series;
use crate::tasks::step::StepKind;

/// The weights from 0 to 1 are taken in steps of this many percent.
const WEIGHT_STEP: usize = 10;
/// The α that measures the slopes.
const TRIAL: f64 = 0.3;
/// The fit has settled when no parameter moves by more.
const TOLERANCE: f64 = 1e-4;
const MOST_ROUNDS: usize = 12;
const FIT_CUTOFF: f64 = 1e-12;
/// The parameters are rounded to as many decimals as the report shows, so that they can be copied.
const ROUNDING: f64 = 1e6;

/// Least squares over the ensembles of the ground state and this state, with Slater exchange only.
pub fn fit(series: &Series, calculation: &Calculation, state: usize) -> Result<[f64; 3]> {
    let method = MethodInput {
        functional: "slater".into(),
        ensemble_correlation: None,
        ..calculation.method.clone()
    };
    let mut pair = Calculation {
        method,
        states: vec![calculation.states[state].clone()],
        properties: Properties::default(),
        ..calculation.clone()
    };
    let percents = (0..=100).step_by(WEIGHT_STEP).collect_vec();
    let weights: Vector = percents.iter().map(|&percent| f64::from(percent) / 100.0).collect();
    let mut round = 0;
    let mut deviations = |parameters: &Vector| -> Result<Vector> {
        pair.states[0].exchange_curvature = Some([parameters[0], parameters[1], parameters[2]]);
        round += 1;
        let mut series = series.afresh();
        let mut energies = Vec::new();
        for (&weight_percent, &weight) in percents.iter().zip(&weights) {
            let kind = StepKind::ExchangeFit { round, weight_percent };
            let visit = series.visit(kind.clone(), &pair.with_weights([weight]))?;
            let visit = visit.converged(format_args!("the {kind}"))?;
            series.keep(&visit);
            energies.push(visit.point.weighted_energy());
        }
        let rise = energies[energies.len() - 1] - energies[0];
        Ok(ndarray::aview1(&energies).to_owned() - energies[0] - &weights * rise)
    };

    // ∂E/∂(α, β, γ) = −w(1−w) E_x (1, w−½, (w−½)²), so one trial of α gives all three slopes, and
    // they hardly change.
    let plain = deviations(&Vector::zeros(3))?;
    let mut parameters = Vector::from(vec![TRIAL, 0.0, 0.0]);
    let mut residual = deviations(&parameters)?;
    let slopes = Matrix::from_shape_fn((weights.len(), 3), |(point, power)| {
        (residual[point] - plain[point]) / TRIAL * (weights[point] - 0.5).powi(power as i32)
    });

    // Gauss–Newton steps with those slopes.
    for _ in 0..MOST_ROUNDS {
        let step =
            solve_symmetric(&slopes.t().dot(&slopes), &slopes.t().dot(&residual), FIT_CUTOFF);
        parameters -= &step;
        if largest(&step) < TOLERANCE {
            return Ok([0, 1, 2].map(|index| (parameters[index] * ROUNDING).round() / ROUNDING));
        }
        residual = deviations(&parameters)?;
    }
    Err(Error::convergence(format!(
        "the fit of exchange_curvature has not settled after {MOST_ROUNDS} rounds"
    )))
}
