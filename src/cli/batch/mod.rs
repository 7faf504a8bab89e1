//! `edft batch`: one template input for many geometries, and `edft collect`.

mod collect;
mod members;
mod pool;
mod slurm;

use std::path::PathBuf;

use itertools::Itertools;

use super::options::Common;
use super::{console, run};
use crate::error::{Error, ErrorKind, Result};
use crate::io::files::{self, Outputs};
use crate::io::input::Document;
use crate::io::report::Table;
use members::{Member, Standing};
use pool::Pool;
use slurm::Share;

/// The extension of the file that lists a batch's molecules.
const LIST_EXTENSION: &str = "batch";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run one input on many geometries; running it again skips what is done
    Batch(Batch),
    /// Print one CSV table of many results, with a status for each
    Collect(collect::Collect),
    /// One molecule of a batch; not for users
    #[command(hide = true)]
    BatchWorker(pool::Worker),
}

#[derive(clap::Args)]
pub struct Batch {
    /// An input file; each geometry takes the place of its own
    template: PathBuf,
    /// Geometry files, multi-frame XYZ files, or folders of .xyz files
    #[arg(required = true)]
    geometries: Vec<PathBuf>,
    /// Override a key of the template, as in method.functional=pbe
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// The charge of every molecule [default: the template's, or else each file's]
    #[arg(long, allow_negative_numbers = true)]
    charge: Option<i32>,
    /// Run only every Nth molecule, from the Kth [default: this task's share of a Slurm job array]
    #[arg(long, value_name = "K/N")]
    share: Option<Share>,
    /// Write TEMPLATE.sbatch, a Slurm job array of this many tasks, and compute nothing
    #[arg(long, value_name = "TASKS", value_parser = clap::value_parser!(u32).range(1..), conflicts_with_all = ["share", "dry_run"])]
    sbatch: Option<u32>,
    /// Check every molecule and estimate its memory, without computing or writing anything
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    common: Common,
}

/// What has become of the molecules so far.
#[derive(Default)]
struct Tally {
    skipped: usize,
    done: usize,
    /// By their place in the batch.
    failures: std::collections::BTreeMap<usize, (String, Error)>,
}

impl Command {
    pub fn execute(self) -> Result<()> {
        match self {
            Self::Batch(command) => command.execute(),
            Self::Collect(command) => command.execute(),
            Self::BatchWorker(command) => command.execute(),
        }
    }
}

impl Batch {
    fn assignments(&self) -> Vec<String> {
        self.set
            .iter()
            .cloned()
            .chain(self.charge.map(|charge| format!("molecule.charge={charge}")))
            .collect()
    }

    fn execute(self) -> Result<()> {
        if crate::linalg::ranks::count() > 1 {
            return Err(Error::input(
                "a batch does not run under MPI; spread it with --sbatch or --share",
            ));
        }
        let template = Document::read(&self.template)?.with(&self.assignments())?;
        let members = members::gather(&template, &self.geometries)?;
        // If no molecule passes, the template is the likely cause, and nothing is written.
        if members.iter().all(|member| member.job(&template).is_err()) {
            let causes =
                members.iter().filter_map(|member| Some(member.job(&template).err()?.to_string()));
            return Err(Error::input(causes.unique().take(10).join("\nerror: ")));
        }
        if self.dry_run {
            return self.rehearse(&template, &members);
        }
        let inputs = members
            .iter()
            .map(|member| &member.source)
            .dedup()
            .chain([&self.template])
            .cloned()
            .collect_vec();
        let share = self.share.map_or_else(Share::of_this_task, Ok)?;
        let outputs = Outputs::new(&self.common.folder(), &files::stem(&self.template), &inputs)?;
        let names = members.iter().map(|member| &member.name).collect_vec();
        outputs
            .write(&format!(".{LIST_EXTENSION}"), &format!("{:#}\n", serde_json::json!(names)))?;
        match self.sbatch {
            Some(tasks) => self.write_script(&template, &members, &outputs, tasks as usize),
            None => self.run(
                &template,
                &members.into_iter().skip(share.index).step_by(share.count).collect_vec(),
                &outputs,
            ),
        }
    }

