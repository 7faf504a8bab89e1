//! Converging the ground state, with the filling of lowest energy.

use super::aufbau::Filled;
use super::driver::Driver;
use super::journal::{SolveEvent, SolveRemark};
use super::name::{SolveName, Subject, Turn};
use super::solution::Solution;
use crate::energy::{Energy, Method};
use crate::error::{ErrorKind, Result};
use crate::orbitals::{Guess, Reference};
use crate::scf::{Aim, Goal, SolverState};
use crate::states::{Ensemble, Kind};
use crate::system::System;

const MOST_FILLINGS: usize = 4;
/// Another filling must be this much lower to take the place of the first, in Eh.
const LOWER_FILLING: f64 = 1e-7;
/// The solution from atoms must be this much lower to take the place of the guess's, in Eh.
const LOWER_THAN_GUESS: f64 = 1e-6;

pub struct Ground<'a> {
    pub reference: Reference,
    pub solution: Solution<'a>,
    pub remarks: Vec<SolveRemark>,
}

/// What every try at one ground state shares.
#[derive(Clone, Copy)]
pub struct GroundProblem<'a, 'm> {
    pub system: &'a dyn System,
    pub method: &'m Method,
    /// The α and β electrons.
    pub spins: [usize; 2],
    pub goal: Goal,
    /// Whether it is the result, and not only the reference of other states.
    pub is_final: bool,
}

impl Driver<'_> {
    /// From the guess if there is one, and else from atoms.
    pub fn ground<'a>(
        &self,
        problem: GroundProblem<'a, '_>,
        guess: Option<&Guess>,
    ) -> Result<Ground<'a>> {
        let GroundProblem { system, method, spins, .. } = problem;
        let from_atoms = Reference::first(system, spins, method.unrestricted);
        let Some(projected) = guess.and_then(|guess| guess.ground(system, &from_atoms)) else {
            let mut ground = self.lowest_filling(problem, Subject::Ground, from_atoms)?;
            if guess.is_some() {
                ground.remarks.insert(0, SolveRemark::UnfitGuess);
            }
            return Ok(ground);
        };

        // A guess that fills other orbitals than the atoms would may be an excited configuration
        // here, as beyond a crossing. Then both are tried, and the lower wins.
        let agree = projected.fills_like(&from_atoms, system, spins);
        let first = match self.lowest_filling(problem, Subject::Ground, projected) {
            Ok(first) if agree => return Ok(first),
            Err(error) if error.kind() != ErrorKind::Convergence => return Err(error),
            first => first,
        };
        let second = self.lowest_filling(problem, Subject::GroundFromAtoms, from_atoms);
        let first_stands = match (&first, &second) {
            (Ok(first), Ok(second)) => {
                first.solution.total() < second.solution.total() + LOWER_THAN_GUESS
            }
            (Ok(_), Err(error)) => error.kind() == ErrorKind::Convergence,
            (Err(_), _) => false,
        };
        if first_stands { first } else { second }
    }

    /// If the converged orbitals break the aufbau order, other fillings are tried for as long as
    /// the energy falls.
    fn lowest_filling<'a>(
        &self,
        problem: GroundProblem<'a, '_>,
        subject: Subject,
        start: Reference,
    ) -> Result<Ground<'a>> {
        let name = SolveName::from(subject);
        let (mut best, mut refilled) = self.one_filling(problem, name.clone(), &start)?;
        for number in 2..=MOST_FILLINGS {
            let Some(start) = refilled else { break };
            self.journal.happened(SolveEvent::Refilling);
            let (other, next) =
                match self.one_filling(problem, name.then(Turn::Filling(number)), &start) {
                    Err(error) if error.kind() == ErrorKind::Convergence => break,
                    outcome => outcome?,
                };
            if best.solution.total() < other.solution.total() + LOWER_FILLING {
                break;
            }
            best = other;
            refilled = next;
        }
        Ok(best)
    }

    /// Also gives the aufbau filling of the converged orbitals, if that is another.
    fn one_filling<'a>(
        &self,
        problem: GroundProblem<'a, '_>,
        name: SolveName,
        start: &Reference,
    ) -> Result<(Ground<'a>, Option<Reference>)> {
        let GroundProblem { system, method, spins, goal, is_final } = problem;
        let alone = Ensemble { kind: Kind::Gok, states: vec![start.ground.clone()] };
        let energy = Energy::new(system, method, &alone);
        let orbitals = energy.layout.arrange(&start.orbitals);
        let state = SolverState::new(orbitals, start.partner_pairs(&energy.layout));
        let mut run = self.begin(name, &energy, Aim::Lowest, state);
        if let Some(operator) = &start.operator {
            run.solver.precondition_with(operator);
        }
        self.converge(&mut run, goal)?;
        let remarks = if is_final { self.stabilise(&mut run, goal)? } else { Vec::new() };

        let solution = Solution::new(run.solver, goal);
        let filled = Filled::new(&solution);
        let refilled = filled.refilled(spins);
        let reference = filled.into_reference(&system.one_body().overlap);
        Ok((Ground { reference, solution, remarks }, refilled))
    }
}
