//! Converging a ground state from one start, with the filling of lowest energy.

use super::aufbau::Filled;
use super::driver::{Driver, Run};
use super::journal::{SolveEvent, SolveRemark};
use super::name::{SolveName, Turn};
use super::solution::Solution;
use crate::energy::{Energy, Method};
use crate::error::{ErrorKind, Result};
use crate::orbitals::Reference;
use crate::scf::{Aim, Goal, SolverState};
use crate::states::{Ensemble, Kind};
use crate::system::System;

const MOST_FILLINGS: usize = 4;
/// Another filling must be this much lower to take the place of the first, in Eh.
const LOWER_FILLING: f64 = 1e-7;

pub struct Ground<'a> {
    pub reference: Reference,
    pub solution: Solution<'a>,
    /// The lowest empty orbital's energy less the highest occupied one's.
    pub gap: f64,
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
    /// Whether it is a result, and not only the reference of other states.
    pub is_final: bool,
}

impl<'a> GroundProblem<'a, '_> {
    pub(super) fn energy(&self, reference: &Reference) -> Energy<'a> {
        let alone = Ensemble { kind: Kind::Gok, states: vec![reference.ground.clone()] };
        Energy::new(self.system, self.method, &alone)
    }

    /// Whether a gap lies below a limit that is given without and with exact exchange.
    pub(super) fn is_narrow(&self, gap: f64, [semilocal, hartree_fock]: [f64; 2]) -> bool {
        let functional = &self.method.functional;
        let exact = (functional.exact_exchange + functional.long_range_exchange).clamp(0.0, 1.0);
        gap < semilocal + exact * (hartree_fock - semilocal)
    }

    pub(super) fn start(energy: &Energy, reference: &Reference) -> SolverState {
        let orbitals = energy.layout.arrange(&reference.orbitals);
        SolverState::new(orbitals, reference.partner_pairs(&energy.layout))
    }
}

/// A converged ground state, and the aufbau filling of its orbitals if that is another.
type Converged<'a> = (Ground<'a>, Option<Reference>);

impl Driver<'_> {
    pub(super) fn lowest_filling<'a>(
        &self,
        problem: GroundProblem<'a, '_>,
        name: SolveName,
        start: Reference,
    ) -> Result<Ground<'a>> {
        let first = self.one_filling(problem, name.clone(), &start)?;
        self.refill(problem, &name, first)
    }

    /// The same from a solver that is ready to run.
    pub(super) fn lowest_filling_from<'a>(
        &self,
        problem: GroundProblem<'a, '_>,
        run: Run<'_, 'a>,
    ) -> Result<Ground<'a>> {
        let name = run.name.clone();
        self.refill(problem, &name, self.finish(problem, run)?)
    }

    /// If the converged orbitals break the aufbau order, other fillings are tried for as long as
    /// the energy falls.
    fn refill<'a>(
        &self,
        problem: GroundProblem<'a, '_>,
        name: &SolveName,
        (mut best, mut refilled): Converged<'a>,
    ) -> Result<Ground<'a>> {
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

    fn one_filling<'a>(
        &self,
        problem: GroundProblem<'a, '_>,
        name: SolveName,
        start: &Reference,
    ) -> Result<Converged<'a>> {
        let energy = problem.energy(start);
        let mut run = self.begin(name, &energy, Aim::Lowest, GroundProblem::start(&energy, start));
        if let Some(operator) = &start.operator {
            run.solver.precondition_with(operator);
        }
        self.finish(problem, run)
    }

    fn finish<'a>(
        &self,
        problem: GroundProblem<'a, '_>,
        mut run: Run<'_, 'a>,
    ) -> Result<Converged<'a>> {
        self.converge(&mut run, problem.goal)?;
        let solution = Solution::new(run.solver, problem.goal);
        let filled = Filled::new(&solution);
        let refilled = filled.refilled(problem.spins);
        let gap = filled.gap();
        let reference = filled.into_reference(&problem.system.one_body().overlap);
        Ok((Ground { reference, solution, gap, remarks: Vec::new() }, refilled))
    }
}
