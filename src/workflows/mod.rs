//! From a job to its results.

mod analysis;
mod confinement;
mod ensemble;
mod exact;
mod guess;
mod identity;
mod improved;
mod paths;
mod properties;
mod reference;
mod run;
mod setup;
mod spectrum;
mod states;

pub use run::{dry_run, run};

use crate::io::schema::Status;
use crate::job::{Job, Results, ScfSummary};
use crate::scf::{Goal, Observer, SolverState};
use crate::system::Accuracy;

/// What every step of a workflow has at hand.
pub struct Context<'a> {
    pub job: &'a Job,
    /// The limit in bytes.
    pub memory: usize,
    pub observer: &'a mut dyn Observer,
    pub results: &'a mut Results,
    /// What the names of its solves start with: empty, or the step of a longer workflow.
    prefix: String,
    /// Whether other solvers and rising weights are tried when DIIS fails.
    persistent: bool,
}

impl<'a> Context<'a> {
    pub fn new(
        job: &'a Job,
        memory: usize,
        observer: &'a mut dyn Observer,
        results: &'a mut Results,
    ) -> Self {
        Self { job, memory, observer, results, prefix: String::new(), persistent: true }
    }

    /// Runs `work` on another job as one step of a longer workflow, or recalls it from the checkpoint.
    /// A step that does not converge is no error here: its results say so.
    fn step(
        &mut self,
        name: &str,
        job: &Job,
        work: impl FnOnce(&mut Context) -> crate::Result<()>,
    ) -> crate::Result<Results> {
        let name = format!("{}{name}", self.prefix);
        if let Some(results) = self.observer.finished_step(&name) {
            return Ok(results);
        }
        let mut results = Results::of(job);
        let mut inner = Context {
            job,
            memory: self.memory,
            observer: &mut *self.observer,
            results: &mut results,
            prefix: format!("{name}: "),
            persistent: true,
        };
        match inner.concluding(work) {
            Err(error) if error.kind() != crate::ErrorKind::Convergence => return Err(error),
            _ => self.observer.finish_step(&name, &results)?,
        }
        Ok(results)
    }

    /// Times `work` and enters its outcome in the results.
    fn concluding(
        &mut self,
        work: impl FnOnce(&mut Context) -> crate::Result<()>,
    ) -> crate::Result<()> {
        self.results.set_status(Status::Running, None);
        let outcome = self.timed("total", |context| work(context));
        match &outcome {
            Ok(()) => self.results.set_status(Status::Done, None),
            Err(error) => self.results.set_status(Status::Failed, Some(error.to_string())),
        }
        outcome
    }

    /// The full name of a solve, under which the checkpoint holds it.
    fn named(&self, solve: &str) -> String {
        format!("{}{solve}", self.prefix)
    }

    fn goal(&self) -> Goal {
        Goal {
            tolerance: self.job.calculation.scf.tolerance,
            accuracy: Accuracy::Full,
            max_iterations: self.job.calculation.scf.max_iterations,
            fallbacks: self.persistent,
            orbital_energies: true,
        }
    }

    /// Enters a finished or failed solve in the results.
    fn summarise(&mut self, name: &str, state: &SolverState) {
        use itertools::Itertools;
        self.results.scf.retain(|summary| summary.name != name);
        self.results.scf.push(ScfSummary {
            name: name.into(),
            iterations: state.history.len(),
            seconds: state.history.iter().map(|iteration| iteration.seconds).sum(),
            gradient: state.history.last().map(|last| last.gradient),
            solvers: state
                .history
                .iter()
                .map(|iteration| crate::io::schema::spelling(&iteration.stage))
                .dedup()
                .collect(),
        });
    }

    /// Runs a solver towards a goal and enters it in the results.
    fn converge(&mut self, solver: &mut crate::scf::Solver, goal: Goal) -> crate::Result<()> {
        let converged = solver.run(goal, self.observer)?;
        self.summarise(solver.name(), &solver.state);
        if converged { Ok(()) } else { Err(solver.failure()) }
    }

    fn timed<T>(&mut self, name: &str, work: impl FnOnce(&mut Self) -> T) -> T {
        let start = std::time::Instant::now();
        let outcome = work(self);
        *self.results.timings.entry(name.into()).or_default() += start.elapsed().as_secs_f64();
        if self.prefix.is_empty() {
            self.observer.results(self.results);
        }
        outcome
    }
}
