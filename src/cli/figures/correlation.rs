//! The ensemble correlation energy against the weight.

use super::jobs::{dimer, hydrogen, solve, steps};
use crate::error::Result;
use crate::io::plot::{Panel, Series, Stroke};
use crate::io::schema::Results;

/// A name, a stroke, and the number that it shows.
type Curve = (&'static str, Stroke, fn(&Results) -> Option<f64>);

const CURVES: [Curve; 5] = [
    ("exact", Stroke::Solid, |results| results.energy_terms.as_ref()?.correlation),
    ("GS-ec", Stroke::Dashed, |results| results.exact.correlation_models.as_ref()?.gs_ec),
    ("GS-ic", Stroke::Dashed, |results| results.exact.correlation_models.as_ref()?.gs_ic),
    ("state-driven", Stroke::Solid, |results| results.exact.state_driven_correlation),
    ("density-driven", Stroke::Solid, |results| results.density_driven_correlation),
];

/// The steps from weight 0 to ½. A molecule's cost far more.
const DIMER_STEPS: usize = 50;
const MOLECULE_STEPS: usize = 10;

fn series(memory: usize, system: &str, count: usize, curves: &[Curve]) -> Result<Vec<Series>> {
    let mut runs = Vec::new();
    for weight in steps(0.0, 0.5, count) {
        runs.push((weight, solve(memory, system, "method.functional = 'exact'", weight)?));
    }
    let draw = |&(label, stroke, value): &Curve| {
        let points = runs.iter().map(|(weight, run)| (*weight, value(run).unwrap_or(f64::NAN)));
        Series::new(label, stroke, points)
    };
    Ok(curves.iter().map(draw).collect())
}

/// The regimes are pairs of U and Δv.
fn dimer_panels(memory: usize, regimes: [(f64, f64); 4], curves: &[Curve]) -> Result<Vec<Panel>> {
    let mut panels = Vec::new();
    for (repulsion, asymmetry) in regimes {
        let title = format!("U/t = {repulsion}, Δv/t = {asymmetry}");
        let series = series(memory, &dimer(repulsion, asymmetry), DIMER_STEPS, curves)?;
        panels.push(Panel::new(title, "weight w", "correlation energy / t", series));
    }
    Ok(panels)
}

pub fn dimer_models(memory: usize) -> Result<Vec<Panel>> {
    dimer_panels(memory, [(1.0, 0.1), (1.0, 1.0), (1.0, 5.0), (5.0, 5.0)], &CURVES[..3])
}

pub fn dimer_split(memory: usize) -> Result<Vec<Panel>> {
    dimer_panels(memory, [(1.0, 0.5), (1.0, 1.0), (5.0, 5.0), (5.0, 10.0)], &CURVES)
}

pub fn molecular_split(memory: usize) -> Result<Vec<Panel>> {
    let basis = "aug-cc-pvtz";
    let systems = [
        ("He", format!("molecule.atoms = 'He 0 0 0'\nbasis.name = '{basis}'")),
        ("H2 at 1.4 bohr", hydrogen(1.4, basis)),
        ("H2 at 4 bohr", hydrogen(4.0, basis)),
    ];
    let mut panels = Vec::new();
    for (title, system) in systems {
        let series = series(memory, &system, MOLECULE_STEPS, &CURVES)?;
        panels.push(Panel::new(title, "weight w", "correlation energy (Eh)", series));
    }
    Ok(panels)
}
