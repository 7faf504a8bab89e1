//! `[ensemble]` and `[[state]]`.

use itertools::Itertools;

use super::section::Section;
use super::tree::Value;
use super::{Node, Reader};
use crate::energy::{Method, Scheme};
use crate::error::Result;
use crate::job::{OrbitalName, StateInput, Strategy, StrategyInput};
use crate::states::Kind;
use crate::system::SystemInput;

const MOST_STATES: usize = 200;
const SPINS: [&str; 8] =
    ["singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet", "octet"];

impl Reader<'_> {
    pub(super) fn ensemble(
        &mut self,
        system: &SystemInput,
        method: &Method,
    ) -> Result<(Kind, Strategy, StrategyInput, Vec<StateInput>)> {
        let nodes = match self.document.root.get("state") {
            Some(Node { value: Value::Array(nodes), .. }) if nodes.len() <= MOST_STATES => {
                &nodes[..]
            }
            Some(node) => {
                return Err(node.location.error(format!(
                    "each state is a [[state]] table, in double brackets, up to {MOST_STATES}"
                )));
            }
            None => &[],
        };
        let keys = ["label", "from", "to", "spin", "weight", "exchange_curvature"];
        let mut sections: Vec<Section> = nodes
            .iter()
            .map(|node| Section::new(Some(node), "[[state]]", &keys, &node.location))
            .try_collect()?;
        let mut states: Vec<StateInput> =
            sections.iter_mut().map(|section| read_state(section, system, method)).try_collect()?;
        name_states(&mut states)?;

        let mut section = self.section(
            "[ensemble]",
            &[&["kind", "strategy"][..], &super::paths::STRATEGY_KEYS].concat(),
        )?;
        let charged = states.iter().find(|state| state.from.len() != state.to.len());
        let kinds = [Kind::Gok, Kind::NCentered, Kind::Pplb];
        let kind =
            section.read_or("kind", kinds[usize::from(charged.is_some())], |node, key| {
                node.choice(key, &kinds)
            })?;
        if let Some(state) = charged.filter(|_| kind == Kind::Gok) {
            return Err(state.location.error(
                "a GOK ensemble holds only neutral states; use kind = \"n-centered\" or \"pplb\"",
            ));
        }
        let strategy = section.choice(
            "strategy",
            &[
                Strategy::Weights,
                Strategy::PureStates,
                Strategy::ZeroWeight,
                Strategy::Lim,
                Strategy::Boltzmann,
            ],
        )?;
        let strategy_input = super::paths::strategy_input(&mut section)?;
        assign_weights(&mut states, &sections, kind, system.electrons(), strategy)?;
        self.finish("ensemble", section);
        for (section, state) in sections.iter_mut().zip(&states) {
            section.record("label", &state.label);
            section.record("weight", state.weight);
        }
        self.resolved
            .insert("state".into(), sections.into_iter().map(|section| section.resolved).collect());
        Ok((kind, strategy, strategy_input, states))
    }
}

fn read_state(section: &mut Section, system: &SystemInput, method: &Method) -> Result<StateInput> {
    let label = section.text("label")?.unwrap_or_default();
    if label.chars().any(char::is_control) || label.len() > 200 {
        return Err(section.error("label", "a label must be one short line"));
    }
    let (from, to) =
        (read_orbitals(section, "from", system)?, read_orbitals(section, "to", system)?);
    let spin = section.read("spin", |node, key| node.choice(key, &SPINS))?;
    let state = StateInput {
        label,
        multiplicity: spin
            .and_then(|spin| SPINS.iter().position(|known| *known == spin))
            .map(|index| index + 1),
        weight: section.read("weight", read_weight)?.unwrap_or(f64::NAN),
        exchange_curvature: section
            .read("exchange_curvature", |node, key| node.triple(key, -100.0..=100.0))?,
        location: section.location("").clone(),
        from,
        to,
    };
    let electrons = state.electrons(system.electrons());
    if spin.is_none() && system.multiplicity() == 1 {
        section.record("spin", SPINS[electrons % 2]);
    }
    let slater = method.scheme == Scheme::EnsembleDensity
        && method.functional.kernels.iter().any(|(_, kernel)| kernel.is_slater_exchange());
    let faults = [
        ("from", state.from.is_empty() && state.to.is_empty(), "a state needs `from`, `to` or both".into()),
        (
            "from",
            state.from.len() > system.electrons(),
            format!("there are only {} electrons to remove", system.electrons()),
        ),
        (
            "spin",
            state.multiplicity.is_some_and(|multiplicity| (multiplicity + electrons).is_multiple_of(2)),
            format!("this spin does not fit {electrons} electrons"),
        ),
        (
            "from",
            method.finite_gas() != 0.0 && electrons != system.electrons(),
            "eLDA and eVWN5 have no parameters for charged states".into(),
        ),
        (
            "exchange_curvature",
            state.exchange_curvature.is_some() && !slater,
            "exchange_curvature scales Slater exchange in the ensemble-density scheme, and this method has none".into(),
        ),
    ];
    match faults.into_iter().find(|(_, fault, _)| *fault) {
        Some((key, _, cause)) => Err(section.error(key, cause)),
        None => Ok(state),
    }
}

