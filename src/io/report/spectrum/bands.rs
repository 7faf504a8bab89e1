//! The plot of a spectrum: broadened bands over a stick for each state.

use itertools::Itertools;

use super::excitation::{Excitation, FLAG, excited, is_flagged};
use crate::io::plot::{Panel, Series, Stroke};
use crate::io::schema::StateResult;

/// The standard deviation of a band, in eV.
const BAND_WIDTH: f64 = 0.15;
/// How far the axis runs past the outermost states, in eV: four band widths.
const MARGIN: f64 = 0.6;
const CURVE_STEPS: u32 = 400;
/// Sticks start this share of the plot's height below the axis, so that dark states show.
const STICK_DEPTH: f64 = 0.06;
/// The height of a plot whose states are all dark.
const LEAST_HEIGHT: f64 = 0.01;

/// None if there is no excited state.
pub fn panel(title: &str, states: &[StateResult], is_mixed: bool) -> Option<Panel> {
    let energies = excited(states).map(|state| state.excitation_energy_ev);
    let (low, high) = energies.minmax().into_option()?;
    let span = high - low + 2.0 * MARGIN;
    let curve = (0..=CURVE_STEPS).map(|step| {
        let energy = low - MARGIN + span * f64::from(step) / f64::from(CURVE_STEPS);
        (energy, absorption(states, energy))
    });
    let mut series = vec![Series::new("", Stroke::Solid, curve)];

    let foot = -STICK_DEPTH * excited(states).map(strength).fold(LEAST_HEIGHT, f64::max);
    let kinds = [
        (Excitation::Singlet, "singlets"),
        (Excitation::Triplet, "triplets"),
        (Excitation::Double, "doubles"),
    ];
    for (kind, name) in kinds {
        let belongs =
            |state: &&StateResult| Excitation::of(state) == Some(kind) && !is_flagged(state);
        series.push(Series::new(name, Stroke::Solid, sticks(states.iter().filter(belongs), foot)));
    }
    let flagged = excited(states).filter(|state| is_flagged(state));
    series.push(Series::new(FLAG, Stroke::Dashed, sticks(flagged, foot)));
    series.retain(|series| !series.points.is_empty());
    let height = if is_mixed { "oscillator strength" } else { "oscillator strength (approximate)" };
    Some(Panel::new(title, "excitation energy (eV)", height, series))
}

fn strength(state: &StateResult) -> f64 {
    state.spectrum.oscillator_strength.unwrap_or(0.0)
}

/// Σ f_I exp(−(E − E_I)² / 2σ²).
fn absorption(states: &[StateResult], energy: f64) -> f64 {
    let band = |state: &StateResult| {
        let offset = (energy - state.excitation_energy_ev) / BAND_WIDTH;
        strength(state) * (-0.5 * offset.powi(2)).exp()
    };
    excited(states).map(band).sum()
}

/// A line for each state, from `foot` to its strength, with a break after it.
fn sticks<'a>(states: impl Iterator<Item = &'a StateResult>, foot: f64) -> Vec<(f64, f64)> {
    let stick = |state: &StateResult| {
        [foot, strength(state), f64::NAN].map(|height| (state.excitation_energy_ev, height))
    };
    states.flat_map(stick).collect()
}
