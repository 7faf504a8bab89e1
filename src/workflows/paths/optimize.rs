//! Relaxing the geometry of one state.

use super::character::Watch;
use super::trail::{Trail, Visit, place, positions};
use crate::error::{Error, Result};
use crate::geometry::quasi_newton::{self, Sample};
use crate::geometry::{Internals, forces};
use crate::job::{Frame, Job, Optimization, OptimizeInput, Results, Strategy};
use crate::linalg::{largest, norm};
use crate::molecule::Positions;
use crate::system::SystemInput;
use crate::units::EV_PER_HARTREE;
use crate::workflows::Context;

/// The first and the widest limit on the change of a bond or angle in one step, in bohr or radians.
const FIRST_TRUST: f64 = 0.3;
const WIDEST_TRUST: f64 = 0.5;
const NARROWEST_TRUST: f64 = 1e-4;
/// At convergence the next step moves no atom further, in bohr, than this many times the tolerance on the force.
const SHIFT_PER_FORCE: f64 = 7.5;
/// A smaller rise of the energy is put down to the SCF and the grid.
const NOISE: f64 = 2e-7;
const MOST_FAILURES: usize = 4;

/// A geometry with everything computed at it.
#[derive(Clone)]
struct Stop {
    sample: Sample,
    visit: Visit,
}

/// One state on its way down.
struct Descent<'a> {
    job: Job,
    /// The state's place in the results of `job`.
    state: usize,
    input: &'a OptimizeInput,
    /// What its steps are called, and whether it is the one that was asked for.
    name: &'static str,
    reported: bool,
    trail: Trail,
    watch: Watch,
    record: Optimization,
    /// The steps that were not recalled from a checkpoint. Only those count against the limit.
    computed: usize,
}

pub fn run(context: &mut Context, input: &OptimizeInput) -> Result<()> {
    let start = positions(&context.job.calculation.system)
        .ok_or_else(|| Error::input("a lattice has no geometry"))?;
    let mut descent = Descent::new(context.job, input, input.state, Trail::default());
    let minimum = descent.run(context, &start)?;
    if input.state == 0 {
        return Ok(());
    }
    descent.record.emission_energy =
        Some(minimum.visit.results.states[descent.state].excitation_energy);
    descent.publish(context);
    if input.adiabatic {
        let mut ground = Descent::new(context.job, input, 0, descent.trail.afresh());
        let lowest = ground.run(context, &start)?;
        if ground.trail.decoupled != descent.trail.decoupled {
            context.results.warn("only the ground state's optimisation decoupled the frontier rotation; set frontier_rotation = \"decouple\" for a consistent adiabatic energy");
        }
        descent.record.adiabatic_energy = Some(minimum.sample.energy - lowest.sample.energy);
        descent.record.ground_geometry = Some(lowest.sample.positions);
        descent.publish(context);
    }
    Ok(())
}

impl<'a> Descent<'a> {
    fn new(job: &Job, input: &'a OptimizeInput, mut state: usize, trail: Trail) -> Self {
        let (mut job, reported) = (job.clone(), state == input.state);
        let label = state
            .checked_sub(1)
            .map_or("ground", |index| &job.calculation.states[index].label)
            .into();
        job.calculation.properties.gradients = true;
        if job.calculation.strategy == Strategy::PureStates {
            job.calculation.states =
                job.calculation.states.drain(state.saturating_sub(1)..state).collect();
            job.calculation.states.iter_mut().for_each(|alone| alone.weight = 1.0);
            state = state.min(1);
        }
        let (name, record) = (
            if reported { "step" } else { "ground-state step" },
            Optimization { state: label, ..Default::default() },
        );
        Self {
            job,
            state,
            input,
            name,
            reported,
            trail,
            watch: Watch::default(),
            record,
            computed: 0,
        }
    }

