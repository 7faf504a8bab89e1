//! Converging the candidates, and telling which of them are the lowest different states.

use itertools::Itertools;

use super::converge::{Attempt, has_drifted, has_several_terms};
use super::findings::Finding;
use super::ground::GroundState;
use crate::error::{Error, Result};
use crate::interaction::ranking::{Candidate, Excited, HoleOrbitals};
use crate::linalg::Matrix;
use crate::orbitals::{OrbitalName, Reference, StateInput, StateOrbitals};
use crate::states::Kind;
use crate::system::System;
use crate::tasks::calculation::{Calculation, Strategy};
use crate::tasks::point::{Point, SpectrumRemark};
use crate::tasks::session::{Event, Session};
use crate::tasks::step::{Mode, Step, StepKind, StepName};

/// Two converged states are one if their holes and particles overlap this much, squared.
const DUPLICATE: f64 = 0.75;
/// A candidate may fall this much further below its estimate than any before it has, in Eh.
const MARGIN: f64 = 0.008;
/// At most this many candidates beyond the wanted states are tried.
const MOST_SPARES: usize = 4;

/// Duplicates and failures make room for further candidates, up to this many in all.
pub fn most_tried(wanted: usize) -> usize {
    if wanted == 0 { 0 } else { 2 * wanted + MOST_SPARES }
}

pub struct Search<'a> {
    pub session: &'a Session<'a>,
    pub calculation: &'a Calculation,
    pub ground: &'a GroundState<'a>,
    pub improved: &'a HoleOrbitals,
    pub remarks: Vec<SpectrumRemark>,
    /// Why some states did not converge.
    pub failures: Vec<String>,
}

/// A converged state.
struct Found {
    finding: Finding,
    holes: Matrix,
    particles: Matrix,
}

/// Why a candidate gave no state.
enum Miss {
    Duplicate(SpectrumRemark),
    /// It converged to a state that is neither its own nor known to be among those found.
    Strayed(String),
    Unconverged(String),
}

#[derive(Clone, Copy, PartialEq)]
enum Hold {
    Free,
    /// Free, and given up as soon as DIIS stalls.
    Trial,
    Confined,
}

