//! Running one named SCF: from its saved state if there is one, to a goal.

use super::journal::{Journal, SolveEvent};
use super::name::SolveName;
use super::settings::ScfInput;
use crate::energy::Energy;
use crate::error::{Error, Result};
use crate::scf::{Aim, Goal, Observer, Solver, SolverState, Stage};
use crate::system::Accuracy;

#[derive(Clone, Copy)]
pub struct Driver<'j> {
    pub journal: &'j dyn Journal,
    pub settings: ScfInput,
    /// Whether other solvers and rising weights are tried when DIIS fails.
    pub persistent: bool,
}

/// A solver under its name.
pub(super) struct Run<'e, 'a> {
    pub name: SolveName,
    pub solver: Solver<'e, 'a>,
}

/// Passes a solver's steps on to the journal.
struct Reporter<'j> {
    journal: &'j dyn Journal,
    name: &'j SolveName,
}

impl Observer for Reporter<'_> {
    fn step(&mut self, state: &SolverState) -> Result<()> {
        self.journal.iterated(self.name, state)
    }

    fn stalled(&mut self, stage: Stage, next: Stage) {
        self.journal.happened(SolveEvent::Stalled { name: self.name, stage, next });
    }
}

impl<'j> Driver<'j> {
    pub fn new(journal: &'j dyn Journal, settings: ScfInput) -> Self {
        Self { journal, settings, persistent: true }
    }

    /// Full convergence, as the settings ask.
    pub fn goal(&self) -> Goal {
        Goal {
            tolerance: self.settings.tolerance,
            accuracy: Accuracy::Full,
            max_iterations: self.settings.max_iterations,
            fallbacks: self.persistent,
            orbital_energies: true,
        }
    }

    /// The state that the journal holds under this name, or else `start`.
    pub(super) fn resume(&self, name: &SolveName, start: SolverState) -> SolverState {
        let saved = self.journal.saved(name);
        saved.filter(|saved| saved.orbitals.dim() == start.orbitals.dim()).unwrap_or(start)
    }

    pub(super) fn begin<'e, 'a>(
        &self,
        name: SolveName,
        energy: &'e Energy<'a>,
        aim: Aim,
        start: SolverState,
    ) -> Run<'e, 'a> {
        let solver = Solver::new(energy, aim, self.resume(&name, start));
        Run { name, solver }
    }

    pub(super) fn converge(&self, run: &mut Run, goal: Goal) -> Result<()> {
        let Run { name, solver } = run;
        let converged = solver.run(goal, &mut Reporter { journal: self.journal, name })?;
        self.journal.stopped(name, &solver.state);
        if converged {
            return Ok(());
        }
        let history = &solver.state.history;
        Err(Error::convergence(format!(
            "the SCF ({name}) has not converged after {} iterations; the largest orbital gradient \
             is {:.1e}",
            history.len(),
            history.last().map_or(f64::NAN, |last| last.gradient)
        )))
    }
}
