//! `edft collect`: one row for each results file.

use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde_json::Value;

use super::members::{LIST_EXTENSION, read_results};
use crate::cli::console;
use crate::error::{Error, Location, Result};
use crate::io::schema::{Results, Status, spelling};
use crate::io::{csv, files};

/// The headings before and after those of the numbers, which depend on the states.
const FIRST: [&str; 6] = ["name", "status", "charge", "multiplicity", "functional", "basis"];
const LAST: [&str; 2] = ["warnings", "error"];

#[derive(clap::Args)]
pub struct Collect {
    /// Output folders of batches, or results files
    #[arg(default_value = ".")]
    paths: Vec<PathBuf>,
}

impl Collect {
    pub fn execute(self) -> Result<()> {
        // With several folders, names alone could be ambiguous.
        let one_folder = self.paths.iter().map(|path| folder(path)).all_equal();
        let mut rows = Vec::new();
        for path in &self.paths {
            let prefix = if one_folder {
                String::new()
            } else {
                folder(path).join("").display().to_string()
            };
            if path.is_dir() {
                rows.extend(folder_rows(path, &prefix)?);
            } else if let Some(results) = read_results(path) {
                rows.push(Row::new(&(prefix + &files::stem(path)), &results));
            } else {
                let cause = "this is neither a folder nor a results file";
                return Err(Location::new(path.display()).error(cause));
            }
        }
        if rows.is_empty() {
            let places = self.paths.iter().map(|path| path.display()).join(", ");
            return Err(Error::input(format!("there are no results in {places}")));
        }

        let numbers = rows.iter().flat_map(|row| &row.numbers);
        let keys = numbers.map(|(key, _)| key.as_str()).unique().collect_vec();
        let headings = [&FIRST[..], &keys, &LAST].concat();
        console::print(csv::table(&headings, rows.iter().map(|row| row.cells(&keys))))
    }
}

/// A folder itself, or that of a file.
fn folder(path: &Path) -> &Path {
    if path.is_dir() { path } else { files::folder_of(path) }
}

/// The molecules of the folder's batches in their order, started or not, and then any other
/// results there.
fn folder_rows(folder: &Path, prefix: &str) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    let expected = expected_names(folder)?;
    let present = files::listed(folder, "json")?;
    let present = present.iter().map(|path| files::stem(path));
    for (place, name) in expected.iter().cloned().chain(present).unique().enumerate() {
        let path = folder.join(format!("{name}.json"));
        let results = match read_results(&path) {
            Some(results) => results,
            None if place < expected.len() => stand_in(&path),
            None => continue,
        };
        rows.push(Row::new(&format!("{prefix}{name}"), &results));
    }
    Ok(rows)
}

/// The names in the folder's lists of molecules, each once.
fn expected_names(folder: &Path) -> Result<Vec<String>> {
    let mut expected = Vec::new();
    for list in files::listed(folder, LIST_EXTENSION)? {
        let bytes = std::fs::read(&list).ok();
        match bytes.and_then(|bytes| serde_json::from_slice::<Vec<String>>(&bytes).ok()) {
            Some(names) => expected.extend(names),
            None => {
                let list = list.display();
                console::log(format_args!("warning: {list} is not a batch's list of molecules"));
            }
        }
    }
    Ok(expected.into_iter().unique().collect())
}

/// For a molecule of a batch that has no results file, or a broken one.
fn stand_in(path: &Path) -> Results {
    let mut results = Results::pending();
    if path.exists() {
        let cause = format!("{} cannot be read as a results file", path.display());
        results.set_status(Status::Failed, Some(cause));
    }
    results
}

/// Only this much is kept of each results file.
struct Row {
    first: [String; FIRST.len()],
    /// By their headings.
    numbers: Vec<(String, f64)>,
    last: [String; LAST.len()],
}

impl Row {
    fn new(name: &str, results: &Results) -> Self {
        let input = |pointer: &str| results.input.pointer(pointer);
        let first = [
            csv::text(name),
            status_cell(results.status()),
            input_cell(input("/molecule/charge")),
            input_cell(input("/molecule/multiplicity")),
            input_cell(input("/method/functional")),
            input_cell(input("/basis/name").or(input("/basis/file"))),
        ];
        let warnings = csv::text(&results.warnings.join("; "));
        let error = csv::text(results.error.as_deref().unwrap_or_default());
        let numbers = if results.converged { numbers(results) } else { Vec::new() };
        Self { first, numbers, last: [warnings, error] }
    }

    fn cells(&self, keys: &[&str]) -> Vec<String> {
        let mut cells = self.first.to_vec();
        for key in keys {
            let entry = self.numbers.iter().find(|(own, _)| own == key);
            cells.push(csv::number(entry.map(|&(_, value)| value)));
        }
        cells.extend_from_slice(&self.last);
        cells
    }
}

/// The table does not tell a running job from an interrupted one: the same command goes on.
fn status_cell(status: Status) -> String {
    match status {
        Status::Running | Status::Interrupted => "unfinished".into(),
        Status::Pending | Status::Failed | Status::Done => spelling(&status),
    }
}

fn input_cell(value: Option<&Value>) -> String {
    match value {
        Some(Value::String(text)) => csv::text(text),
        Some(other) => other.to_string(),
        None => String::new(),
    }
}

fn numbers(results: &Results) -> Vec<(String, f64)> {
    let of_job = [
        ("seconds", results.timings.get("total").copied()),
        ("ensemble_energy", results.ensemble_energy),
        ("ionization_potential_ev", results.ionization_potential_ev),
        ("electron_affinity_ev", results.electron_affinity_ev),
        ("fundamental_gap_ev", results.fundamental_gap_ev),
    ];
    let mut numbers = Vec::new();
    numbers.extend(of_job.into_iter().filter_map(|(key, value)| Some((key.into(), value?))));
    for (place, state) in results.states.iter().enumerate() {
        let label = &state.label;
        numbers.push((format!("{label}.energy"), state.energy));
        if place > 0 {
            numbers.push((format!("{label}.excitation_energy_ev"), state.excitation_energy_ev));
        }
    }
    numbers
}