impl Search<'_> {
    /// The candidates below the first double between two degenerate shells, which has four open
    /// shells.
    pub fn covered(&mut self, mut ranked: Vec<Candidate>, wanted: usize) -> Vec<Candidate> {
        let has_four_open_shells = |candidate: &Candidate| {
            let reference = self.improved.of(candidate.hole);
            let is_degenerate = |orbital: usize| reference.shell(orbital).len() > 1;
            candidate.kind == Excited::Double
                && is_degenerate(candidate.hole)
                && is_degenerate(candidate.particle)
        };
        if let Some(first) = ranked.iter().position(has_four_open_shells) {
            if first < wanted {
                self.remarks.push(SpectrumRemark::NotCovered(step_of(&ranked[first]).to_string()));
            }
            ranked.truncate(first);
        }
        ranked
    }

    /// The lowest `wanted` different states. Candidates are converged in turn until the next one's
    /// estimate, lowered by the most that any has fallen so far, is above all of those.
    pub fn one_by_one(&mut self, ranked: &[Candidate], wanted: usize) -> Result<Vec<Finding>> {
        let Some(last) = wanted.checked_sub(1) else { return Ok(Vec::new()) };
        let mut found: Vec<(f64, Found)> = Vec::new();
        let mut misses = Vec::new();
        let mut least_shift = f64::INFINITY;
        let is_out_of_reach = |estimate: f64, least_shift: f64, found: &[(f64, Found)]| {
            found.get(last).is_some_and(|(highest, _)| estimate + least_shift - MARGIN > *highest)
        };
        for (tried, candidate) in ranked.iter().enumerate() {
            let has_tried_enough = found.len() >= wanted && tried >= wanted + MOST_SPARES;
            if has_tried_enough || is_out_of_reach(candidate.estimate, least_shift, &found) {
                break;
            }
            let known = found.iter().map(|(_, known)| known).collect_vec();
            let state = match self.new_state(candidate, &known)? {
                Ok(state) => state,
                Err(miss) => {
                    misses.push((candidate.estimate, miss));
                    continue;
                }
            };

            // A mixture of terms is printed at its average, but counts as low as its lowest term.
            let is_average =
                has_several_terms(&state.finding.level, &state.holes, &state.particles);
            let lowering = candidate.mixing.filter(|_| is_average).unwrap_or(0.0);
            let energy = state.finding.level.energy - self.ground.solution.total() + lowering;
            let estimate = candidate.estimate;
            self.session.tell(Event::Found { label: &state.finding.level.label, estimate, energy });
            least_shift = least_shift.min(energy - estimate);
            let place = found.partition_point(|(known, _)| *known <= energy);
            found.insert(place, (energy, state));
        }
        for (estimate, miss) in misses {
            self.report(miss, !is_out_of_reach(estimate, least_shift, &found));
        }
        Ok(found.into_iter().take(wanted).map(|(_, state)| state.finding).collect())
    }

    /// All states from one ensemble with equal weights, after its ground state.
    pub fn together(&self, chosen: &[Candidate]) -> Result<Point> {
        let weight = 1.0 / (chosen.len() + 1) as f64;
        let states = chosen.iter().map(|each| StateInput { weight, ..state_of(each) }).collect();
        let attempt = Attempt {
            ground: self.ground,
            reference: &self.improved.references[0],
            calculation: Calculation { states, ..self.calculation.clone() },
            candidates: chosen,
            persistent: true,
        };
        let step = self.step(StepName { kind: StepKind::Shared, mode: Mode::Plain }, &attempt)?;
        step.failure.map_or(Ok(step.point), |cause| Err(Error::convergence(cause)))
    }

    /// The cation and the anion, each on its own orbitals.
    pub fn ions(&mut self) -> Result<Vec<Finding>> {
        let reference = &self.ground.reference;
        let lumo = reference.occupied();
        let mut ions = Vec::new();
        for (kind, from, to) in
            [(StepKind::Cation, &[lumo - 1][..], &[][..]), (StepKind::Anion, &[], &[lumo])]
        {
            let state = numbered_state(&kind, from, to);
            match self.alone(kind, state, reference, &[], Hold::Free)? {
                Ok(found) => ions.push(found.finding),
                Err(miss) => self.report(miss, true),
            }
        }
        Ok(ions)
    }

    /// The candidate's state, unless it is a known one. A high state is a saddle point that may
    /// not exist, or lie far away; if it stalls, drifts or turns into another, it is confined.
    fn new_state(&self, candidate: &Candidate, known: &[&Found]) -> Result<Result<Found, Miss>> {
        let reference = self.improved.of(candidate.hole);
        let is_at_gap = |orbital: usize| reference.towards_gap(orbital).is_empty();
        let is_lowest = is_at_gap(candidate.hole) && is_at_gap(candidate.particle);
        let holds: &[Hold] = if is_lowest || self.calculation.scf.confined {
            &[Hold::Free]
        } else {
            &[Hold::Trial, Hold::Confined]
        };

        let mut states = Vec::new();
        let mut last_miss = Miss::Unconverged(step_of(candidate).to_string());
        for &hold in holds {
            let candidates = std::slice::from_ref(candidate);
            match self.alone(
                step_of(candidate),
                state_of(candidate),
                reference,
                candidates,
                hold,
            )? {
                Err(miss) => last_miss = miss,
                Ok(state) => match known.iter().find(|known| self.are_one(&state, known)) {
                    Some(same) => {
                        let candidate = state.finding.level.label;
                        let known = same.finding.level.label.clone();
                        last_miss = Miss::Duplicate(SpectrumRemark::Duplicate { candidate, known });
                    }
                    None if states.is_empty() && !has_drifted(&state.finding.level) => {
                        return Ok(Ok(state));
                    }
                    None => states.push(state),
                },
            }
        }
        // A free state that has drifted above the confined one is a higher state.
        let lowest = states
            .into_iter()
            .min_by(|a, b| a.finding.level.energy.total_cmp(&b.finding.level.energy));
        Ok(lowest.ok_or(last_miss))
    }

    /// `matters` if the candidate's state may be among the wanted ones.
    fn report(&mut self, miss: Miss, matters: bool) {
        match miss {
            Miss::Duplicate(remark) => self.remarks.push(remark),
            Miss::Strayed(cause) if !matters => self.remarks.push(SpectrumRemark::Strayed(cause)),
            Miss::Strayed(cause) | Miss::Unconverged(cause) => self.failures.push(cause),
        }
    }

    fn are_one(&self, own: &Found, other: &Found) -> bool {
        let metric = &self.ground.molecule.one_body().overlap;
        let shared = |own: &Matrix, other: &Matrix| {
            own.t().dot(metric).dot(other).pow2().sum() / own.ncols() as f64
        };
        shared(&own.holes, &other.holes) * shared(&own.particles, &other.particles) > DUPLICATE
    }

    /// One state on its own orbitals.
    fn alone(
        &self,
        kind: StepKind,
        state: StateInput,
        reference: &Reference,
        candidates: &[Candidate],
        hold: Hold,
    ) -> Result<Result<Found, Miss>> {
        let mut calculation = Calculation {
            states: vec![state],
            kind: Kind::Pplb,
            strategy: Strategy::PureStates,
            ..self.calculation.clone()
        };
        let mut name = StepName { kind, mode: Mode::Plain };
        if hold == Hold::Confined {
            // A confined state is not stationary, so it has no response.
            calculation.scf.confined = true;
            calculation.properties.densities = false;
            calculation.properties.gradients = false;
            name.mode = Mode::Confined;
        }
        let persistent = hold != Hold::Trial;
        let attempt =
            Attempt { ground: self.ground, reference, calculation, candidates, persistent };
        let Step { mut point, ledger, failure } = self.step(name.clone(), &attempt)?;

        if let Some(cause) = failure {
            let tolerance = Some(self.calculation.scf.tolerance);
            let has_converged = ledger.solves.last().is_some_and(|last| last.gradient < tolerance);
            return Ok(Err(if has_converged {
                Miss::Strayed(cause)
            } else {
                Miss::Unconverged(format!("{name}: {cause}"))
            }));
        }
        let StateOrbitals { holes, particles, .. } = point.wavefunction.state_mut(0).clone();
        match (Finding::take_all(&mut point).pop(), holes, particles) {
            (Some(finding), Some(holes), Some(particles)) => {
                let finding = Finding { remarks: point.remarks, ..finding };
                Ok(Ok(Found { finding, holes, particles }))
            }
            _ => Err(Error::other(format!("the step {name} holds no state"))),
        }
    }

    fn step(&self, name: StepName, attempt: &Attempt) -> Result<Step> {
        let step = self.session.step(name, |session| attempt.converge(session))?;
        self.session.enter(|ledger| ledger.adopt(&step.ledger));
        Ok(step)
    }
}

fn step_of(candidate: &Candidate) -> StepKind {
    let Candidate { kind, hole, particle, .. } = *candidate;
    StepKind::Candidate { kind, hole, particle }
}

fn state_of(candidate: &Candidate) -> StateInput {
    let electrons = if candidate.kind == Excited::Double { 2 } else { 1 };
    let multiplicity = Some(if candidate.kind == Excited::Triplet { 3 } else { 1 });
    let [from, to] = [candidate.hole, candidate.particle].map(|orbital| vec![orbital; electrons]);
    StateInput { multiplicity, ..numbered_state(&step_of(candidate), &from, &to) }
}

/// At weight 1, and called after its step until the states are in order.
fn numbered_state(step: &StepKind, from: &[usize], to: &[usize]) -> StateInput {
    let names = |orbitals: &[usize]| orbitals.iter().copied().map(OrbitalName::Index).collect();
    let label = step.to_string();
    StateInput { label, from: names(from), to: names(to), weight: 1.0, ..StateInput::default() }
}
