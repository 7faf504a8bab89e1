//! Scans that set the weights: those of chosen states, or the number of electrons.

use itertools::Itertools;

use super::range;
use super::sweep::Sweep;
use crate::energy::Scheme;
use crate::error::{Location, Result};
use crate::io::input::ensemble::LARGEST_WEIGHT;
use crate::io::input::labels::find_state;
use crate::io::input::section::Section;
use crate::io::input::states::is_charged;
use crate::io::input::tree::{Node, Value};
use crate::io::schema::spelling;
use crate::orbitals::{OrbitalName, StateInput};
use crate::states::Kind;
use crate::tasks::scan::Variable;
use crate::tasks::{Calculation, Job, Strategy};
use crate::xc::{Functional, Role};

/// A weight such as 0.333333334 is taken for the largest possible one, and not refused.
const TYPED_ROUNDING: f64 = 1e-9;
/// By default the electron number goes in steps of a tenth.
const STEPS_AN_ELECTRON: f64 = 10.0;
const POINTS_OVER_TWO_ELECTRONS: u32 = 21;

fn check_strategy(section: &Section, key: &str, strategy: Strategy) -> Result<()> {
    let name = spelling(&strategy);
    let cause =
        format!("this scan sets the weights, and so does strategy {name:?}; use \"weights\"");
    section.refuse_if(strategy != Strategy::Weights, key, cause)
}

/// The common weight w of some states. The ground state is left w₀ = room − rate · w.
pub fn of_states(section: &mut Section, calculation: &Calculation) -> Result<Sweep> {
    let Calculation { system, kind, strategy, states, .. } = calculation;
    check_strategy(section, "weight", *strategy)?;
    let cause = "REKS finds its own weights; leave out [reks]";
    section.refuse_if(calculation.reks.is_some(), "weight", cause)?;
    let node = section.require("weight", section.get("weight"))?;
    let swept = swept_states(node, calculation)?;
    let labels = swept.iter().map(|&state| states[state].label.as_str()).collect_vec();
    section.record("weight", &labels);

    let electrons = system.electrons();
    let ratio = |state: usize| kind.ratio(states[state].electrons(electrons), electrons);
    let others = (0..states.len()).filter(|state| !swept.contains(state));
    let taken: f64 = others.map(|state| ratio(state) * states[state].weight).sum();
    let room = (1.0 - taken).max(0.0);
    let rate: f64 = swept.iter().map(|&state| ratio(state)).sum();
    let largest = room / rate;

    // By default, up to where the ground state has as much weight as each swept state.
    let defaults = [0.0, room / (1.0 + rate)];
    let mut values = range::values(section, 0.0..=LARGEST_WEIGHT, Some(defaults))?;
    let key = if section.has("values") { "values" } else { "to" };
    for value in &mut values {
        if *value * rate > room + TYPED_ROUNDING {
            let cause = format!(
                "a weight of {value} leaves the ground state a negative one; with the other \
                 states' weights the most is {largest:.6}"
            );
            return Err(section.error(key, cause));
        }
        *value = value.min(largest);
    }
    let name = format!("weight of {}", labels.join(", "));
    Ok(Sweep { variable: Variable::Weight(swept), name, values })
}

/// Indices among the excited states. `true` means all, and so does "all" unless a state has that label.
fn swept_states(node: &Node, calculation: &Calculation) -> Result<Vec<usize>> {
    let find = |name: &Node| find_state(name, "weight", calculation);
    let means_all = |name: &Node| match &name.value {
        Value::Boolean(all) => *all,
        Value::Text(text) => text.eq_ignore_ascii_case("all") && find(name).is_err(),
        _ => false,
    };
    let places: Vec<usize> = match node.one_or_many() {
        [only] if means_all(only) => (1..=calculation.states.len()).collect(),
        names => names.iter().map(find).try_collect()?,
    };
    if places.is_empty() || places.contains(&0) {
        return Err(node.location.error(
            "a weight scan needs a [[state]] to sweep; the ground state takes what is left",
        ));
    }
    Ok(places.into_iter().map(|place| place - 1).unique().collect())
}

