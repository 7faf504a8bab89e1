//! The REKS input for a ground state that has turned out to be a diradical.

use std::path::PathBuf;

use itertools::Itertools;
use serde_json::{Value, json};

use super::part::Part;
use crate::error::{Error, Result};
use crate::io::files::Outputs;
use crate::io::schema::Results;
use crate::molecule::Atom;
use crate::system::SystemInput;
use crate::tasks::Job;
use crate::units::ANGSTROM_PER_BOHR;

pub const PART: Part = Part { paragraphs: |_, _, _| {}, files, endings: &[] };

const ENDING: &str = ".reks.toml";

fn files(job: &Job, results: &Results, outputs: &Outputs) -> Result<Vec<String>> {
    let (Some(_), SystemInput::Molecule(input)) = (&results.diradical, &job.calculation.system)
    else {
        return Ok(Vec::new());
    };
    let path = outputs.path(ENDING)?;
    if path.exists() {
        return Ok(vec![format!("{} is there already, and is left as it is", path.display())]);
    }
    let line = |atom: &Atom| {
        let [x, y, z] = atom.position.map(|coordinate| coordinate * ANGSTROM_PER_BOHR);
        format!("{}{} {x:.10} {y:.10} {z:.10}\n", if atom.ghost { "@" } else { "" }, atom.element)
    };
    let is_ground_alone = job.spectrum().is_none() && job.calculation.states.is_empty();
    let mut tables = json!({
        "molecule": {
            "atoms": input.molecule.atoms.iter().map(line).join(""),
            "charge": input.molecule.charge,
            "electric_field": input.field,
        },
        "basis": with_whole_paths(&job.input["basis"], &job.sources),
        "method": {},
        "reks": { "singlets": if is_ground_alone { 1 } else { 3 }, "triplets": 1 },
    });
    for key in ["functional", "omega", "grid"] {
        if let Some(value) = job.input["method"].get(key) {
            tables["method"][key] = value.clone();
        }
    }
    let text = toml::to_string(&tables).map_err(|cause| Error::writing(&path, cause))?;
    outputs.write(ENDING, &text)?;
    Ok(vec![format!("`edft run {}` treats the diradical with REKS", path.display())])
}

/// The new input may lie in another folder than the files that the old one named.
fn with_whole_paths(value: &Value, sources: &[PathBuf]) -> Value {
    match value {
        Value::String(name) => {
            let source = sources.iter().find(|source| source.ends_with(name));
            let whole = source.and_then(|source| std::path::absolute(source).ok());
            whole.map_or_else(|| value.clone(), |path| path.to_string_lossy().into())
        }
        Value::Object(table) => {
            table.iter().map(|(key, item)| (key.clone(), with_whole_paths(item, sources))).collect()
        }
        _ => value.clone(),
    }
}
