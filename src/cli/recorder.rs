//! The observer of a command: it shows progress, writes checkpoints, and stops the process on a signal.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1};

use super::console::{self, Progress};
use crate::error::{Error, ErrorKind, Result};
use crate::io::checkpoint::Checkpoint;
use crate::io::files;
use crate::io::schema::Status;
use crate::job::Results;
use crate::linalg::ranks;
use crate::scf::{Observer, SolverState};

/// The time between checkpoints is at least this many times that of writing one, and at least `SHORTEST_PAUSE`.
const PAUSE_FACTOR: u32 = 40;
const SHORTEST_PAUSE: Duration = Duration::from_millis(200);

pub const STOP_SIGNALS: [i32; 3] = [SIGTERM, SIGINT, SIGUSR1];

struct Shared {
    checkpoint: Checkpoint,
    checkpoint_path: PathBuf,
    results_path: PathBuf,
    /// False while the file on disk is damaged, so that it cannot displace the good previous one.
    keep_previous: bool,
    next_write: Instant,
    /// Once set, the files are final, and a signal changes nothing.
    closed: bool,
    progress: Progress,
}

#[derive(Clone)]
pub struct Recorder(Arc<Mutex<Shared>>);

impl Shared {
    fn save(&mut self) -> Result<()> {
        let start = Instant::now();
        self.checkpoint.save(&self.checkpoint_path, self.keep_previous)?;
        self.keep_previous = true;
        self.next_write = Instant::now() + (start.elapsed() * PAUSE_FACTOR).max(SHORTEST_PAUSE);
        Ok(())
    }

    /// Also replaces an older results file, which would pass for this job's if the process were killed.
    fn begin(&mut self) -> Result<()> {
        self.save()?;
        if self.closed {
            return Ok(());
        }
        let mut results = Results::of(&self.checkpoint.job);
        let error = "not finished: the job is running, or was killed";
        results.set_status(Status::Running, Some(error.into()));
        files::write(&self.results_path, results.to_json().as_bytes())
    }

    fn save_if_due(&mut self) -> Result<()> {
        if Instant::now() >= self.next_write { self.save() } else { Ok(()) }
    }

    /// Tries both files, whatever happens to the first.
    fn save_all(&mut self) -> Result<()> {
        self.progress.clear();
        self.save()
            .and(files::write(&self.results_path, self.checkpoint.results.to_json().as_bytes()))
    }
}

impl Recorder {
    /// Writes the first checkpoint, and from then on answers signals and the wall-time limit.
    pub fn start(
        checkpoint: Checkpoint,
        [checkpoint_path, results_path]: [PathBuf; 2],
        keep_previous: bool,
        wall_time: Option<Duration>,
    ) -> Result<Self> {
        let signals = signal_hook::iterator::Signals::new(STOP_SIGNALS);
        let mut signals =
            signals.map_err(|cause| Error::other(format!("cannot listen for signals: {cause}")))?;
        let mut shared = Shared {
            closed: checkpoint.is_complete(),
            checkpoint,
            checkpoint_path,
            results_path,
            keep_previous,
            next_write: Instant::now(),
            progress: Progress::new(),
        };
        shared.begin().inspect_err(|_| shared.progress.clear())?;
        let recorder = Self(Arc::new(Mutex::new(shared)));
        let (on_signal, on_time) = (recorder.clone(), recorder.clone());
        std::thread::spawn(move || {
            for signal in signals.forever() {
                on_signal
                    .interrupt(signal_hook::low_level::signal_name(signal).unwrap_or("a signal"));
            }
        });
        if let Some(limit) = wall_time {
            std::thread::spawn(move || {
                std::thread::sleep(limit);
                on_time.interrupt("the wall-time limit");
            });
        }
        Ok(recorder)
    }

    fn lock(&self) -> MutexGuard<'_, Shared> {
        self.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    /// Runs on a thread of its own, so it never waits for an integral pass to end.
    fn interrupt(&self, cause: &str) {
        let mut shared = self.lock();
        if shared.closed || !ranks::is_first() {
            return;
        }
        let message = format!(
            "interrupted by {cause}; go on with: edft restart {}",
            shared.checkpoint_path.display()
        );
        shared.checkpoint.results.set_status(Status::Interrupted, Some(message.clone()));
        let error = shared.save_all().err().unwrap_or(Error::new(ErrorKind::Interrupted, message));
        console::log(&error);
        ranks::abort_others(error.exit_code());
        // Without exit handlers, which would unload libraries under the threads that are still computing.
        signal_hook::low_level::exit(error.exit_code().into());
    }

    /// Writes the last checkpoint and the results file. `ended` is false if the job stopped for lack of a resource.
    pub fn finish(&self, results: &Results, ended: bool) -> Result<()> {
        let mut shared = self.lock();
        (shared.checkpoint.results, shared.checkpoint.ended, shared.closed) =
            (results.clone(), ended, true);
        // Results that come whole from an older checkpoint gain the key here.
        shared.checkpoint.results.status = Some(results.status());
        if results.converged {
            shared
                .checkpoint
                .solvers
                .values_mut()
                .for_each(|solver| solver.diis = Default::default());
        }
        shared.save_all()
    }
}

impl Observer for Recorder {
    fn saved(&self, name: &str) -> Option<SolverState> {
        self.lock().checkpoint.solvers.get(name).cloned()
    }

    fn step(&mut self, name: &str, state: &SolverState) -> Result<()> {
        let mut shared = self.lock();
        let before = shared
            .checkpoint
            .solvers
            .insert(name.into(), state.clone())
            .map_or(0, |before| before.history.len());
        if let Some(last) = state.history.last().filter(|_| state.history.len() != before) {
            let (count, energy, gradient) = (state.history.len(), last.energy, last.gradient);
            shared.progress.update(format!(
                "{name}: iteration {count:>2}  energy {energy:.10}  gradient {gradient:.1e}  {:.2} s",
                last.seconds
            ));
        }
        shared.save_if_due()
    }

    fn log(&mut self, message: &str) {
        self.lock().progress.keep(message);
    }

    fn results(&mut self, results: &Results) {
        self.lock().checkpoint.results = results.clone();
    }

    fn finished_step(&self, name: &str) -> Option<Results> {
        self.lock().checkpoint.steps.get(name).cloned()
    }

    fn finish_step(&mut self, name: &str, results: &Results) -> Result<()> {
        let mut shared = self.lock();
        shared.checkpoint.solvers.retain(|solve, _| !solve.starts_with(&format!("{name}: ")));
        shared.checkpoint.steps.insert(name.into(), results.clone());
        shared.save_if_due()
    }
}
