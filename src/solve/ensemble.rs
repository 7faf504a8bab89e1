//! Converging an ensemble on the states that were asked for, if need be by raising its weights in
//! steps.

use super::driver::Driver;
use super::journal::{SolveEvent, SolveRemark};
use super::name::{SolveName, Subject, Turn};
use super::solution::Solution;
use crate::energy::{Energy, Method};
use crate::error::{ErrorKind, Result};
use crate::linalg::Matrix;
use crate::orbitals::{Identity, Reference, spread};
use crate::scf::{Aim, Goal};
use crate::states::Ensemble;
use crate::system::System;

/// The percentages of the weights on the way up, and the gradient that is enough at each.
const WEIGHT_STEPS: [u8; 4] = [10, 30, 55, 80];
const STEP_TOLERANCE: f64 = 1e-3;

/// An ensemble whose states are still the ones that were asked for.
pub struct Solved<'a> {
    pub solution: Solution<'a>,
    pub identity: Identity,
    pub remarks: Vec<SolveRemark>,
}

#[derive(Clone, Copy)]
pub struct EnsembleProblem<'a, 'p> {
    pub system: &'a dyn System,
    pub method: &'p Method,
    pub ensemble: &'p Ensemble,
    /// The orbitals that the states' names refer to.
    pub reference: &'p Reference,
    /// Whether the orbital energies are reported.
    pub orbital_energies: bool,
}

impl Driver<'_> {
    /// From `start`, or else from the reference's orbitals.
    pub fn ensemble<'a>(
        &self,
        problem: EnsembleProblem<'a, '_>,
        subject: Subject,
        start: Option<&[Matrix]>,
    ) -> Result<Solved<'a>> {
        let name = SolveName::from(subject);
        let energy = self.energy(problem, problem.ensemble);
        let orbitals = energy.layout.arrange(start.unwrap_or(&problem.reference.orbitals));
        let failure = match self.attempt(problem, &energy, name.clone(), orbitals.clone()) {
            Err(error) if error.kind() == ErrorKind::Convergence && self.persistent => error,
            outcome => return outcome,
        };

        self.journal.happened(SolveEvent::RaisingWeights(&failure));
        let stepwise = self.raise_weights(problem, &name, orbitals).and_then(|orbitals| {
            self.attempt(problem, &energy, name.then(Turn::FullWeights), orbitals)
        });
        // The first failure says more about the state that was asked for.
        stepwise
            .map_err(|error| if error.kind() == ErrorKind::Convergence { failure } else { error })
    }

    /// With barriers, if the states are confined.
    fn energy<'a>(&self, problem: EnsembleProblem<'a, '_>, ensemble: &Ensemble) -> Energy<'a> {
        let mut energy = Energy::new(problem.system, problem.method, ensemble);
        if self.settings.confined {
            problem.reference.confine(&mut energy);
        }
        energy
    }

    fn attempt<'a>(
        &self,
        problem: EnsembleProblem,
        energy: &Energy<'a>,
        name: SolveName,
        orbitals: Matrix,
    ) -> Result<Solved<'a>> {
        let reference = problem.reference;
        let goal = Goal { orbital_energies: problem.orbital_energies, ..self.goal() };
        let (start, undecided) = self.decoupled_start(energy, reference, orbitals);
        let mut run = self.begin(name, energy, Aim::Nearest, start);
        if !undecided.is_empty() {
            run = self.relax(run, goal, reference, &undecided)?;
        }
        self.converge(&mut run, goal)?;
        let mut remarks = self.stabilise(&mut run, goal)?;

        let solution = Solution::new(run.solver, goal);
        let identity = Identity::new(energy, &solution.orbitals, reference);
        let mixed = identity.verify(energy, &solution.orbitals, reference)?;
        remarks.extend(mixed.into_iter().map(SolveRemark::MixedParticle));
        let spread = spread(energy, &solution.orbitals, reference);
        remarks.extend(spread.into_iter().map(SolveRemark::Spread));
        Ok(Solved { solution, identity, remarks })
    }

    /// The orbitals at the last of the `WEIGHT_STEPS`.
    fn raise_weights(
        &self,
        problem: EnsembleProblem,
        name: &SolveName,
        mut orbitals: Matrix,
    ) -> Result<Matrix> {
        for percent in WEIGHT_STEPS {
            let share = f64::from(percent) / 100.0;
            let weights = problem.ensemble.states[1..].iter().map(|state| share * state.weight);
            let energy = self.energy(problem, &problem.ensemble.with_weights(weights));
            let (start, _) = self.decoupled_start(&energy, problem.reference, orbitals);
            let name = name.then(Turn::PartialWeights(percent));
            let mut run = self.begin(name, &energy, Aim::Nearest, start);
            self.converge(&mut run, self.goal().loose(STEP_TOLERANCE))?;
            orbitals = run.solver.state.orbitals;
        }
        Ok(orbitals)
    }
}
