//! Inputs with which `edft run` gives a spectrum's states again.

use std::path::PathBuf;

use itertools::Itertools;
use serde_json::{Value, json};

use super::excitation::{FLAG, is_confined, is_flagged};
use super::stamped;
use crate::energy::MethodInput;
use crate::error::{Error, Result};
use crate::io::files::Outputs;
use crate::io::report::numbers::listed;
use crate::io::schema::StateResult;
use crate::molecule::Atom;
use crate::states::SPIN_NAMES;
use crate::system::SystemInput;
use crate::tasks::{Job, Strategy};
use crate::units::{ANGSTROM_PER_BOHR, EV_PER_HARTREE};

/// One input for each state that had its own orbitals, and one for those that shared theirs. Gives
/// warnings on the files that it would not replace.
pub fn write(job: &Job, states: &[StateResult], outputs: &Outputs) -> Result<Vec<String>> {
    let mut inputs = Vec::new();
    let mut shared = Vec::new();
    let has_name =
        |state: &&StateResult| state.spectrum.from.is_some() || state.spectrum.to.is_some();
    for state in states.iter().filter(has_name) {
        let is_pure = state.spectrum.doubles_weight.is_none();
        if job.calculation.strategy == Strategy::Weights && state.excitation_level > 0 && is_pure {
            shared.push(state);
        } else {
            inputs.push((state.label.as_str(), text(job, &[state], Strategy::PureStates)?));
        }
    }
    if !shared.is_empty() {
        inputs.push(("shared", text(job, &shared, Strategy::Weights)?));
    }
    stamped::replace_all(outputs, &inputs)
}

fn text(job: &Job, states: &[&StateResult], strategy: Strategy) -> Result<String> {
    let mut input = job.input.clone();
    if let Some(tables) = input.as_object_mut() {
        tables.shift_remove("spectrum");
    }
    if let SystemInput::Molecule(system) = &job.calculation.system {
        renumber(&mut input["basis"], &job.input["molecule"]["geometry"]);
        embed_geometry(&mut input["molecule"], &system.molecule.atoms);
    }
    anchor_files(&mut input["basis"], &job.sources);
    if let Some(guess) = input["scf"].get_mut("guess") {
        anchor_files(guess, &job.sources);
    }
    let is_mixed = |state: &&StateResult| state.spectrum.doubles_weight.is_some();
    if states.iter().any(is_mixed) {
        // The orbitals' numbers are those of the hybrid.
        let MethodInput { functional, omega, .. } = &job.calculation.method;
        input["method"] = json!({ "functional": functional, "grid": job.input["method"]["grid"] });
        if let Some(omega) = omega {
            input["method"]["omega"] = json!(omega);
        }
    }
    input["ensemble"] = json!({ "strategy": strategy });
    if states.iter().any(|state| is_confined(state)) {
        input["scf"]["confined"] = json!(true);
        input["properties"]["densities"] = json!(false);
        input["properties"]["gradients"] = json!(false);
    }
    input["state"] = states.iter().map(|state| state_table(state)).collect();

    let tables = toml::to_string(&input)
        .map_err(|cause| Error::other(format!("cannot write the equivalent input: {cause}")))?;
    Ok(states.iter().map(|state| caveat(state)).join("") + &tables)
}

/// The new input has no dummy atoms, so the names in `[basis.atoms]` must not count them.
fn renumber(basis: &mut Value, geometry: &Value) {
    let Some(Value::Object(sets)) = basis.get_mut("atoms") else { return };
    let given = std::mem::take(sets);
    for (atom, number) in geometry.as_array().into_iter().flatten().zip(1..) {
        let element = atom["element"].as_str().unwrap_or_default();
        let old = format!("{element}{}", atom["number"]);
        let set = given.iter().find(|(name, _)| name.eq_ignore_ascii_case(&old));
        sets.extend(set.map(|(_, set)| (format!("{element}{number}"), set.clone())));
    }
}

/// The new input needs no geometry file.
fn embed_geometry(molecule: &mut Value, atoms: &[Atom]) {
    let Some(table) = molecule.as_object_mut() else { return };
    let line = |atom: &Atom| {
        let position = atom.position.map(|coordinate| coordinate * ANGSTROM_PER_BOHR);
        format!("{} {}\n", atom.label, listed(&position, 10))
    };
    table.shift_remove("file");
    table.shift_remove("geometry");
    table.insert("units".into(), "angstrom".into());
    table.insert("atoms".into(), atoms.iter().map(line).join("").into());
}

/// Makes the names of the job's source files absolute, since the new input may lie in another
/// folder than the one that they were named from.
fn anchor_files(value: &mut Value, sources: &[PathBuf]) {
    match value {
        Value::Object(table) => {
            for inner in table.values_mut() {
                anchor_files(inner, sources);
            }
        }
        Value::String(name) => {
            let in_a_folder = format!("/{name}");
            let is_named = |path: &&PathBuf| {
                path.as_os_str() == name.as_str() || path.to_string_lossy().ends_with(&in_a_folder)
            };
            if let Some(Ok(path)) = sources.iter().find(is_named).map(std::path::absolute) {
                *name = path.to_string_lossy().into();
            }
        }
        _ => {}
    }
}

fn state_table(state: &StateResult) -> Value {
    let mut table = json!({ "label": state.label });
    for (key, orbitals) in [("from", &state.spectrum.from), ("to", &state.spectrum.to)] {
        if let Some(orbitals) = orbitals {
            table[key] = json!(orbitals);
        }
    }
    if let Some(spin) = SPIN_NAMES.get(state.multiplicity.wrapping_sub(1)) {
        table["spin"] = json!(spin);
    }
    table
}

/// The comment on how the input's state differs from the spectrum's.
fn caveat(state: &StateResult) -> String {
    let label = &state.label;
    let mut comment = String::new();
    if is_flagged(state) {
        comment += &format!("# {label} is {FLAG}, so its energy is not reliable.\n");
    }
    if let Some(weight) = state.spectrum.doubles_weight.and(state.spectrum.leading_weight) {
        comment += &format!(
            "# This is the leading configuration of {label} ({:.0}%) as a pure state. With the \
             others, {label} lies at {:.3} eV.\n",
            100.0 * weight,
            state.excitation_energy_ev
        );
    }
    if let Some(shift) = state.spectrum.mixing_shift {
        comment += &format!(
            "# `edft spectrum` adds {:+.3} eV to it for the other configurations.\n",
            shift * EV_PER_HARTREE
        );
    }
    comment
}
