//! `edft collect`: one row for each results file.

use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::LIST_EXTENSION;
use super::members::read_results;
use crate::cli::console;
use crate::error::{Error, Location, Result};
use crate::io::schema::{Status, spelling};
use crate::io::{csv, files};
use crate::job::Results;

#[derive(clap::Args)]
pub struct Collect {
    /// Output folders of batches, or results files
    #[arg(default_value = ".")]
    paths: Vec<PathBuf>,
}

/// The table does not tell a running job from an interrupted one: the same command goes on.
fn status_cell(status: Status) -> String {
    match status {
        Status::Running | Status::Interrupted => "unfinished".into(),
        Status::Pending | Status::Failed | Status::Done => spelling(&status),
    }
}

/// Cells by their headings. Only this much is kept of each results file.
struct Row {
    first: [String; 6],
    numbers: Vec<(String, f64)>,
    last: [String; 2],
}

const FIRST: [&str; 6] = ["name", "status", "charge", "multiplicity", "functional", "basis"];
const LAST: [&str; 2] = ["warnings", "error"];

impl Row {
    fn new(name: &str, results: &Results) -> Self {
        let input = |paths: &[&str]| match paths.iter().find_map(|path| results.input.pointer(path))
        {
            Some(serde_json::Value::String(text)) => csv::text(text),
            other => other.map(ToString::to_string).unwrap_or_default(),
        };
        let first = [
            csv::text(name),
            status_cell(results.status()),
            input(&["/molecule/charge"]),
            input(&["/molecule/multiplicity"]),
            input(&["/method/functional"]),
            input(&["/basis/name", "/basis/file"]),
        ];
        let last = [
            csv::text(&results.warnings.join("; ")),
            csv::text(results.error.as_deref().unwrap_or_default()),
        ];
        Self { first, numbers: if results.converged { numbers(results) } else { Vec::new() }, last }
    }
}

fn numbers(results: &Results) -> Vec<(String, f64)> {
    let of_states = results.states.iter().enumerate().flat_map(|(index, state)| {
        [
            ("energy", Some(state.energy)),
            ("excitation_energy_ev", (index > 0).then_some(state.excitation_energy_ev)),
        ]
        .map(|(key, value)| (format!("{}.{key}", state.label), value))
    });
    let of_all = [
        ("seconds", results.timings.get("total").copied()),
        ("ensemble_energy", results.ensemble_energy),
        ("ionization_potential_ev", results.ionization_potential_ev),
        ("electron_affinity_ev", results.electron_affinity_ev),
        ("fundamental_gap_ev", results.fundamental_gap_ev),
    ];
    let all = of_all.map(|(key, value)| (key.to_owned(), value)).into_iter().chain(of_states);
    all.filter_map(|(key, value)| Some((key, value?))).collect()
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

/// The molecules of the folder's batches in their order, started or not, and then any other results there.
fn folder_rows(folder: &Path, prefix: &str) -> Result<Vec<Row>> {
    let mut expected: Vec<String> = Vec::new();
    for list in files::listed(folder, LIST_EXTENSION)? {
        let names = std::fs::read(&list)
            .ok()
            .and_then(|bytes| serde_json::from_slice::<Vec<String>>(&bytes).ok());
        match names {
            Some(names) => expected.extend(names),
            None => console::log(format_args!(
                "warning: {} is not a batch's list of molecules",
                list.display()
            )),
        }
    }
    let others = files::listed(folder, "json")?.into_iter().map(|path| (files::stem(&path), false));
    let row = |(name, expected): (String, bool)| {
        let path = folder.join(format!("{name}.json"));
        let results = read_results(&path).or_else(|| expected.then(|| stand_in(&path)));
        Some(Row::new(&format!("{prefix}{name}"), &results?))
    };
    let names = expected.into_iter().map(|name| (name, true)).chain(others);
    Ok(names.unique_by(|(name, _)| name.clone()).filter_map(row).collect())
}

impl Collect {
    pub fn execute(self) -> Result<()> {
        // With several folders, names alone could be ambiguous.
        let folder_of = |path: &PathBuf| {
            if path.is_dir() { path.clone() } else { files::folder_of(path).to_owned() }
        };
        let one_folder = self.paths.iter().map(folder_of).all_equal();
        let mut rows = Vec::new();
        for path in &self.paths {
            let prefix = if one_folder {
                String::new()
            } else {
                folder_of(path).join("").display().to_string()
            };
            if path.is_dir() {
                rows.extend(folder_rows(path, &prefix)?);
            } else {
                let cause = || {
                    Location::new(path.display())
                        .error("this is neither a folder nor a results file")
                };
                rows.push(Row::new(
                    &(prefix + &files::stem(path)),
                    &read_results(path).ok_or_else(cause)?,
                ));
            }
        }
        if rows.is_empty() {
            let places = self.paths.iter().map(|path| path.display()).join(", ");
            return Err(Error::input(format!("there are no results in {places}")));
        }
        let keys = rows
            .iter()
            .flat_map(|row| &row.numbers)
            .map(|(key, _)| key.as_str())
            .unique()
            .collect_vec();
        let cells = |row: &Row| {
            let number = |key: &&str| {
                csv::number(row.numbers.iter().find(|own| own.0 == *key).map(|own| own.1))
            };
            row.first
                .iter()
                .cloned()
                .chain(keys.iter().map(number))
                .chain(row.last.clone())
                .collect()
        };
        console::print(csv::table(&[&FIRST[..], &keys, &LAST].concat(), rows.iter().map(cells)))
    }
}
