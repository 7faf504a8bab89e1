//! The α, β and γ that make the exchange-only ensemble energy linear in one state's weight.

use super::trail::{Trail, weighted};
use crate::error::{Error, Result};
use crate::job::Properties;
use crate::linalg::{Matrix, Vector, largest, solve_symmetric};
use crate::workflows::Context;

/// The weights 0 to 1 are cut into this many steps.
const INTERVALS: usize = 10;
const TRIAL: f64 = 0.3;
const TOLERANCE: f64 = 1e-4;
const MOST_ROUNDS: usize = 12;

/// Least squares over the ensembles of the ground state and this state alone, with Slater exchange only.
pub fn fit(context: &mut Context, state: usize) -> Result<[f64; 3]> {
    let mut job = context.job.clone();
    job.calculation.states = vec![job.calculation.states[state].clone()];
    job.calculation.properties = Properties::default();
    (job.calculation.method.functional, job.calculation.method.ensemble_correlation) =
        ("slater".into(), None);
    let weights = Vector::from_shape_fn(INTERVALS + 1, |point| point as f64 / INTERVALS as f64);
    let mut round = 0;
    let mut deviations = |parameters: &Vector| {
        job.calculation.states[0].exchange_curvature =
            Some([0, 1, 2].map(|index| parameters[index]));
        round += 1;
        let (mut trail, mut energies) = (Trail::default(), Vector::zeros(weights.len()));
        for (&weight, energy) in weights.iter().zip(&mut energies) {
            let name = format!("exchange fit, round {round}, weight {weight}");
            let visit = trail
                .visit(context, &name, &weighted(&job, [weight]))?
                .converged(&format!("the {name}"))?;
            trail.keep(&visit);
            *energy = visit.results.ensemble_energy.unwrap_or(f64::NAN);
        }
        Ok(&energies - energies[0] - &weights * (energies[INTERVALS] - energies[0]))
    };
    // ∂E/∂(α, β, γ) = −w(1−w) E_x (1, w−½, (w−½)²), so one trial of α gives all three slopes, and they hardly change.
    let mut parameters = Vector::from(vec![TRIAL, 0.0, 0.0]);
    let (plain, mut residual) = (deviations(&Vector::zeros(3))?, deviations(&parameters)?);
    let slopes = Matrix::from_shape_fn((weights.len(), 3), |(point, power)| {
        (residual[point] - plain[point]) / TRIAL * (weights[point] - 0.5).powi(power as i32)
    });
    for _ in 0..MOST_ROUNDS {
        let step = solve_symmetric(&slopes.t().dot(&slopes), &slopes.t().dot(&residual), 1e-12);
        parameters -= &step;
        if largest(&step) < TOLERANCE {
            return Ok([0, 1, 2].map(|index| (parameters[index] * 1e6).round() / 1e6));
        }
        residual = deviations(&parameters)?;
    }
    Err(Error::convergence(format!(
        "the fit of exchange_curvature has not settled after {MOST_ROUNDS} rounds"
    )))
}
