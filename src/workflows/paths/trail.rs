//! What one calculation of a series hands to the next: its orbitals, and the choice of frontier rotation.

use crate::error::{Error, ErrorKind, Result};
use crate::job::{FrontierRotation, Guess, Job, Results, Task};
use crate::linalg::Matrix;
use crate::molecule::Positions;
use crate::system::SystemInput;
use crate::workflows::guess::keep_only_guess;
use crate::workflows::{Context, run};

const GEOMETRY: &str = "positions";

#[derive(Clone, Default)]
pub struct Trail {
    /// The last point that was kept.
    pub last: Option<Guess>,
    /// Set once "auto" has decoupled at any point, since a series keeps one choice.
    pub decoupled: bool,
}

/// A calculation of the series, converged or not.
#[derive(Clone)]
pub struct Visit {
    pub results: Results,
    pub orbitals: Guess,
}

impl Trail {
    /// Calculates `job` from the last point's orbitals, or recalls it. If this sets `decoupled`, the points before
    /// were computed under the other choice, and the caller does them again.
    pub fn visit(&mut self, context: &mut Context, name: &str, job: &Job) -> Result<Visit> {
        self.compute(context, name, job, keep_only_guess)
    }

    /// The same, with all its arrays.
    pub fn visit_in_full(&mut self, context: &mut Context, name: &str, job: &Job) -> Result<Visit> {
        self.compute(context, name, job, |_| {})
    }

    pub fn keep(&mut self, visit: &Visit) {
        self.last = Some(visit.orbitals.clone());
    }

    /// A trail for another series under the same choice.
    pub fn afresh(&self) -> Self {
        Self { last: None, decoupled: self.decoupled }
    }

    /// Whether the checkpoint has this calculation.
    pub fn recalls(&self, context: &Context, name: &str) -> bool {
        context.observer.finished_step(&context.named(&self.step_name(name))).is_some()
    }

    fn step_name(&self, name: &str) -> String {
        if self.decoupled { format!("{name}, decoupled") } else { name.into() }
    }

    fn compute(
        &mut self,
        context: &mut Context,
        name: &str,
        job: &Job,
        thin: fn(&mut Context),
    ) -> Result<Visit> {
        let mut point = Job {
            input: Default::default(),
            notes: Vec::new(),
            warnings: Vec::new(),
            ..job.clone()
        };
        match &self.last {
            Some(last) => point.guess = Some(last.clone()).filter(|last| !last.arrays.is_empty()),
            // Within a later point of a path, a strategy's first ensemble goes on following.
            None if context.prefix.is_empty() => point.task = Task::Run,
            None => {}
        }
        if self.decoupled {
            point.calculation.scf.frontier_rotation = FrontierRotation::Decouple;
        }
        let first = self.last.is_none();
        let mut results = context.step(&self.step_name(name), &point, |context| {
            let outcome = run::calculate(context);
            thin(context);
            // States that were valid at first may cease to be, as when two of them merge into one degenerate shell.
            let lost = |error: &Error| error.kind() == ErrorKind::Input && !first;
            if let Some(positions) = positions(&context.job.calculation.system)
                .filter(|_| matches!(job.task, Task::Path(_)))
            {
                context.results.arrays.insert(GEOMETRY.into(), Matrix::from(positions));
            }
            outcome.map_err(|error| {
                if lost(&error) { Error::convergence(error.to_string()) } else { error }
            })
        })?;
        let automatic = point.calculation.scf.frontier_rotation == FrontierRotation::Auto;
        if automatic
            && results.converged
            && results.frontier_rotation.as_deref() == Some("decouple")
        {
            self.decoupled = true;
            return self.compute(context, name, job, thin);
        }
        // The caller says where a remark applies.
        let prefix = format!("{}: ", context.named(&self.step_name(name)));
        for remark in
            results.warnings.iter_mut().chain(&mut results.notes).chain(&mut results.error)
        {
            *remark = remark.replace(&prefix, "");
        }
        // A recalled step stays with the geometry that it was computed at.
        if let Some(stored) = results.arrays.remove(GEOMETRY).filter(|stored| stored.ncols() == 3) {
            place(
                &mut point.calculation.system,
                &stored.rows().into_iter().map(|row| [row[0], row[1], row[2]]).collect::<Vec<_>>(),
            );
        }
        let orbitals = Guess {
            system: point.calculation.system,
            states: point.calculation.states,
            arrays: std::mem::take(&mut results.arrays),
        };
        Ok(Visit { results, orbitals })
    }

    /// Runs a series, and once more from its start if the choice of frontier rotation changed on the way.
    /// The series may give up, with None, as soon as it sees that change.
    pub fn with_one_choice<T>(mut series: impl FnMut(&mut Self) -> Result<Option<T>>) -> Result<T> {
        let mut trail = Self::default();
        loop {
            let before = trail.decoupled;
            match series(&mut trail)? {
                Some(outcome) if trail.decoupled == before => return Ok(outcome),
                _ => trail = trail.afresh(),
            }
        }
    }
}

impl Visit {
    /// Fails if the calculation did.
    pub fn converged(self, what: &str) -> Result<Self> {
        match &self.results.error {
            Some(error) => Err(Error::convergence(format!("{what} failed: {error}"))),
            None => Ok(self),
        }
    }

    /// Enters what holds for the whole series in its results.
    pub fn describe(&self, results: &mut Results) {
        if results.system.is_none() {
            (results.system, results.provenance) =
                (self.results.system.clone(), self.results.provenance.clone());
        }
        if self.results.converged {
            results.frontier_rotation.clone_from(&self.results.frontier_rotation);
        }
    }
}

pub fn positions(system: &SystemInput) -> Option<Positions> {
    let SystemInput::Molecule(input) = system else { return None };
    Some(input.molecule.atoms.iter().map(|atom| atom.position).collect())
}

pub fn place(system: &mut SystemInput, positions: &[[f64; 3]]) {
    if let SystemInput::Molecule(input) = system {
        input
            .molecule
            .atoms
            .iter_mut()
            .zip(positions)
            .for_each(|(atom, &position)| atom.position = position);
    }
}

/// The job with these excited-state weights.
pub fn weighted(job: &Job, weights: impl IntoIterator<Item = f64>) -> Job {
    let mut job = job.clone();
    job.calculation
        .states
        .iter_mut()
        .zip(weights)
        .for_each(|(state, weight)| state.weight = weight);
    job
}
