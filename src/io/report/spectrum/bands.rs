//! The plots of a spectrum: broadened bands over a stick for each level.

use itertools::Itertools;

use super::excitation::{FLAG, excited, is_flagged, series_of};
use crate::io::plot::{Panel, Series, Stroke};
use crate::io::schema::{Line, Results, StateResult};

/// The standard deviation of a band, in eV.
const BAND_WIDTH: f64 = 0.15;
/// How far the axis runs past the outermost levels, in eV: four band widths.
const MARGIN: f64 = 0.6;
const CURVE_STEPS: u32 = 600;
/// Sticks start this share of the plot's height below the axis, so that dark states show.
const STICK_DEPTH: f64 = 0.06;
/// The height of a plot whose states are all dark.
const LEAST_HEIGHT: f64 = 0.01;

/// Levels that share a line of the legend, each as its energy in eV and its height.
struct Sticks {
    name: String,
    stroke: Stroke,
    levels: Vec<(f64, f64)>,
}

impl Sticks {
    fn new(name: &str, stroke: Stroke, levels: impl Iterator<Item = (f64, f64)>) -> Self {
        Self { name: name.into(), stroke, levels: levels.collect() }
    }
}

/// None if there is no excited state.
pub fn absorption(title: &str, states: &[StateResult], is_mixed: bool) -> Option<Panel> {
    let level = |state: &StateResult| {
        (state.excitation_energy_ev, state.spectrum.oscillator_strength.unwrap_or(0.0))
    };
    let mut groups = Vec::new();
    for series in excited(states).filter_map(series_of).sorted().dedup() {
        let own =
            states.iter().filter(|state| series_of(state) == Some(series) && !is_flagged(state));
        groups.push(Sticks::new(&series.to_string(), Stroke::Solid, own.map(level)));
    }
    let flagged = excited(states).filter(|state| is_flagged(state));
    groups.push(Sticks::new(FLAG, Stroke::Dashed, flagged.map(level)));
    let height = if is_mixed { "oscillator strength" } else { "oscillator strength (approximate)" };
    Some(Panel::new(title, "excitation energy (eV)", height, bands(groups)?))
}

/// A panel for the cation's levels and one for the anion's, if there are several, and one for the
/// core's.
pub fn photoelectrons(title: &str, results: &Results) -> Vec<Panel> {
    let sticks = |name, stroke, lines: &Option<Vec<Line>>| {
        let level = |line: &Line| (line.energy_ev, line.dyson_norm * line.degeneracy as f64);
        Sticks::new(name, stroke, lines.iter().flatten().map(level))
    };
    let cation = vec![
        sticks("cation", Stroke::Solid, &results.ionizations),
        sticks("satellites", Stroke::Dashed, &results.satellites),
    ];
    let anion = vec![sticks("anion", Stroke::Solid, &results.attachments)];
    let cores = results.core_levels.iter().flatten().map(|level| (level.binding_energy_ev, 1.0));
    let core = vec![Sticks::new("1s", Stroke::Solid, cores)];
    let panel = |(groups, least, height): (Vec<Sticks>, usize, &str)| {
        let series = (groups[0].levels.len() >= least).then(|| bands(groups))??;
        Some(Panel::new(title, "binding energy (eV)", height, series))
    };
    let norms = "Dyson norm, over all partners";
    [(cation, 2, norms), (anion, 2, norms), (core, 1, "atoms")]
        .into_iter()
        .filter_map(panel)
        .collect()
}

/// The curve Σ h_I exp(−(E − E_I)² / 2σ²), and then each group's sticks. None without any.
fn bands(groups: Vec<Sticks>) -> Option<Vec<Series>> {
    let all = groups.iter().flat_map(|group| group.levels.clone()).collect_vec();
    let (low, high) = all.iter().map(|&(energy, _)| energy).minmax().into_option()?;
    let span = high - low + 2.0 * MARGIN;
    let curve = (0..=CURVE_STEPS).map(|step| {
        let energy = low - MARGIN + span * f64::from(step) / f64::from(CURVE_STEPS);
        let band = |&(centre, height): &(f64, f64)| {
            height * (-0.5 * ((energy - centre) / BAND_WIDTH).powi(2)).exp()
        };
        (energy, all.iter().map(band).sum())
    });
    let mut series = vec![Series::new("", Stroke::Solid, curve)];

    // A stick runs from the foot to its height, with a break after it.
    let foot = -STICK_DEPTH * all.iter().map(|&(_, height)| height).fold(LEAST_HEIGHT, f64::max);
    let stick = |(energy, height): (f64, f64)| [foot, height, f64::NAN].map(|end| (energy, end));
    for Sticks { name, stroke, levels } in groups.into_iter().filter(|own| !own.levels.is_empty()) {
        series.push(Series::new(name, stroke, levels.into_iter().flat_map(stick)));
    }
    Some(series)
}