    /// Goes down from `start`, and on from any symmetric saddle point. Under a new choice of frontier rotation the
    /// energies so far no longer hold, so it then goes on from where it is with a clean slate.
    fn run(&mut self, context: &mut Context, start: &Positions) -> Result<Stop> {
        let mut here = self.step(context, start)??;
        let (first, decoupled) = (here.clone(), self.trail.decoupled);
        self.record.vertical_energy = self.excitation(&first);
        self.accept(context, &here);
        loop {
            let choice = self.trail.decoupled;
            here = self.descend(context, here)?;
            let lower = if self.trail.decoupled == choice {
                self.leave_saddle(context, &here)?
            } else {
                None
            };
            here = match lower {
                _ if self.trail.decoupled != choice => {
                    self.step(context, &here.sample.positions)??
                }
                Some(lower) => lower,
                None => break,
            };
            self.accept(context, &here);
        }
        if self.reported && self.trail.decoupled != decoupled {
            context.results.note("the frontier rotation had to be decoupled on the way; all results use that choice, but the first steps of the trajectory do not");
            self.trail.keep(&first.visit);
            let first = self.evaluate(context, "first geometry", start)??;
            self.record.vertical_energy = self.excitation(&first);
        }
        self.record.converged = true;
        if self.reported {
            let Results { notes, warnings, .. } = here.visit.results.clone();
            notes.into_iter().for_each(|note| context.results.note(note));
            warnings.into_iter().for_each(|warning| context.results.warn(warning));
        }
        self.publish(context);
        Ok(here)
    }

    fn excitation(&self, stop: &Stop) -> Option<f64> {
        (self.state > 0).then(|| stop.visit.results.states[self.state].excitation_energy)
    }

    /// Quasi-Newton steps until the forces vanish, or the choice of frontier rotation changes.
    fn descend(&mut self, context: &mut Context, mut here: Stop) -> Result<Stop> {
        let (mut history, mut trust, mut failures) = (vec![here.sample.clone()], FIRST_TRUST, 0);
        let choice = self.trail.decoupled;
        while self.trail.decoupled == choice {
            let forces = forces(&here.sample.positions, &here.sample.gradient);
            let (force, tolerance) = (largest(&forces), self.input.tolerance);
            if force < tolerance / 30.0 {
                break;
            }
            let step = quasi_newton::step(&internals(&here), &here.sample, &history, trust);
            let shifts = step.positions.iter().zip(&here.sample.positions);
            let shift = shifts
                .map(|(&to, &from)| glam::DVec3::from(to).distance(from.into()))
                .fold(0.0, f64::max);
            let mean = norm(&forces) / (forces.len() as f64).sqrt();
            if force < tolerance && mean < tolerance / 1.5 && shift < SHIFT_PER_FORCE * tolerance {
                break;
            }
            if trust < NARROWEST_TRUST {
                return Err(Error::convergence(format!(
                    "the geometry of state {} is stuck with a force of {force:.1e}: no step lowers its energy, as at a crossing of states",
                    self.record.state
                )));
            }
            let next = match self.step(context, &step.positions)? {
                Ok(next) => next,
                Err(error) if failures + 1 == MOST_FAILURES => return Err(error),
                Err(error) => {
                    context.observer.log(&format!("{error}; trying a shorter step"));
                    (trust, failures) = (step.length / 2.0, failures + 1);
                    continue;
                }
            };
            let change = next.sample.energy - here.sample.energy;
            trust = match change / step.predicted {
                _ if step.predicted.abs() < NOISE && change < NOISE => trust,
                quality if quality < 0.25 => step.length / 2.0,
                quality if quality > 0.75 => trust.max(1.5 * step.length).min(WIDEST_TRUST),
                _ => trust,
            };
            history.push(next.sample.clone());
            if change < NOISE && self.trail.decoupled == choice {
                (here, failures) = (next, 0);
                self.accept(context, &here);
            }
        }
        Ok(here)
    }

    /// The forces keep any symmetry of the start, so a symmetric result may be a saddle point. Gives a lower geometry.
    fn leave_saddle(&mut self, context: &mut Context, here: &Stop) -> Result<Option<Stop>> {
        let results = &here.visit.results;
        let group = results.system.as_ref().and_then(|system| system.point_group.clone());
        let Some(group) = group.filter(|group| group != "C1" && here.sample.positions.len() > 2)
        else {
            return Ok(None);
        };
        let subject = format!("state {} has kept the symmetry {group}", self.record.state);
        if results.states.iter().any(|state| state.degeneracy > 1) {
            context
                .results
                .note(format!("{subject}, with a degenerate level; a distortion that splits it may lower the energy"));
            return Ok(None);
        }
        if !self.input.check_saddle || !self.reported {
            context
                .results
                .note(format!("{subject}, and was not checked for being a saddle point"));
            return Ok(None);
        }
        let (internals, choice) = (internals(here), self.trail.decoupled);
        let mode = quasi_newton::way_down(&internals, &here.sample, |positions| {
            self.record.probes += 1;
            let probe =
                self.evaluate(context, &format!("probe {}", self.record.probes), &positions)?;
            let probe = probe.inspect_err(|error| {
                context.results.warn(format!("{subject}, and may be a saddle point: {error}"))
            });
            Ok(probe.ok().filter(|_| self.trail.decoupled == choice).map(|stop| stop.sample))
        })?;
        let Some(mode) = mode else { return Ok(None) };
        for length in [FIRST_TRUST, FIRST_TRUST / 3.0] {
            let trial = self.step(
                context,
                &internals.displaced(&(&mode * (length / internals.largest_change(&mode)))),
            )?;
            if let Some(lower) =
                trial.ok().filter(|trial| trial.sample.energy < here.sample.energy - NOISE)
            {
                context.results.note(format!(
                    "state {} left a saddle point of symmetry {group}",
                    self.record.state
                ));
                return Ok(Some(lower));
            }
        }
        context.results.warn(format!(
            "{subject}, though its energy is flat or curves down along a distortion"
        ));
        Ok(None)
    }