/// The job becomes the PPLB ensemble of the ground state and the ions that the range needs.
pub fn electrons(section: &mut Section, job: &mut Job) -> Result<Sweep> {
    let calculation = &mut job.calculation;
    section.flag("electrons")?;
    check_strategy(section, "electrons", calculation.strategy)?;
    section.refuse_if(
        calculation.exact.is_some(),
        "electrons",
        "the exact machinery has no PPLB ensembles, and so no fractional electron number; \
         scan the weight of an ion instead",
    )?;
    let cause = "REKS keeps its electrons; leave out [reks]";
    section.refuse_if(calculation.reks.is_some(), "electrons", cause)?;
    let values = electron_numbers(section, calculation)?;

    // The input's own ions take the place of the default ones.
    let mut ions = default_ions(calculation, &values, section.location("electrons"));
    let mut kept = 0;
    for ion in &mut ions {
        let is_alike = |state: &&StateInput| {
            state.from.len() == ion.from.len() && state.to.len() == ion.to.len()
        };
        if let Some(own) = calculation.states.iter().find(is_alike) {
            *ion = own.clone();
            kept += 1;
        }
    }
    if kept < calculation.states.len() {
        let note = "a scan of the electron number leaves out all states but the first cation \
                    and anion";
        job.notes.push(note.into());
    }
    calculation.states = ions;
    calculation.kind = Kind::Pplb;
    job.input["ensemble"]["kind"] = spelling(&Kind::Pplb).into();
    Ok(Sweep { variable: Variable::Electrons, name: "electrons".into(), values })
}

/// From N − 1 to N + 1, or to N if every orbital is full.
fn electron_numbers(section: &mut Section, calculation: &Calculation) -> Result<Vec<f64>> {
    let system = &calculation.system;
    let [_, beta] = system.spins();
    let has_room = beta < system.size();
    let neutral = system.electrons() as f64;
    let fewest = neutral - 1.0;
    let most = if has_room { neutral + 1.0 } else { neutral };

    let values = range::values(section, fewest..=most, Some([fewest, most]))?;
    if !has_room || section.first_of(&range::KEYS).is_some() {
        return Ok(values);
    }
    let points = section.record("points", POINTS_OVER_TWO_ELECTRONS);
    let value = |point| (STEPS_AN_ELECTRON * fewest + f64::from(point)) / STEPS_AN_ELECTRON;
    Ok((0..points).map(value).collect())
}

/// An open shell loses its highest α electron, and gains a β one.
fn default_ions(calculation: &Calculation, values: &[f64], location: &Location) -> Vec<StateInput> {
    let neutral = calculation.system.electrons() as f64;
    let [alpha, beta] = calculation.system.spins();
    let ion = |label: &str| StateInput {
        label: label.into(),
        location: location.clone(),
        ..StateInput::default()
    };
    let mut ions = Vec::new();
    if values.iter().any(|&value| value < neutral) {
        ions.push(StateInput { from: vec![OrbitalName::Index(alpha - 1)], ..ion("cation") });
    }
    if values.iter().any(|&value| value > neutral) {
        ions.push(StateInput { to: vec![OrbitalName::Index(beta)], ..ion("anion") });
    }
    ions
}

/// Whether this scan can fit a state's `exchange_curvature`.
pub fn check_fit(
    variable: &Variable,
    calculation: &Calculation,
) -> std::result::Result<(), &'static str> {
    let state = match variable {
        Variable::Weight(swept) if swept.len() == 1 => &calculation.states[swept[0]],
        _ => return Err("the fit of exchange_curvature needs a scan of one state's weight"),
    };
    if is_charged(state) && calculation.kind != Kind::Pplb {
        return Err("the fit runs from weight 0 to 1, which for an ion needs kind = \"pplb\"");
    }
    let method = &calculation.method;
    let functional = Functional::parse(&method.functional, method.omega);
    if method.scheme != Scheme::EnsembleDensity || !functional.is_ok_and(has_only_slater_exchange) {
        return Err("exchange_curvature is fitted for Slater exchange in the ensemble-density \
                    scheme, as in \"elda\" or \"svwn5\"");
    }
    Ok(())
}

fn has_only_slater_exchange(functional: Functional) -> bool {
    let kernels = functional.kernels.iter();
    let exchange = kernels.filter(|(_, kernel)| kernel.role() != Role::Correlation).collect_vec();
    let [(factor, kernel)] = exchange[..] else { return false };
    *factor == 1.0
        && kernel.is_slater_exchange()
        && functional.exact_exchange == 0.0
        && functional.long_range_exchange == 0.0
}
