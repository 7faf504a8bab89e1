//! Running the molecules of a batch, each in a process of its own, so that a crash or a leak stays with it.

use std::collections::VecDeque;
use std::io::{BufRead, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};

use signal_hook::consts::{SIGALRM, SIGCHLD, SIGTERM};
use signal_hook::iterator::Signals;

use super::members::{Member, read_results, record_failure};
use crate::basis::Basis;
use crate::cli::execute;
use crate::cli::options::{Common, Limits};
use crate::cli::recorder::STOP_SIGNALS;
use crate::error::{Error, ErrorKind, Result};
use crate::io::files::Outputs;
use crate::io::input::Document;
use crate::io::schema::Status;
use crate::io::schema::job::{StateRecord, SystemRecord};
use crate::job::{Arrays, Guess, Job};
use crate::system::SystemInput;

/// What a worker reads from its standard input, as one line of JSON: the job, and the parts of its guess.
type Order = (Job, Option<(SystemRecord, Vec<StateRecord>, Arrays)>);

#[derive(clap::Args)]
pub struct Worker {
    name: String,
    #[command(flatten)]
    common: Common,
}

impl Worker {
    pub fn execute(self) -> Result<()> {
        let line =
            std::io::stdin().lock().lines().next().and_then(|line| line.ok()).unwrap_or_default();
        let (job, guess): Order = serde_json::from_str(&line).map_err(|cause| {
            Error::input(format!("only `edft batch` can start a worker ({cause})"))
        })?;
        // The pipe closes if the batch is killed, and a worker must not outlive it.
        std::thread::spawn(|| {
            let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
            let _ = signal_hook::low_level::raise(SIGTERM);
        });
        let job = Job {
            guess: guess.map(|(system, states, arrays)| Guess {
                system: system.into(),
                states: states.into_iter().map(Into::into).collect(),
                arrays,
            }),
            ..job
        };
        execute::start_from(&job, &self.name, &self.common, |_| true).map(drop)
    }
}

struct Running {
    place: usize,
    threads: usize,
    process: Child,
}

/// Each thread comes with an equal part of the memory. One thread for each molecule is fastest, so a molecule gets
/// more only if it needs their memory, or if too few molecules are left.
pub struct Pool<'a> {
    template: &'a Document,
    members: &'a [Member],
    outputs: &'a Outputs,
    program: PathBuf,
    threads: usize,
    memory: usize,
    /// Places in `members`, each with the fewest threads that it may get.
    waiting: VecDeque<(usize, usize)>,
    running: Vec<Running>,
    signals: Signals,
    stopping: bool,
}

impl<'a> Pool<'a> {
    /// From here on, signals and the wall-time limit stop the batch in good order.
    pub fn new(
        limits: &Limits,
        template: &'a Document,
        members: &'a [Member],
        outputs: &'a Outputs,
    ) -> Result<Self> {
        let failure = |cause| Error::other(format!("cannot start the batch: {cause}"));
        let signals =
            Signals::new(STOP_SIGNALS.into_iter().chain([SIGALRM, SIGCHLD])).map_err(failure)?;
        if let Some(limit) = limits.wall_time {
            std::thread::spawn(move || {
                std::thread::sleep(limit);
                let _ = signal_hook::low_level::raise(SIGALRM);
            });
        }
        Ok(Self {
            template,
            members,
            outputs,
            program: std::env::current_exe().map_err(failure)?,
            threads: limits.threads(),
            memory: limits.memory(),
            waiting: VecDeque::new(),
            running: Vec::new(),
            signals,
            stopping: false,
        })
    }

    pub fn add(&mut self, place: usize) {
        self.waiting.push_back((place, 1));
    }

    pub fn is_stopping(&mut self) -> bool {
        self.stopping |= self.signals.pending().any(|signal| signal != SIGCHLD);
        self.stopping
    }

    /// Reports each molecule that comes to an end. One that is interrupted is not reported.
    pub fn run(&mut self, mut report: impl FnMut(usize, Result<()>)) {
        loop {
            if self.stopping {
                // SAFETY: `kill` touches no memory, and a child that has not been waited for still owns its id.
                self.running
                    .iter()
                    .for_each(|each| _ = unsafe { libc::kill(each.process.id() as i32, SIGTERM) });
            } else {
                self.fill(&mut report);
            }
            if self.running.is_empty() {
                return;
            }
            self.stopping |= self.signals.wait().any(|signal| signal != SIGCHLD);
            for mut each in std::mem::take(&mut self.running) {
                match each.process.try_wait() {
                    Ok(None) => self.running.push(each),
                    Ok(Some(status)) => self
                        .settle(&each, status)
                        .into_iter()
                        .for_each(|end| report(each.place, end)),
                    Err(cause) => report(
                        each.place,
                        Err(Error::other(format!("its process was lost: {cause}"))),
                    ),
                }
            }
        }
    }

