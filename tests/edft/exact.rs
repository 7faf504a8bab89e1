//! Exact ensemble DFT, optimised potentials and Lieb maximisation.

mod dimer;
mod lattices;
mod molecules;

use serde_json::Value;

use crate::support::{assert_close, has_remark, of_states};

/// The results of an input, computed in this process.
#[track_caller]
fn compute(input: &str) -> Value {
    let results = edft::Job::from_toml(input).and_then(|job| edft::run(&job));
    serde_json::from_str(&results.unwrap_or_else(|error| panic!("{error}\nfor\n{input}")).to_json())
        .unwrap()
}

/// Asserts that finite differences gave the extracted values, and that they are the eigenstates'.
#[track_caller]
fn assert_extracted(found: &Value, level_tolerance: f64, occupation_tolerance: f64) {
    assert!(!has_remark(found, "warnings", "finite differences"), "{}", found["warnings"]);
    assert_close(&of_states(found, "energy"), &of_states(found, "exact_energy"), level_tolerance);
    assert_close(
        &of_states(found, "site_occupations"),
        &of_states(found, "exact_site_occupations"),
        occupation_tolerance,
    );
}

/// A state of `support` with a weight.
fn weighted(state: &str, weight: f64) -> String {
    state.replace(" }", &format!(", weight = {weight:?} }}"))
}

fn lattice(repulsion: f64, potential: &[f64], functional: &str, states: &[String]) -> String {
    let states = states.join(", ");
    format!(
        "lattice.U = {repulsion:?}\nlattice.potential = {potential:?}\n\
         method.functional = '{functional}'\nstate = [{states}]\n"
    )
}

const CATION: &str = r#"{ from = "HOMO" }"#;
const ANION: &str = r#"{ to = "LUMO" }"#;
