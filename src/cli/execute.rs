//! What every computing command does with its job: checkpoint, compute, write the files, report.

use std::path::Path;

use super::console;
use super::options::{Common, Limits};
use super::recorder::Recorder;
use crate::error::{ErrorKind, Result};
use crate::io::checkpoint::{Checkpoint, previous};
use crate::io::files::Outputs;
use crate::io::report::Report;
use crate::job::{Job, Results};
use crate::linalg::ranks;
use crate::workflows::{self, Context};

/// Runs a job whose files are named `stem`. An interrupted run of the very same job is taken up again.
pub fn start(job: &Job, stem: &str, common: &Common) -> Result<Results> {
    start_from(job, stem, common, |old| !old.ended)
}

/// As `start`, but takes up whichever checkpoint of the same job is `wanted`.
pub fn start_from(
    job: &Job,
    stem: &str,
    common: &Common,
    wanted: fn(&Checkpoint) -> bool,
) -> Result<Results> {
    let outputs = Outputs::new(&common.folder(), stem, &job.sources)?;
    let path = outputs.path(".h5")?;
    // An output that would replace an input is refused before any file is moved.
    outputs.path(".json")?;
    outputs.path(".h5.previous")?;
    let (old, intact) = make_room(&path, job)?.unzip();
    let checkpoint = old.filter(wanted).map_or_else(
        || Checkpoint::new(job),
        |mut old| {
            console::log(format_args!("going on from the checkpoint {}", path.display()));
            if !old.is_complete() {
                old.reopen();
            }
            Checkpoint { job: job.clone(), ..old }
        },
    );
    proceed(checkpoint, &outputs, intact.unwrap_or(true), &common.limits)
}

/// Gives the checkpoint at `path` if it is this job's, and whether it is intact. Any other file is set aside.
pub fn make_room(path: &Path, job: &Job) -> Result<Option<(Checkpoint, bool)>> {
    let loaded = Checkpoint::load(path);
    ranks::meet();
    match loaded {
        Ok((old, damage)) if old.job.is_same_calculation(job) => {
            damage.iter().for_each(|warning| console::log(format_args!("warning: {warning}")));
            return Ok(Some((old, damage.is_none())));
        }
        other if ranks::is_first() && (path.is_file() || previous(path).is_file()) => {
            let fault = if other.is_ok() {
                "is another job's checkpoint"
            } else {
                "cannot be read as a checkpoint"
            };
            let aside = Checkpoint::set_aside(path)?;
            console::log(format_args!(
                "warning: {} {fault}, and is kept as {}",
                path.display(),
                aside.display()
            ));
        }
        _ => {}
    }
    Ok(None)
}

/// Computes what the checkpoint lacks. `intact` says that the file on disk is worth keeping as the previous one.
pub fn proceed(
    checkpoint: Checkpoint,
    outputs: &Outputs,
    intact: bool,
    limits: &Limits,
) -> Result<Results> {
    let job = &checkpoint.job.clone();
    let mut results =
        if checkpoint.is_complete() { checkpoint.results.clone() } else { Results::of(job) };
    results.warnings.iter().for_each(|warning| console::log(format_args!("warning: {warning}")));
    let (known, complete) = (results.warnings.len(), checkpoint.is_complete());
    // Every rank has read the checkpoint before the first replaces it.
    ranks::meet();
    let mut recorder = Recorder::start(
        checkpoint,
        [outputs.path(".h5")?, outputs.path(".json")?],
        intact,
        limits.wall_time,
    )?;
    limits.start_threads()?;
    let outcome = if complete {
        Ok(())
    } else {
        workflows::run(&mut Context::new(job, limits.memory(), &mut recorder, &mut results))
    };
    let starved = outcome
        .as_ref()
        .is_err_and(|error| matches!(error.kind(), ErrorKind::Memory | ErrorKind::Other));
    let written =
        recorder.finish(&results, !starved).and(crate::io::write_products(job, &results, outputs));
    results
        .warnings
        .iter()
        .skip(known)
        .for_each(|warning| console::log(format_args!("warning: {warning}")));
    let printed = console::print(Report::of(job, &results));
    outcome.and(written).and(printed).map(|()| results)
}

/// Loads a checkpoint, and says so if it had to be the previous one. False then comes with it.
pub fn load(path: &Path) -> Result<(Checkpoint, bool)> {
    let (checkpoint, damage) = Checkpoint::load(path)?;
    damage.iter().for_each(|warning| console::log(format_args!("warning: {warning}")));
    Ok((checkpoint, damage.is_none()))
}
