//! `[ensemble]`: the kind of ensemble, its weights, and the strategy that may replace them.

use super::reader::Reader;
use super::section::Section;
use super::states::{self, Entry, is_charged};
use crate::energy::Method;
use crate::error::Result;
use crate::io::schema::spelling;
use crate::orbitals::StateInput;
use crate::states::Kind;
use crate::system::SystemInput;
use crate::tasks::{Calculation, Strategy, StrategyInput};

const KEYS: [&str; 3] = ["kind", "strategy", "temperature"];
const STRATEGIES: [Strategy; 5] = [
    Strategy::Weights,
    Strategy::PureStates,
    Strategy::ZeroWeight,
    Strategy::Lim,
    Strategy::Boltzmann,
];
/// An N-centered ion's weight may exceed 1, but nothing needs it to go this far.
pub const LARGEST_WEIGHT: f64 = 1e3;
/// Weights that are meant to sum to 1 may miss it by this much.
pub const WEIGHT_ROUNDING: f64 = 1e-12;

/// What `[ensemble]` and `[[state]]` say together.
pub struct EnsembleInput {
    pub kind: Kind,
    pub strategy: Strategy,
    pub strategy_input: StrategyInput,
    pub states: Vec<StateInput>,
}

impl Reader<'_> {
    pub(super) fn ensemble(
        &mut self,
        system: &SystemInput,
        method: &Method,
    ) -> Result<EnsembleInput> {
        let mut entries = states::read(self.document, (system, &self.atom_numbers), method)?;
        let mut section = self.document.section("ensemble", &KEYS)?;
        let kind = read_kind(&mut section, &entries)?;
        let strategy = section.choice("strategy", &STRATEGIES)?;
        let temperature = read_temperature(&mut section, strategy)?;
        settle_weights(&mut entries, kind, system.electrons(), strategy)?;
        self.finish("ensemble", section);

        let mut states = Vec::new();
        let mut tables = Vec::new();
        for Entry { mut section, state, .. } in entries {
            section.record("label", &state.label);
            section.record("weight", state.weight);
            tables.push(section.resolved);
            states.push(state);
        }
        self.resolved.insert("state".into(), tables.into());
        Ok(EnsembleInput { kind, strategy, strategy_input: StrategyInput { temperature }, states })
    }

    /// Refuses what a strategy that sets the weights cannot give.
    pub(super) fn check_strategy(&mut self, calculation: &Calculation) -> Result<()> {
        let Calculation { strategy, properties, states, .. } = calculation;
        if matches!(strategy, Strategy::Weights | Strategy::PureStates) {
            return Ok(());
        }
        let location = self.document.location("ensemble", "strategy");
        if properties.gradients {
            check_gradients(*strategy).map_err(|cause| location.error(cause))?;
        }
        if *strategy == Strategy::Lim && properties.densities {
            let cause = "strategy \"lim\" interpolates only energies, so it gives no densities";
            return Err(location.error(cause));
        }
        if *strategy == Strategy::Boltzmann && states.iter().any(is_charged) {
            return Err(location.error("Boltzmann weights are for neutral states only"));
        }

        let tables = self.document.root.get("state").into_iter();
        if tables.flat_map(|node| node.one_or_many()).any(|table| table.get("weight").is_some()) {
            self.notes.push(format!(
                "strategy {:?} sets the weights, so those of the input are not used",
                spelling(strategy)
            ));
        }
        Ok(())
    }
}

/// Whether the strategy's energies have nuclear gradients.
pub fn check_gradients(strategy: Strategy) -> std::result::Result<(), String> {
    match strategy {
        Strategy::Weights | Strategy::PureStates | Strategy::ZeroWeight => Ok(()),
        Strategy::Lim | Strategy::Boltzmann => Err(format!(
            "strategy {:?} has no gradients; use \"weights\" or \"pure-states\"",
            spelling(&strategy)
        )),
    }
}

fn read_kind(section: &mut Section, entries: &[Entry]) -> Result<Kind> {
    let ion = entries.iter().map(|entry| &entry.state).find(|state| is_charged(state));
    let default = if ion.is_some() { Kind::NCentered } else { Kind::Gok };
    let kind = section.choice_or("kind", default, &[Kind::Gok, Kind::NCentered, Kind::Pplb])?;
    match ion {
        Some(ion) if kind == Kind::Gok => Err(ion.location.error(
            "a GOK ensemble holds only neutral states; use kind = \"n-centered\" or \"pplb\"",
        )),
        _ => Ok(kind),
    }
}

fn read_temperature(section: &mut Section, strategy: Strategy) -> Result<Option<f64>> {
    // A value out of range is most likely in kelvin.
    let advice = "temperature is kT in hartree, from 1e-6 to 100; 0.1 is 31578 kelvin";
    let temperature = section.number("temperature", 1e-6..=100.0);
    let temperature = temperature.map_err(|_| section.error("temperature", advice))?;

    let thermal = strategy == Strategy::Boltzmann;
    section.refuse_if(
        thermal && temperature.is_none(),
        "strategy",
        "Boltzmann weights need `temperature`, which is kT in hartree",
    )?;
    section.refuse_if(
        !thermal && temperature.is_some(),
        "temperature",
        "temperature belongs to strategy = \"boltzmann\"",
    )?;
    Ok(temperature)
}

/// Equal weights if none is given. Either way w₀ = 1 − Σ r_I w_I must not be negative.
fn settle_weights(
    entries: &mut [Entry],
    kind: Kind,
    electrons: usize,
    strategy: Strategy,
) -> Result<()> {
    let ratio = |entry: &Entry| kind.ratio(entry.state.electrons(electrons), electrons);
    if entries.iter().all(|entry| !entry.weighted) {
        // w₀ = w_I = 1 / (1 + Σ r_I).
        let equal = 1.0 / (1.0 + entries.iter().map(ratio).sum::<f64>());
        for entry in entries.iter_mut() {
            entry.state.weight = equal;
        }
    } else if let Some(Entry { state, .. }) = entries.iter().find(|entry| !entry.weighted) {
        let cause = "this state has no weight, but others do; give all weights or none";
        return Err(state.location.error(cause));
    }
    for Entry { state, .. } in entries.iter() {
        if state.weight > LARGEST_WEIGHT {
            return Err(state.location.error(format!("the weight {} is too large", state.weight)));
        }
    }

    let Some(last) = entries.last() else { return Ok(()) };
    let taken: f64 = entries.iter().map(|entry| ratio(entry) * entry.state.weight).sum();
    let ground = 1.0 - taken;
    let rule = if kind == Kind::NCentered { "1 - sum of (N_I/N) w_I" } else { "1 - sum of w_I" };
    last.section.refuse_if(
        ground < -WEIGHT_ROUNDING && strategy != Strategy::PureStates,
        "weight",
        format!("the weights leave the ground state a negative weight, {rule} = {ground:.6}"),
    )
}
