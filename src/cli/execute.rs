//! What every computing command does with its job: checkpoint, compute, write the files, report.

use std::path::Path;
use std::sync::{Arc, Weak};

use super::console;
use super::options::{Common, Limits};
use super::recorder::Recorder;
use crate::error::Result;
use crate::io::checkpoint::{Checkpoint, previous};
use crate::io::claim::Claim;
use crate::io::files::Outputs;
use crate::io::report::{Report, write_products};
use crate::io::schema::Results;
use crate::linalg::ranks;
use crate::tasks::{self, Job, Session};

/// A checkpoint as it was found on disk.
pub struct Loaded {
    pub checkpoint: Checkpoint,
    /// False if the file is damaged, and this is the previous one.
    pub intact: bool,
}

/// Runs a job whose files are named `stem`. An interrupted run of the very same job is taken up.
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
    // An output that would replace an input is refused before any file is moved.
    let path = outputs.path(".h5")?;
    outputs.path(".json")?;
    outputs.path(".h5.previous")?;

    let claim = claim(&outputs)?;
    let old = make_room(&path, job)?;
    let intact = old.as_ref().is_none_or(|old| old.intact);
    let mut checkpoint = Checkpoint::new(job);
    if let Some(old) = old.map(|old| old.checkpoint).filter(wanted) {
        console::log(format_args!("going on from the checkpoint {}", path.display()));
        checkpoint = Checkpoint { job: job.clone(), ..old };
        if !checkpoint.is_complete() {
            checkpoint.reopen();
        }
    }
    proceed(Loaded { checkpoint, intact }, &outputs, claim, &common.limits)
}

/// The first rank alone writes, so it alone claims the outputs.
pub fn claim(outputs: &Outputs) -> Result<Option<Claim>> {
    ranks::is_first().then(|| Claim::take(outputs)).transpose()
}

/// Gives the checkpoint at `path` if it is this job's. Any other file is set aside.
pub fn make_room(path: &Path, job: &Job) -> Result<Option<Loaded>> {
    let loaded = Checkpoint::load(path);
    // Every rank has read the file before the first moves it.
    ranks::meet();
    let fault = match loaded {
        Ok((checkpoint, damage)) if checkpoint.job.is_same_calculation(job) => {
            warn(&damage);
            return Ok(Some(Loaded { checkpoint, intact: damage.is_none() }));
        }
        Ok(_) => "is another job's checkpoint",
        Err(_) => "cannot be read as a checkpoint",
    };
    if ranks::is_first() && (path.is_file() || previous(path).is_file()) {
        let aside = Checkpoint::set_aside(path)?;
        warn([format!("{} {fault}, and is kept as {}", path.display(), aside.display())]);
    }
    Ok(None)
}

/// Computes what the checkpoint lacks. An intact file on disk becomes the previous one.
pub fn proceed(
    loaded: Loaded,
    outputs: &Outputs,
    claim: Option<Claim>,
    limits: &Limits,
) -> Result<Results> {
    let Loaded { checkpoint, intact } = loaded;
    let job = &checkpoint.job.clone();
    let is_complete = checkpoint.is_complete();
    let known_warnings = if is_complete { &checkpoint.results.warnings } else { &job.warnings };
    let known_warnings = known_warnings.clone();
    warn(&known_warnings);

    // Every rank has read the checkpoint before the first replaces it.
    ranks::meet();
    let claim = claim.map(Arc::new);
    let held = claim.as_ref().map_or_else(Weak::new, Arc::downgrade);
    let recorder = Recorder::start(checkpoint, outputs, held, intact, limits.wall_time)?;
    limits.start_threads()?;
    let computed = if is_complete { Ok(()) } else { compute(job, limits.memory(), &recorder) };

    let results = recorder.results();
    let written = recorder.finish().and(write_products(job, &results, outputs)).map(warn);
    warn(results.warnings.iter().skip(known_warnings.len()));
    let printed = console::print(Report::of(job, &results));
    computed.and(written).and(printed).map(|()| results)
}

fn compute(job: &Job, memory: usize, recorder: &Recorder) -> Result<()> {
    let session = Session::new(memory, recorder, recorder);
    let (outcome, failure) = match tasks::run(&session, job) {
        Ok(outcome) => (Some(outcome), None),
        Err(error) => (session.progress(), Some(error)),
    };
    recorder.conclude(outcome.as_ref(), &session.into_ledger(), failure.as_ref());
    failure.map_or(Ok(()), Err)
}

/// Says so if it had to take the previous checkpoint.
pub fn load(path: &Path) -> Result<Loaded> {
    let (checkpoint, damage) = Checkpoint::load(path)?;
    warn(&damage);
    Ok(Loaded { checkpoint, intact: damage.is_none() })
}

pub fn warn(warnings: impl IntoIterator<Item = impl std::fmt::Display>) {
    for warning in warnings {
        console::log(format_args!("warning: {warning}"));
    }
}
