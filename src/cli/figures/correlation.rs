//! The ensemble correlation energy against the weight.

use itertools::Itertools;

use super::{dimer, hydrogen, solve, steps};
use crate::error::Result;
use crate::io::plot::{Panel, Series, Stroke};
use crate::job::Results;

type Curve = (&'static str, Stroke, fn(&Results) -> Option<f64>);

const CURVES: [Curve; 5] = [
    ("exact", Stroke::Solid, |results| results.energy_terms.as_ref()?.correlation),
    ("GS-ec", Stroke::Dashed, |results| results.exact.correlation_models.as_ref()?.gs_ec),
    ("GS-ic", Stroke::Dashed, |results| results.exact.correlation_models.as_ref()?.gs_ic),
    ("state-driven", Stroke::Solid, |results| results.exact.state_driven_correlation),
    ("density-driven", Stroke::Solid, |results| results.density_driven_correlation),
];

fn panel(
    memory: usize,
    title: String,
    system: &str,
    unit: &str,
    count: usize,
    curves: &[Curve],
) -> Result<Panel> {
    let weights = steps(0.0, 0.5, count);
    let runs: Vec<Results> = weights
        .iter()
        .map(|&weight| solve(memory, system, "method.functional = 'exact'", weight))
        .try_collect()?;
    let series = curves.iter().map(|&(label, stroke, value)| {
        Series::new(
            label,
            stroke,
            weights
                .iter()
                .zip(&runs)
                .map(|(&weight, run)| (weight, value(run).unwrap_or(f64::NAN))),
        )
    });
    Ok(Panel::new(title, "weight w", format!("correlation energy {unit}"), series.collect()))
}

/// The regimes are pairs of U and Δv.
fn dimer_panels(memory: usize, regimes: [(f64, f64); 4], curves: &[Curve]) -> Result<Vec<Panel>> {
    let draw = |(u, asymmetry)| {
        panel(
            memory,
            format!("U/t = {u}, Δv/t = {asymmetry}"),
            &dimer(u, asymmetry),
            "/ t",
            50,
            curves,
        )
    };
    regimes.into_iter().map(draw).collect()
}

pub fn dimer_models(memory: usize) -> Result<Vec<Panel>> {
    dimer_panels(memory, [(1.0, 0.1), (1.0, 1.0), (1.0, 5.0), (5.0, 5.0)], &CURVES[..3])
}

pub fn dimer_split(memory: usize) -> Result<Vec<Panel>> {
    dimer_panels(memory, [(1.0, 0.5), (1.0, 1.0), (5.0, 5.0), (5.0, 10.0)], &CURVES)
}

pub fn molecular_split(memory: usize) -> Result<Vec<Panel>> {
    let basis = "aug-cc-pvtz";
    let helium = ("He".to_owned(), format!("molecule.atoms = 'He 0 0 0'\nbasis.name = '{basis}'"));
    let molecules =
        [1.4, 4.0].map(|distance| (format!("H2 at {distance} bohr"), hydrogen(distance, basis)));
    std::iter::once(helium)
        .chain(molecules)
        .map(|(title, system)| panel(memory, title, &system, "(Eh)", 10, &CURVES))
        .collect()
}