    fn run(&self, template: &Document, members: &[Member], outputs: &Outputs) -> Result<()> {
        let mut pool = Pool::new(&self.common.limits, template, members, outputs)?;
        let mut tally = Tally::default();
        for (place, member) in members.iter().enumerate() {
            if pool.is_stopping() {
                break;
            }
            match member.prepare(template, outputs) {
                Ok(Standing::Done) => tally.skipped += 1,
                Ok(Standing::Due) => pool.add(place),
                Err(error) => tally.fail(place, member, error),
            }
        }
        let (total, skipped, failed) = (members.len(), tally.skipped, tally.failures.len());
        console::log(format_args!("{total} molecules: {skipped} done before, {failed} refused"));
        pool.run(|place, outcome| match outcome {
            Ok(()) => {
                tally.done += 1;
                console::log(format_args!(
                    "{}: done ({} of {total})",
                    members[place].name,
                    tally.settled()
                ));
            }
            Err(error) => tally.fail(place, &members[place], error),
        });
        tally.conclude(total)
    }

    fn rehearse(&self, template: &Document, members: &[Member]) -> Result<()> {
        self.common.limits.start_threads()?;
        let (mut tally, mut rows, memory) =
            (Tally::default(), Vec::new(), self.common.limits.memory());
        for (place, member) in members.iter().enumerate() {
            match member
                .job(template)
                .and_then(|job| Ok((job.calculation.system.size(), run::dry_run(&job, memory)?)))
            {
                Ok((functions, results)) => {
                    results.warnings.iter().for_each(|warning| {
                        console::log(format_args!("warning: {}: {warning}", member.name))
                    });
                    let estimate = run::estimated_memory(&results).unwrap_or_default();
                    rows.push([member.name.clone(), functions.to_string(), estimate]);
                }
                Err(error) => tally.fail(place, member, error),
            }
        }
        console::print(Table::new(["<molecule", "functions", "estimated peak memory"], rows))?;
        tally.verdict(members.len())
    }

    fn write_script(
        &self,
        template: &Document,
        members: &[Member],
        outputs: &Outputs,
        tasks: usize,
    ) -> Result<()> {
        for member in members {
            if let Err(error) = member.job(template) {
                console::log(format_args!("warning: {} will fail: {error}", member.name));
            }
        }
        let path = outputs.write(".sbatch", &slurm::script(self, tasks.min(members.len()))?)?;
        console::print(format_args!("Submit it with: sbatch {}\n", path.display()))
    }
}

impl Tally {
    fn fail(&mut self, place: usize, member: &Member, error: Error) {
        console::log(format_args!("{}: failed: {error}", member.name));
        self.failures.insert(place, (member.name.clone(), error));
    }

    fn settled(&self) -> usize {
        self.skipped + self.done + self.failures.len()
    }

    fn conclude(&self, total: usize) -> Result<()> {
        let (done, skipped, failed, left) =
            (self.done, self.skipped, self.failures.len(), total - self.settled());
        let rows = self.failures.values().map(|(name, error)| [name.clone(), error.to_string()]);
        console::print(format_args!(
            "{total} molecules: {done} computed, {skipped} done before, {failed} failed, {left} unfinished\n{}",
            Table::new(["<failed", "<cause"], rows)
        ))?;
        match left {
            0 => self.verdict(total),
            _ => Err(Error::new(
                ErrorKind::Interrupted,
                "the batch was interrupted; the same command goes on with it",
            )),
        }
    }

    /// The exit status is that of the first failure.
    fn verdict(&self, total: usize) -> Result<()> {
        self.failures.values().next().map_or(Ok(()), |(_, first)| {
            Err(Error::new(
                first.kind(),
                format!("{} of {total} molecules failed", self.failures.len()),
            ))
        })
    }
}
