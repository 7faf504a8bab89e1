//! Whether a solution is a minimum: the word on one that is not, and the way down from it.

use std::time::Instant;

use super::driver::{Driver, Run};
use super::filling::{Ground, GroundProblem};
use super::journal::{Phase, SolveRemark};
use super::name::{SolveName, Subject, Turn};
use super::settings::Stability;
use crate::energy::Energy;
use crate::error::{Error, ErrorKind, Result};
use crate::scf::{Aim, Goal, Solver, SolverState};

/// A solution that is still a saddle point after this many descents is given up.
const MOST_DESCENTS: usize = 8;
/// A descent must lower the energy by this much, in Eh.
const LOWER: f64 = 1e-9;
/// A flat direction seems to curve by up to this many times the gradient that is left.
const BLUR: f64 = 10.0;
/// A closed shell is checked below these gaps, in Eh, without and with exact exchange: one of any
/// size, and one that is cheap to check. Water lies above both, and aromatic dyes between them.
const NARROW_GAP: [f64; 2] = [0.03, 0.25];
const WIDE_GAP: [f64; 2] = [0.15, 0.55];
const CHEAP_FUNCTIONS: usize = 150;

impl Driver<'_> {
    /// For an ensemble, as the settings ask.
    pub(super) fn stabilise(&self, run: &mut Run, goal: Goal) -> Result<Vec<SolveRemark>> {
        match self.settings.stability {
            Stability::Off => Ok(Vec::new()),
            Stability::Check => {
                let clock = Instant::now();
                let instability = run.solver.frontier_instability();
                self.journal.spent(Phase::Stability, clock);
                let name = run.name.clone();
                let states = &run.solver.energy.ensemble.states;
                let is_excited = states
                    .iter()
                    .any(|state| state.level > 0 && state.weight > states[0].weight + LOWER);
                let remark = |curvature| match is_excited {
                    true => SolveRemark::ExcitedSaddle { name, curvature },
                    false => SolveRemark::SaddlePoint { name, curvature },
                };
                Ok(instability.map(remark).into_iter().collect())
            }
            Stability::Follow => self.descend(run, goal, |solver| solver.descent()),
        }
    }

    /// For as long as `way_down` finds a curvature and a start beyond it.
    pub(super) fn descend(
        &self,
        run: &mut Run,
        goal: Goal,
        way_down: impl Fn(&mut Solver) -> Option<(f64, SolverState)>,
    ) -> Result<Vec<SolveRemark>> {
        let name = run.name.clone();
        let height = |run: &mut Run| {
            let evaluation = run.solver.evaluation(goal.accuracy).clone();
            run.solver.energy.total(&evaluation)
        };
        let mut remarks = Vec::new();
        while let Some((curvature, start)) = way_down(&mut run.solver) {
            let own = descent(&name, remarks.len())?;
            let solver = run.solver.anew(Aim::Lowest, self.resume(&own, start));
            let mut next = Run { name: own, solver };
            self.converge(&mut next, goal)?;
            if height(&mut next) > height(run) - LOWER {
                remarks.push(SolveRemark::NoWayDown { name, curvature });
                break;
            }
            remarks.push(SolveRemark::Descended { name: name.clone(), curvature });
            *run = next;
        }
        Ok(remarks)
    }

    /// The same for a ground state, with the whole Hessian. One that only names orbitals stays.
    pub(super) fn stabilise_ground<'a>(
        &self,
        problem: GroundProblem<'a, '_>,
        mut ground: Ground<'a>,
    ) -> Result<Ground<'a>> {
        match self.settings.stability {
            Stability::Follow if problem.is_final => return self.follow(problem, ground),
            Stability::Check if is_worth_checking(problem, &ground) => {
                let energy = problem.energy(&ground.reference);
                let instability = self.instability(problem, &energy, &ground);
                let remark =
                    instability.map(|(curvature, _)| SolveRemark::UnstableGround(curvature));
                ground.remarks.extend(remark);
            }
            _ => {}
        }
        Ok(ground)
    }

    /// A partly filled degenerate shell may settle in some of its partners.
    fn follow<'a>(&self, problem: GroundProblem<'a, '_>, ground: Ground<'a>) -> Result<Ground<'a>> {
        let name = SolveName::from(Subject::Ground);
        if ground.reference.ground.configurations.len() > 1 {
            let name = name.then(Turn::OnePartner);
            let start = ground.reference.with_one_partner(problem.spins);
            let broken = self.lowest_filling(problem, name.clone(), start);
            match broken.and_then(|broken| self.descend_ground(problem, &name, broken)) {
                Ok(mut broken) if broken.solution.total() < ground.solution.total() - LOWER => {
                    broken.remarks.insert(0, SolveRemark::BrokeShell);
                    return Ok(broken);
                }
                Err(error) if error.kind() != ErrorKind::Convergence => return Err(error),
                _ => {}
            }
        }
        self.descend_ground(problem, &name, ground)
    }

    fn descend_ground<'a>(
        &self,
        problem: GroundProblem<'a, '_>,
        name: &SolveName,
        mut ground: Ground<'a>,
    ) -> Result<Ground<'a>> {
        for done in 0.. {
            let energy = problem.energy(&ground.reference);
            let Some((curvature, start)) = self.instability(problem, &energy, &ground) else {
                break;
            };
            let run = self.begin(descent(name, done)?, &energy, Aim::Lowest, start);
            let mut lower = self.lowest_filling_from(problem, run)?;
            let name = name.clone();
            if lower.solution.total() > ground.solution.total() - LOWER {
                ground.remarks.push(SolveRemark::NoWayDown { name, curvature });
                break;
            }
            lower.remarks = ground.remarks;
            lower.remarks.push(SolveRemark::Descended { name, curvature });
            ground = lower;
        }
        Ok(ground)
    }

    /// The Hessian's lowest eigenvalue if it is negative, and a start beyond the saddle.
    fn instability(
        &self,
        problem: GroundProblem,
        energy: &Energy,
        ground: &Ground,
    ) -> Option<(f64, SolverState)> {
        let clock = Instant::now();
        let state = GroundProblem::start(energy, &ground.reference);
        let descent = Solver::new(energy, Aim::Lowest, state).descent();
        self.journal.spent(Phase::Stability, clock);
        descent.filter(|(curvature, _)| *curvature < -BLUR * problem.goal.tolerance)
    }
}

/// The name of the descent after `done` others.
fn descent(name: &SolveName, done: usize) -> Result<SolveName> {
    if done == MOST_DESCENTS {
        let cause = format!("{name} is still a saddle point after {MOST_DESCENTS} descents");
        return Err(Error::convergence(cause));
    }
    Ok(name.then(Turn::Descent(done + 1)))
}

/// The check costs about as much as the SCF, so a closed shell with a sound gap goes without.
fn is_worth_checking(problem: GroundProblem, ground: &Ground) -> bool {
    let is_cheap = ground.reference.described.len() <= CHEAP_FUNCTIONS;
    problem.method.unrestricted
        || problem.spins[0] != problem.spins[1]
        || ground.reference.ground.configurations.len() > 1
        || problem.is_narrow(ground.gap, if is_cheap { WIDE_GAP } else { NARROW_GAP })
}