    /// Starts molecules in order, for as long as the next one fits.
    fn fill(&mut self, report: &mut impl FnMut(usize, Result<()>)) {
        while let Some(&(place, least)) = self.waiting.front() {
            let free = self.threads - self.running.iter().map(|each| each.threads).sum::<usize>();
            if free < least {
                return;
            }
            let job = self.members[place].job(self.template);
            let wanted = job
                .as_ref()
                .map_or(0, comfortable_bytes)
                .div_ceil((self.memory / self.threads).max(1));
            let threads = wanted.max(free / self.waiting.len()).clamp(least, self.threads);
            if threads > free {
                return;
            }
            self.waiting.pop_front();
            match job.and_then(|job| self.spawn(place, job, threads)) {
                Ok(process) => self.running.push(Running { place, threads, process }),
                Err(error) => report(place, Err(self.recorded(place, error))),
            }
        }
    }

    fn spawn(&self, place: usize, mut job: Job, threads: usize) -> Result<Child> {
        let name = &self.members[place].name;
        let path = self.outputs.beside(name, &job.sources).path(".log")?;
        let log = || {
            std::fs::File::options()
                .create(true)
                .append(true)
                .open(&path)
                .map_err(|cause| Error::writing(&path, cause))
        };
        let memory = (self.memory / self.threads * threads).max(1);
        let mut process = Command::new(&self.program)
            .args([
                "batch-worker",
                &format!("--threads={threads}"),
                &format!("--memory={memory}B"),
                "--out",
            ])
            .arg(PathBuf::from(".").join(&self.outputs.folder))
            .args(["--", name])
            .env("OPENBLAS_NUM_THREADS", "1")
            .stdin(Stdio::piped())
            .stdout(log()?)
            .stderr(log()?)
            .spawn()
            .map_err(|cause| {
                Error::other(format!("cannot start {}: {cause}", self.program.display()))
            })?;
        let guess = job.guess.take().map(|guess| {
            ((&guess.system).into(), guess.states.iter().map(Into::into).collect(), guess.arrays)
        });
        let order: Order = (job, guess);
        if let (Some(pipe), Ok(line)) = (&mut process.stdin, serde_json::to_string(&order)) {
            // A worker that has died says so by its exit status.
            let _ = pipe.write_all((line + "\n").as_bytes());
        }
        Ok(process)
    }

    /// The outcome of a process that has exited; none if its molecule is to be taken up again.
    fn settle(&mut self, ended: &Running, status: ExitStatus) -> Option<Result<()>> {
        let kinds =
            [ErrorKind::Input, ErrorKind::Convergence, ErrorKind::Memory, ErrorKind::Interrupted];
        let kind = kinds
            .into_iter()
            .find(|&kind| status.code() == Some(Error::new(kind, "").exit_code().into()));
        match kind {
            _ if status.success() => Some(Ok(())),
            Some(ErrorKind::Interrupted) => None,
            _ if status.signal().is_some_and(|signal| STOP_SIGNALS.contains(&signal)) => None,
            Some(ErrorKind::Memory) if ended.threads < self.threads => {
                self.waiting.push_back((ended.place, self.threads));
                None
            }
            _ => {
                let member = &self.members[ended.place];
                let results = member
                    .outputs(self.outputs)
                    .path(".json")
                    .ok()
                    .and_then(|path| read_results(&path));
                let kind = kind.unwrap_or(ErrorKind::Other);
                Some(Err(
                    match results.filter(|results| {
                        results.status() == Status::Failed && status.code().is_some()
                    }) {
                        Some(results) => Error::new(kind, results.error.unwrap_or_default()),
                        None => self.recorded(
                            ended.place,
                            Error::new(
                                kind,
                                format!("its process ended with {status}; see {}.log", member.name),
                            ),
                        ),
                    },
                ))
            }
        }
    }

    fn recorded(&self, place: usize, error: Error) -> Error {
        record_failure(
            &self.members[place].outputs(self.outputs),
            self.members[place].job(self.template).ok(),
            &error,
        );
        error
    }
}

/// Roughly the memory in which a job keeps all of its integrals.
fn comfortable_bytes(job: &Job) -> usize {
    const BASE_BYTES: usize = 100 << 20;
    let SystemInput::Molecule(input) = &job.calculation.system else { return BASE_BYTES };
    let square = job.calculation.system.size().pow(2);
    let integrals = match &input.fitting {
        Some(set) => 5 * square * Basis::new(&input.molecule.atoms, set, input.cartesian).size(),
        None => square * square,
    };
    BASE_BYTES + 500 * square + integrals
}