    /// The inner error is that of a calculation that failed, after which a shorter step may still work.
    fn evaluate(
        &mut self,
        context: &mut Context,
        name: &str,
        geometry: &Positions,
    ) -> Result<Result<Stop>> {
        place(&mut self.job.calculation.system, geometry);
        let visit = self.trail.visit(context, name, &self.job)?;
        visit.describe(context.results);
        Ok(visit.converged(name).and_then(|visit| {
            let state = &visit.results.states[self.state];
            let gradient =
                state.gradient.clone().filter(|rows| largest(rows.as_flattened()).is_finite());
            let gradient = gradient.ok_or_else(|| {
                Error::convergence(format!("{name} gave no gradient for state {}", state.label))
            })?;
            let positions = positions(&visit.orbitals.system).unwrap_or_default();
            Ok(Stop { sample: Sample { positions, energy: state.energy, gradient }, visit })
        }))
    }

    /// The same, as one more step of the trajectory.
    fn step(&mut self, context: &mut Context, geometry: &Positions) -> Result<Result<Stop>> {
        let name = format!("{} {}", self.name, self.record.steps + 1);
        if !self.trail.recalls(context, &name) {
            if self.computed == self.input.max_steps {
                return Err(Error::convergence(format!(
                    "the geometry of state {} has not converged in {} steps; `edft restart` takes up to {} more",
                    self.record.state, self.record.steps, self.input.max_steps
                )));
            }
            self.computed += 1;
        }
        self.record.steps += 1;
        let stop = self.evaluate(context, &name, geometry)?;
        if let Ok(Stop { sample, visit }) = &stop {
            let largest_force = largest(&forces(&sample.positions, &sample.gradient));
            context.observer.log(&format!(
                "{name}: energy {:.8}  largest force {largest_force:.1e}",
                sample.energy
            ));
            let (geometry, ground_energy) =
                (sample.positions.clone(), visit.results.states[0].energy);
            self.record.trajectory.push(Frame {
                geometry,
                energy: sample.energy,
                ground_energy,
                largest_force,
            });
        }
        self.publish(context);
        Ok(stop)
    }

    fn accept(&mut self, context: &mut Context, stop: &Stop) {
        self.trail.keep(&stop.visit);
        for change in self.watch.changes(&stop.visit) {
            context.results.warn(format!("at {} {}: {change}", self.name, self.record.steps));
        }
        (self.record.energy, self.record.geometry) =
            (Some(stop.sample.energy), stop.sample.positions.clone());
        if self.reported {
            let results = &stop.visit.results;
            (context.results.states, context.results.ensemble_energy) =
                (results.states.clone(), results.ensemble_energy);
        }
        self.publish(context);
    }

    fn publish(&mut self, context: &mut Context) {
        let record = &mut self.record;
        [record.vertical_energy_ev, record.adiabatic_energy_ev, record.emission_energy_ev] =
            [record.vertical_energy, record.adiabatic_energy, record.emission_energy]
                .map(|energy| Some(energy? * EV_PER_HARTREE));
        if self.reported {
            context.results.paths.optimization = Some(record.clone());
            context.observer.results(context.results);
        }
    }
}

fn internals(stop: &Stop) -> Internals {
    match &stop.visit.orbitals.system {
        SystemInput::Molecule(input) => Internals::new(&input.molecule.atoms),
        SystemInput::Lattice(_) => unreachable!("a stop has positions"),
    }
}
