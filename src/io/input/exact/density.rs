//! The density at which the exact functionals are wanted.

use std::ops::RangeInclusive;

use crate::error::Result;
use crate::io::input::ensemble::{LARGEST_WEIGHT, WEIGHT_ROUNDING};
use crate::io::input::section::Section;
use crate::io::input::tree::Value;
use crate::system::{Lattice, SystemInput};
use crate::tasks::Calculation;
use crate::tasks::exact::Density;

/// Any number is read; whether an ensemble can have it is for the solver to say.
const OCCUPATIONS: RangeInclusive<f64> = -1e6..=1e6;
/// How far occupations that were copied from a report may miss the number of electrons.
const PRINTED_ROUNDING: f64 = 1e-6;

pub fn read(section: &mut Section, calculation: &Calculation) -> Result<Density> {
    if let Some(weights) = section.numbers("density_weights", 0.0..=LARGEST_WEIGHT)? {
        check_weights(section, calculation, &weights)?;
        return Ok(Density::Weights(weights));
    }
    let Some(node) = section.get("density") else { return Ok(Density::Exact) };
    match (&node.value, &calculation.system) {
        (Value::Text(_), _) | (_, SystemInput::Molecule(_)) => {
            section.choice("density", &["exact"])?;
            Ok(Density::Exact)
        }
        (Value::Array(_), SystemInput::Lattice(lattice)) => {
            sites(section, lattice, &node.numbers("density", OCCUPATIONS)?)
        }
        // One number is the first site of a dimer.
        (_, SystemInput::Lattice(lattice)) => {
            let first = node.number("density", OCCUPATIONS)?;
            sites(section, lattice, &[first, lattice.electrons as f64 - first])
        }
    }
}

fn check_weights(section: &Section, calculation: &Calculation, weights: &[f64]) -> Result<()> {
    let Calculation { system, kind, states, .. } = calculation;
    let electrons = system.electrons();
    let ratios = states.iter().map(|state| kind.ratio(state.electrons(electrons), electrons));
    let taken: f64 = ratios.zip(weights).map(|(ratio, weight)| ratio * weight).sum();
    section.refuse_if(
        section.has("density") || weights.len() != states.len() || taken > 1.0 + WEIGHT_ROUNDING,
        "density_weights",
        "density_weights replaces density, has one weight a [[state]], and leaves the ground \
         state's not negative",
    )
}

/// Spreads the rounding error over the sites, so that the sum is exact.
fn sites(section: &mut Section, lattice: &Lattice, occupations: &[f64]) -> Result<Density> {
    let sites = lattice.potential.len();
    let excess = occupations.iter().sum::<f64>() - lattice.electrons as f64;
    section.refuse_if(
        occupations.len() != sites || excess.abs() > PRINTED_ROUNDING,
        "density",
        format!("density needs {sites} site occupations that sum to {}", lattice.electrons),
    )?;
    section.record("density", occupations);
    let share = excess / sites as f64;
    Ok(Density::Sites(occupations.iter().map(|occupation| occupation - share).collect()))
}
