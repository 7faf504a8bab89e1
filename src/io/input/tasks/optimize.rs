//! `[optimize]`.

use itertools::Itertools;

use super::reader::{TaskReader, TaskTable};
use crate::error::Result;
use crate::io::input::calculation::single_point;
use crate::io::input::document::Document;
use crate::io::input::ensemble::check_gradients;
use crate::io::input::section::Section;
use crate::io::input::states::{GROUND_LABEL, find_state};
use crate::io::input::tree::Node;
use crate::orbitals::StateInput;
use crate::system::SystemInput;
use crate::tasks::optimize::OptimizeInput;
use crate::tasks::{Calculation, Job, Task};

pub const READER: TaskReader =
    TaskReader { table: Some(TaskTable { name: TABLE, keys: &KEYS, make_way: |_, _| {} }), read };

const TABLE: &str = "optimize";
const KEYS: [&str; 5] = ["state", "max_steps", "tolerance", "adiabatic", "check_saddle"];
const DEFAULT_STEPS: usize = 100;
/// The customary limit on the largest force, in Eh/bohr.
const DEFAULT_TOLERANCE: f64 = 4.5e-4;

fn read(document: Document) -> Result<Job> {
    let mut job = single_point(&document)?;
    let mut section = document.section(TABLE, &KEYS)?;
    check_movable(&job.calculation).map_err(|cause| section.start.error(cause))?;
    let state = read_state(&mut section, &job.calculation.states)?;
    let excited = state > 0;
    let input = OptimizeInput {
        state,
        adiabatic: section.read_or("adiabatic", excited, Node::flag)?,
        check_saddle: section.read_or("check_saddle", excited, Node::flag)?,
        max_steps: section.count_or("max_steps", DEFAULT_STEPS, 1..=10_000)?,
        tolerance: section.number_or("tolerance", DEFAULT_TOLERANCE, 1e-7..=0.1)?,
    };
    job.task = Task::Optimize(input);
    job.input[TABLE] = section.resolved.into();
    Ok(job)
}

/// Whether there are atoms, and forces on them.
fn check_movable(calculation: &Calculation) -> std::result::Result<(), String> {
    let SystemInput::Molecule(input) = &calculation.system else {
        return Err("a lattice has no geometry to optimise".into());
    };
    if input.molecule.atoms.iter().any(|atom| atom.ghost) {
        return Err("a geometry with ghost atoms cannot be optimised".into());
    }
    if calculation.scf.confined {
        return Err("a confined state is not stationary, so it has no gradients".into());
    }
    if calculation.exact.is_some() {
        let name = &calculation.method.functional;
        return Err(format!("the functional {name:?} has no gradients"));
    }
    check_gradients(calculation.strategy)
}

/// The place in the results of the state to relax.
fn read_state(section: &mut Section, states: &[StateInput]) -> Result<usize> {
    let place = match (section.get("state"), states) {
        (Some(node), _) => find_state(node, "state", states)?,
        (None, []) => 0,
        (None, [_]) => 1,
        (None, _) => {
            let labels = states.iter().map(|state| &state.label).join(", ");
            return Err(section.start.error(format!(
                "say which state to relax, with --state or `state` in [optimize]: ground, {labels}"
            )));
        }
    };
    let label = if place == 0 { GROUND_LABEL } else { &states[place - 1].label };
    section.record("state", label);
    Ok(place)
}
