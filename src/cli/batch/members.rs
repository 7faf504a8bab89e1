//! The molecules of a batch: their names, their jobs, and what earlier runs left of them.

use std::path::{Component, Path, PathBuf};

use itertools::Itertools;

use crate::error::{Error, Location, Result};
use crate::io::checkpoint::Checkpoint;
use crate::io::files::{self, Outputs};
use crate::io::input::Document;
use crate::io::schema::Status;
use crate::job::{Job, Results};
use crate::molecule::{Geometry, Units};

/// Only the geometry is held, since a job has its own copy of the basis sets.
pub struct Member {
    /// The stem of its output files.
    pub name: String,
    pub source: PathBuf,
    geometry: Result<Geometry>,
}

pub enum Standing {
    Done,
    Due,
}

/// Every frame of every file. One that cannot be read is a member too, whose job is an error.
pub fn gather(template: &Document, paths: &[PathBuf]) -> Result<Vec<Member>> {
    if let Some(lattice) = template.root.get("lattice") {
        return Err(lattice.location.error("a batch runs over geometries, and a lattice has none"));
    }
    let units = match template.root.get("molecule").and_then(|molecule| molecule.get("units")) {
        Some(node) => node.choice("units", &[Units::Angstrom, Units::Bohr])?,
        None => Units::Angstrom,
    };
    let sources = sources(paths)?;
    let mut members = Vec::new();
    for (source, stem) in sources.iter().zip(stems(&sources)) {
        let frames = crate::text::read(source).map_or_else(
            |error| vec![Err(error)],
            |text| Geometry::frames(&text, &Location::new(source.display()), units),
        );
        let several = frames.len() > 1;
        members.extend(frames.into_iter().zip(1..).map(|(geometry, number): (_, usize)| Member {
            name: if several { format!("{stem}-{number:04}") } else { stem.clone() },
            source: source.clone(),
            geometry,
        }));
    }
    if let Some(second) = members.iter().duplicates_by(|member| &member.name).next() {
        let (name, source) = (&second.name, second.source.display());
        return Err(Error::input(format!(
            "{source}: another geometry's outputs are also named {name}; rename one"
        )));
    }
    Ok(members)
}

/// With folders listed, and each file once.
fn sources(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut sources = Vec::new();
    for path in paths {
        let found = if path.is_dir() { files::listed(path, "xyz")? } else { vec![path.clone()] };
        if found.is_empty() {
            return Err(Location::new(path.display()).error("the folder has no .xyz files"));
        }
        sources.extend(found);
    }
    Ok(sources
        .into_iter()
        .unique_by(|path| std::path::absolute(path).unwrap_or_else(|_| path.clone()))
        .collect())
}

/// Each file's stem, after as many of its folders as tell it from the others.
fn stems(sources: &[PathBuf]) -> Vec<String> {
    let name = |path: &Path, depth: usize| {
        let folders =
            files::folder_of(path).components().filter(|part| matches!(part, Component::Normal(_)));
        let folders =
            folders.map(|part| part.as_os_str().to_string_lossy().into_owned()).collect_vec();
        folders.into_iter().tail(depth).chain([files::stem(path)]).join("-")
    };
    let mut names = sources.iter().map(|path| name(path, 0)).collect_vec();
    for depth in 1..sources.iter().map(|path| path.components().count()).max().unwrap_or(0) {
        let counts = names.iter().cloned().counts();
        for (own, path) in names.iter_mut().zip(sources).filter(|(own, _)| counts[&**own] > 1) {
            *own = name(path, depth);
        }
    }
    names
}

/// A results file, if that is what the file is.
pub fn read_results(path: &Path) -> Option<Results> {
    let results: Results = serde_json::from_slice(&std::fs::read(path).ok()?).ok()?;
    (results.schema_version > 0 && (results.input.is_object() || results.error.is_some()))
        .then_some(results)
}

impl Member {
    pub fn job(&self, template: &Document) -> Result<Job> {
        let mut job = template.job(Some(self.geometry.clone()?))?;
        job.sources.push(self.source.clone());
        Ok(job)
    }

    pub fn outputs(&self, batch: &Outputs) -> Outputs {
        batch.beside(&self.name, std::slice::from_ref(&self.source))
    }

    /// Checks the job and compares it with the files that are there. A refusal is entered in its results file.
    pub fn prepare(&self, template: &Document, batch: &Outputs) -> Result<Standing> {
        let outputs = self.outputs(batch);
        let job = self.job(template).inspect_err(|error| record_failure(&outputs, None, error))?;
        let Some(old) = read_results(&outputs.path(".json")?) else { return Ok(Standing::Due) };
        let checkpoint =
            Checkpoint::load(&outputs.path(".h5")?).ok().map(|(checkpoint, _)| checkpoint);
        let fresh = Results::of(&job);
        // Checkpoints may have been deleted to save space, and the resolved input must then decide.
        let same = !old.input.is_null()
            && checkpoint.as_ref().map_or_else(
                || old.input == fresh.to_value()["input"],
                |checkpoint| checkpoint.job.is_same_calculation(&job),
            );
        let failed =
            checkpoint.is_some_and(|checkpoint| checkpoint.ended && !checkpoint.is_complete());
        match old.error {
            _ if same && old.converged => Ok(Standing::Done),
            // A requeued task that tried its failures again might never end.
            Some(cause) if same && failed && super::slurm::is_requeued() => {
                Err(Error::convergence(cause))
            }
            // The results of another input must not pass for this one's while it waits.
            _ if !same => outputs.write(".json", &fresh.to_json()).map(|_| Standing::Due),
            _ => Ok(Standing::Due),
        }
    }
}

/// For a failure that the molecule's own process could not record. The batch's report names it in any case.
pub fn record_failure(outputs: &Outputs, job: Option<Job>, error: &Error) {
    let mut results = job.as_ref().map_or_else(Results::pending, Results::of);
    results.set_status(Status::Failed, Some(error.to_string()));
    let _ = outputs.write(".json", &results.to_json());
}
