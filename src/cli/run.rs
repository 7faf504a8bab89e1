//! `edft run`, `edft restart` and `edft show`.

use std::path::PathBuf;

use super::options::Common;
use super::{console, execute};
use crate::error::{Location, Result};
use crate::io::files::{self, Outputs};
use crate::io::input::{Command, Document};
use crate::io::report::{Report, Table};
use crate::job::{Job, Results};
use crate::workflows::{self, Context};

#[derive(clap::Args)]
pub struct Run {
    /// The input file
    job: PathBuf,
    /// Override a key, as in method.functional=pbe or state.S1.weight=0.2
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Check the input and estimate the memory, without computing or writing anything
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
pub struct Restart {
    /// The checkpoint; the outputs go beside it unless --out is given
    checkpoint: PathBuf,
    /// Override scf.max_iterations or scf.tolerance
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
pub struct Show {
    checkpoint: PathBuf,
}

impl Run {
    pub fn execute(self) -> Result<()> {
        let job = Document::read(&self.job)?.with(&self.set)?.job(Command::Run)?;
        if !self.dry_run {
            return execute::start(&job, &files::stem(&self.job), &self.common).map(drop);
        }
        self.common.limits.start_threads()?;
        let limit = self.common.limits.memory();
        let results = dry_run(&job, limit)?;
        results
            .warnings
            .iter()
            .for_each(|warning| console::log(format_args!("warning: {warning}")));
        let mut report = Report::of(&job, &results);
        let estimate = estimated_memory(&results)
            .unwrap_or_else(|| "not estimated for this kind of job".into());
        let rows = [
            ["input", "valid; nothing was computed or written"].map(String::from),
            ["estimated peak memory".into(), estimate],
            ["memory limit".into(), format!("{} MB", limit >> 20)],
            ["threads".into(), self.common.limits.threads().to_string()],
        ];
        report.add("Dry run", Table::new(["<", "<"], rows));
        console::print(report)
    }
}

/// What is known of a job before anything costly is done.
pub fn dry_run(job: &Job, memory: usize) -> Result<Results> {
    let mut results = Results::of(job);
    workflows::dry_run(&mut Context::new(job, memory, &mut crate::scf::Silent, &mut results))?;
    Ok(results)
}

pub fn estimated_memory(results: &Results) -> Option<String> {
    Some(format!("{} MB", results.system.as_ref()?.estimated_memory_bytes? >> 20))
}

impl Restart {
    pub fn execute(self) -> Result<()> {
        let (mut checkpoint, intact) = execute::load(&self.checkpoint)?;
        checkpoint.retune(&self.set)?;
        if !checkpoint.is_complete() || !self.set.is_empty() {
            if checkpoint.job.calculation.scf.follow_guess {
                let cause = "its states follow a guess, which it does not hold; `edft run` on its input goes on from it";
                return Err(Location::new(self.checkpoint.display()).error(cause));
            }
            checkpoint.reopen();
        }
        let given = if self.checkpoint.extension().is_some_and(|ending| ending == "previous") {
            self.checkpoint.with_extension("")
        } else {
            self.checkpoint.clone()
        };
        let beside = files::folder_of(&given);
        let outputs = Outputs::new(
            self.common.out.as_deref().unwrap_or(beside),
            &files::stem(&given),
            &checkpoint.job.sources,
        )?;
        let own = files::same_file(&outputs.path(".h5")?, &self.checkpoint);
        if !own {
            execute::make_room(&outputs.path(".h5")?, &checkpoint.job)?;
        }
        execute::proceed(checkpoint, &outputs, intact && own, &self.common.limits).map(drop)
    }
}

impl Show {
    pub fn execute(self) -> Result<()> {
        let (checkpoint, _) = execute::load(&self.checkpoint)?;
        let mut report = Report::of(&checkpoint.job, &checkpoint.results);
        let status = match (checkpoint.ended, checkpoint.results.converged) {
            (true, true) => "finished and converged",
            (true, false) => "failed; `edft restart` tries again from here",
            (false, _) => "unfinished; `edft restart` goes on from here",
        };
        let solves = checkpoint.solvers.iter().filter(|_| !checkpoint.is_complete()).filter_map(
            |(name, state)| {
                let last = state.history.last()?;
                Some([
                    name.clone(),
                    state.history.len().to_string(),
                    format!("{:.10}", last.energy),
                    format!("{:.1e}", last.gradient),
                ])
            },
        );
        let solves = Table::new(["<SCF", "iterations", "energy", "gradient"], solves);
        let steps = if checkpoint.steps.is_empty() {
            String::new()
        } else {
            format!(" ({} steps done)", checkpoint.steps.len())
        };
        report.add("Checkpoint", format!("{status}{steps}\n{solves}"));
        console::print(report)
    }
}
