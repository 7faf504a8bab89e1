//! `[optimize]`.

use itertools::Itertools;

use super::reader::{TaskReader, TaskTable};
use crate::error::Result;
use crate::io::input::calculation::single_point;
use crate::io::input::document::Document;
use crate::io::input::ensemble::check_gradients;
use crate::io::input::labels::find_state;
use crate::io::input::section::Section;
use crate::io::input::states::is_charged;
use crate::io::input::tree::Node;
use crate::system::SystemInput;
use crate::tasks::optimize::OptimizeInput;
use crate::tasks::{Calculation, Job, Task};

pub const READER: TaskReader =
    TaskReader { table: Some(TaskTable { name: TABLE, keys: &KEYS, make_way }), read };

const TABLE: &str = "optimize";
const KEYS: [&str; 6] =
    ["state", "intersection", "max_steps", "tolerance", "adiabatic", "check_saddle"];
const DEFAULT_STEPS: usize = 100;
/// The customary limit on the largest force, in Eh/bohr.
const DEFAULT_TOLERANCE: f64 = 4.5e-4;

fn make_way(document: &mut Document, key: &str) {
    if matches!(key, "state" | "intersection") {
        document.root.remove_from(TABLE, &["state", "intersection"]);
    }
}

fn read(document: Document) -> Result<Job> {
    let mut job = single_point(&document)?;
    let mut section = document.section(TABLE, &KEYS)?;
    check_movable(&job.calculation).map_err(|cause| section.start.error(cause))?;
    let (meets, state) = match read_intersection(&mut section, &job.calculation)? {
        Some([lower, upper]) => (Some(lower), upper),
        None => (None, read_state(&mut section, &job.calculation)?),
    };
    let excited = state > 0 && meets.is_none();
    let input = OptimizeInput {
        state,
        meets,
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
fn read_state(section: &mut Section, calculation: &Calculation) -> Result<usize> {
    let labels = calculation.labels();
    let place = match section.get("state") {
        Some(node) => find_state(node, "state", calculation)?,
        None if labels.len() <= 2 => labels.len() - 1,
        None => {
            return Err(section.start.error(format!(
                "say which state to relax, with --state or `state` in [optimize]: {}",
                labels.join(", ")
            )));
        }
    };
    section.record("state", &labels[place]);
    Ok(place)
}

/// The places of two states that are to meet, in their order.
fn read_intersection(
    section: &mut Section,
    calculation: &Calculation,
) -> Result<Option<[usize; 2]>> {
    let key = "intersection";
    let Some(node) = section.get(key) else { return Ok(None) };
    if let Some(other) = section.first_of(&["state", "adiabatic", "check_saddle"]) {
        return Err(section.error(other, format!("{other} is for a minimum, not an intersection")));
    }
    let labels = calculation.labels();
    let named = node.one_or_many().iter().map(|item| find_state(item, key, calculation));
    let places: Vec<usize> = named.try_collect()?;
    let Some([lower, upper]) = places.into_iter().sorted().collect_array().filter(|[a, b]| a != b)
    else {
        return Err(section.error(key, "an intersection takes two states, as in S0 S1"));
    };
    let system = &calculation.system;
    let [first, second] = [lower, upper].map(|place| {
        let state = place.checked_sub(1).and_then(|index| calculation.states.get(index));
        let multiplicity = state.and_then(|state| state.multiplicity);
        (state.is_some_and(is_charged), multiplicity.unwrap_or(system.multiplicity()))
    });
    section.refuse_if(first.0 || second.0, key, "an intersection is between neutral states")?;
    let cause = match &calculation.reks {
        Some(reks) => {
            (upper < reks.singlets && upper > lower + 1).then_some("S1 lies between these two")
        }
        None => (first.1 == second.1).then_some(
            "two states of one spin meet only with their coupling, which needs a [reks] table",
        ),
    };
    section.refuse_if(cause.is_some(), key, cause.unwrap_or_default())?;
    section.record(key, [&labels[lower], &labels[upper]]);
    Ok(Some([lower, upper]))
}
