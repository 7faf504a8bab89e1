//! The labels of states: their defaults, and the search for a state by one.

use std::cmp::Ordering;

use super::tree::Node;
use crate::error::{Result, unknown};
use crate::orbitals::{StateInput, numbered};
use crate::tasks::Calculation;

const GROUND_LABEL: &str = "ground";

/// Gives the states without a label the first free one of their kind. `multiplicity` is the ground
/// state's.
pub fn label_states(mut states: Vec<&mut StateInput>, multiplicity: usize) -> Result<()> {
    let mut taken = vec![GROUND_LABEL.to_owned()];
    for state in states.iter().filter(|state| !state.label.is_empty()) {
        if taken.contains(&state.label) {
            return Err(state.location.error(format!("the label {:?} is used twice", state.label)));
        }
        taken.push(state.label.clone());
    }
    let mut take = |stem: &str| {
        let mut labels = (1..).map(|number| numbered(stem, number));
        let label = labels.find(|label| !taken.contains(label)).expect("the numbers never end");
        taken.push(label.clone());
        label
    };
    for state in states.iter_mut().filter(|state| state.label.is_empty()) {
        state.label = take(stem(state));
        // A doublet is neither a singlet nor a closed-shell double.
        if state.multiplicity.unwrap_or(multiplicity) == 2 && state.from.len() == state.to.len() {
            state.former_label = Some(std::mem::replace(&mut state.label, take("R")));
        }
    }
    Ok(())
}

fn stem(state: &StateInput) -> &'static str {
    match state.from.len().cmp(&state.to.len()) {
        Ordering::Greater => "cation",
        Ordering::Less => "anion",
        Ordering::Equal if state.multiplicity == Some(3) => "T",
        Ordering::Equal if state.level() == 2 => "D",
        Ordering::Equal => "S",
    }
}

/// A state's place in the results, from its label or its number: 0 for the ground state.
pub fn find_state(node: &Node, key: &str, calculation: &Calculation) -> Result<usize> {
    let name = node.name(key)?;
    let name = calculation.present_label(&name);
    let labels = calculation.labels();
    let exactly = labels.iter().position(|label| label == name);
    let in_any_case = labels.iter().position(|label| label.eq_ignore_ascii_case(name));
    let as_ground = name.eq_ignore_ascii_case("S0").then_some(0);
    let by_number = name.parse().ok().filter(|&number| number < labels.len());
    exactly.or(in_any_case).or(as_ground).or(by_number).ok_or_else(|| {
        let cause = unknown("state", name, &labels);
        node.location.error(format!("{cause} (the states are {})", labels.join(", ")))
    })
}