fn read_weight(node: &Node, key: &str) -> Result<f64> {
    match node.number(key, f64::MIN..=f64::MAX)? {
        weight if weight < 0.0 => {
            Err(node.location.error(format!("the weight {weight} is negative")))
        }
        weight => Ok(weight),
    }
}

fn read_orbitals(
    section: &mut Section,
    key: &str,
    system: &SystemInput,
) -> Result<Vec<OrbitalName>> {
    let name = |node: &Node| match node.value {
        Value::Integer(number) => Ok(number.to_string()),
        _ => node.text(key),
    };
    let names: Option<Vec<String>> = section.read(key, |node, _| match &node.value {
        Value::Array(items) if items.len() > 2 => {
            Err(node.location.error(format!("{key} takes one orbital or two")))
        }
        Value::Array(items) => items.iter().map(name).collect(),
        _ => Ok(vec![name(node)?]),
    })?;
    let parse = |text: &String| {
        OrbitalName::parse(text, system.spins()[0], system.size())
            .map_err(|cause| section.error(key, cause))
    };
    names.iter().flatten().map(parse).collect()
}

/// Gives the states without a label one such as S1, T2, D1 or cation.
fn name_states(states: &mut [StateInput]) -> Result<()> {
    for index in 0..states.len() {
        let (state, earlier) = (&states[index], &states[..index]);
        if !state.label.is_empty()
            && (state.label == "ground" || earlier.iter().any(|other| other.label == state.label))
        {
            return Err(state.location.error(format!("the label {:?} is used twice", state.label)));
        }
        let stem = match (state.from.len().cmp(&state.to.len()), state.multiplicity) {
            (std::cmp::Ordering::Greater, _) => "cation",
            (std::cmp::Ordering::Less, _) => "anion",
            (_, Some(3)) => "T",
            _ if state.level() == 2 => "D",
            _ => "S",
        };
        let numbered = (1..).map(|number| {
            if stem.len() > 1 && number == 1 { stem.into() } else { format!("{stem}{number}") }
        });
        let unused = numbered
            .into_iter()
            .find(|label: &String| states.iter().all(|other| other.label != *label));
        if states[index].label.is_empty() {
            states[index].label = unused.unwrap_or_default();
        }
    }
    Ok(())
}

/// Equal weights if none is given. Either way w₀ = 1 − Σ r_I w_I must not be negative.
fn assign_weights(
    states: &mut [StateInput],
    sections: &[Section],
    kind: Kind,
    electrons: usize,
    strategy: Strategy,
) -> Result<()> {
    let ratio = |state: &StateInput| kind.ratio(state.electrons(electrons), electrons);
    if states.iter().all(|state| state.weight.is_nan()) {
        let equal = 1.0 / (1.0 + states.iter().map(ratio).sum::<f64>());
        states.iter_mut().for_each(|state| state.weight = equal);
    }
    if let Some(state) = states.iter().find(|state| state.weight.is_nan()) {
        return Err(state
            .location
            .error("this state has no weight, but others do; give all weights or none"));
    }
    if let Some(state) = states.iter().find(|state| state.weight > 1e3) {
        return Err(state.location.error(format!("the weight {} is too large", state.weight)));
    }
    let ground = 1.0 - states.iter().map(|state| ratio(state) * state.weight).sum::<f64>();
    match sections.last() {
        Some(last) if ground < -1e-12 && strategy != Strategy::PureStates => {
            let rule =
                if kind == Kind::NCentered { "1 - sum of (N_I/N) w_I" } else { "1 - sum of w_I" };
            Err(last.error(
                "weight",
                format!(
                    "the weights leave the ground state a negative weight, {rule} = {ground:.6}"
                ),
            ))
        }
        _ => Ok(()),
    }
}
