//! What every computing command does with its job: checkpoint, compute, write the files, report.

use std::path::Path;

use super::console;
use super::options::{Common, Limits};
use super::recorder::Recorder;
use crate::error::Result;
use crate::io::checkpoint::{Checkpoint, previous};
use crate::io::files::Outputs;
use crate::io::report::Report;
use crate::job::{Job, Results};
use crate::workflows::{self, Context};

/// Runs a job whose files are named `stem`. An interrupted run of the very same job is taken up again.
pub fn start(job: &Job, stem: &str, common: &Common) -> Result<Results> {
    let outputs = Outputs::new(&common.folder(), stem, &job.sources)?;
    let path = outputs.path(".h5")?;
    let (old, intact) = make_room(&path, job)?.unzip();
    let checkpoint = old.filter(|old| !old.ended).map_or_else(
        || Checkpoint::new(job),
        |old| {
            console::log(format_args!("going on from the unfinished checkpoint {}", path.display()));
            Checkpoint { job: job.clone(), ..old }
        },
    );
    proceed(checkpoint, &outputs, intact.unwrap_or(true), &common.limits)
}

/// Gives the checkpoint at `path` if it is this job's, and whether it is intact. Any other file is set aside.
pub fn make_room(path: &Path, job: &Job) -> Result<Option<(Checkpoint, bool)>> {
    match Checkpoint::load(path) {
        Ok((old, damage)) if old.job.is_same_calculation(job) => return Ok(Some((old, damage.is_none()))),
        _ if path.is_file() || previous(path).is_file() => {
            let aside = Checkpoint::set_aside(path)?;
            console::log(format_args!(
                "warning: {} is not this job's checkpoint, and is kept as {}",
                path.display(),
                aside.display()
            ));
        }
        _ => {}
    }
    Ok(None)
}

/// Computes what the checkpoint lacks. `intact` says that the file on disk is worth keeping as the previous one.
pub fn proceed(checkpoint: Checkpoint, outputs: &Outputs, intact: bool, limits: &Limits) -> Result<Results> {
    let job = &checkpoint.job.clone();
    let mut results = if checkpoint.is_complete() { checkpoint.results.clone() } else { Results::of(job) };
    results.warnings.iter().for_each(|warning| console::log(format_args!("warning: {warning}")));
    let (known, complete) = (results.warnings.len(), checkpoint.is_complete());
    let mut recorder =
        Recorder::start(checkpoint, [outputs.path(".h5")?, outputs.path(".json")?], intact, limits.wall_time)?;
    limits.start_threads()?;
    let outcome = if complete {
        Ok(())
    } else {
        workflows::run(&mut Context::new(job, limits.memory(), &mut recorder, &mut results))
    };
    let written = recorder.finish(&results).and(crate::io::write_products(job, &results, outputs));
    results.warnings[known..].iter().for_each(|warning| console::log(format_args!("warning: {warning}")));
    let printed = console::print(Report::of(job, &results));
    outcome.and(written).and(printed).map(|()| results)
}

/// Loads a checkpoint, and says so if it had to be the previous one. False then comes with it.
pub fn load(path: &Path) -> Result<(Checkpoint, bool)> {
    let (checkpoint, damage) = Checkpoint::load(path)?;
    damage.iter().for_each(|warning| console::log(format_args!("warning: {warning}")));
    Ok((checkpoint, damage.is_none()))
}
