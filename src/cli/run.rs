//! `edft run`, `edft restart` and `edft show`.

use std::path::{Path, PathBuf};

use super::options::Common;
use super::{console, execute};
use crate::error::Result;
use crate::io::files::{self, Outputs};
use crate::io::input::Document;
use crate::io::report::{Report, Table};
use crate::job::Results;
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
        let job = Document::read(&self.job)?.with(&self.set)?.job(None)?;
        if !self.dry_run {
            return execute::start(&job, &files::stem(&self.job), &self.common).map(drop);
        }
        self.common.limits.start_threads()?;
        let mut results = Results::of(&job);
        workflows::dry_run(&mut Context::new(
            &job,
            self.common.limits.memory(),
            &mut crate::scf::Silent,
            &mut results,
        ))?;
        results.warnings.iter().for_each(|warning| console::log(format_args!("warning: {warning}")));
        results.note("dry run: the input is valid, and nothing was computed");
        console::print(Report::of(&job, &results))
    }
}

impl Restart {
    pub fn execute(self) -> Result<()> {
        let (mut checkpoint, intact) = execute::load(&self.checkpoint)?;
        crate::io::input::retune(&mut checkpoint.job, &self.set)?;
        if !checkpoint.is_complete() || !self.set.is_empty() {
            checkpoint.reopen();
        }
        let given = if self.checkpoint.extension().is_some_and(|ending| ending == "previous") {
            self.checkpoint.with_extension("")
        } else {
            self.checkpoint.clone()
        };
        let beside = given.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let outputs =
            Outputs::new(self.common.out.as_deref().unwrap_or(beside), &files::stem(&given), &checkpoint.job.sources)?;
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
        let solves = checkpoint.solvers.iter().filter(|_| !checkpoint.is_complete()).filter_map(|(name, state)| {
            let last = state.history.last()?;
            Some([
                name.clone(),
                state.history.len().to_string(),
                format!("{:.10}", last.energy),
                format!("{:.1e}", last.gradient),
            ])
        });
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
