//! Converging the candidates, and telling which of them are the lowest different states.

use itertools::Itertools;
use ndarray::{Axis, s};

use super::candidates::Candidate;
use super::space::Kind;
use super::strength::dipole_strength;
use crate::error::{Error, Result};
use crate::job::{OrbitalName, SpectrumState, StateInput, StateResult, Strategy};
use crate::linalg::Matrix;
use crate::properties::{Moments, characters};
use crate::system::{MolecularSystem, System};
use crate::units::EV_PER_HARTREE;
use crate::workflows::ensemble::{Solution, solve};
use crate::workflows::reference::Reference;
use crate::workflows::{Context, analysis};

/// Two converged states are one if their holes and particles overlap this much, squared.
const DUPLICATE: f64 = 0.75;
/// A candidate may fall this much further below its estimate than any before it has, in Eh.
const MARGIN: f64 = 0.008;
/// A state with less squared overlap with its start has drifted.
const DRIFTED: f64 = 0.5;
/// At most this many candidates beyond the wanted states are tried.
const MOST_SPARES: usize = 4;

/// Duplicates and failures make room for further candidates, up to this many in all.
pub fn most_tried(wanted: usize) -> usize {
    if wanted == 0 { 0 } else { 2 * wanted + MOST_SPARES }
}

fn state_input(
    label: &str,
    from: &[usize],
    to: &[usize],
    multiplicity: Option<usize>,
) -> StateInput {
    let names =
        |orbitals: &[usize]| orbitals.iter().map(|&orbital| OrbitalName::Index(orbital)).collect();
    StateInput {
        label: label.into(),
        from: names(from),
        to: names(to),
        multiplicity,
        weight: 1.0,
        ..StateInput::default()
    }
}

impl Candidate {
    fn input(&self) -> StateInput {
        let (count, multiplicity) = (
            if self.kind == Kind::Double { 2 } else { 1 },
            if self.kind == Kind::Triplet { 3 } else { 1 },
        );
        let label =
            format!("{:?} {} -> {}", self.kind, self.hole + 1, self.particle + 1).to_lowercase();
        state_input(
            &label,
            &vec![self.hole; count],
            &vec![self.particle; count],
            Some(multiplicity),
        )
    }
}

pub struct Search<'a> {
    pub molecule: &'a MolecularSystem,
    pub ground: &'a Solution<'a>,
    /// The reference of each hole, from `first_hole` on.
    pub improved: &'a [Reference],
    pub first_hole: usize,
    pub failures: Vec<String>,
}

/// A converged state.
struct Found {
    row: StateResult,
    holes: Matrix,
    particles: Matrix,
}

impl Found {
    /// A mixture of terms is printed at its average, but counts as low as its lowest term.
    fn unapplied_mixing(&self, candidate: &Candidate) -> f64 {
        candidate
            .mixing
            .filter(|_| has_several_terms(&self.row, &self.holes, &self.particles))
            .unwrap_or(0.0)
    }
}

fn has_several_terms(row: &StateResult, holes: &Matrix, particles: &Matrix) -> bool {
    row.symmetry.as_ref().is_some_and(|term| term.contains(" + "))
        || (holes.ncols() > 1 && particles.ncols() > 1)
}

/// Why a candidate gave no state. Only one that does not converge is a loss.
enum Miss {
    Duplicate(String),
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
    /// The candidates below the first double between two degenerate shells, which has four open shells.
    pub fn covered(
        &self,
        context: &mut Context,
        mut ranked: Vec<Candidate>,
        wanted: usize,
    ) -> Vec<Candidate> {
        let has_four_open_shells = |candidate: &Candidate| {
            let reference = &self.improved[candidate.hole - self.first_hole];
            let degenerate = |orbital: usize| reference.shell(orbital).len() > 1;
            candidate.kind == Kind::Double
                && degenerate(candidate.hole)
                && degenerate(candidate.particle)
        };
        let count = ranked.iter().position(has_four_open_shells).unwrap_or(ranked.len());
        if let Some(candidate) = ranked.get(count).filter(|_| count < wanted) {
            let name = candidate.input().label;
            context.results.warn(format!(
                "{name} lies between two degenerate shells, which the state-averaged scheme does not cover; \
                 it and higher doubles are left out"
            ));
        }
        ranked.truncate(count);
        ranked
    }

    /// The lowest `wanted` different states. Candidates are converged in turn until the next one's estimate, lowered by
    /// the most that any has fallen so far, is above all of those.
    pub fn one_by_one(
        &mut self,
        context: &mut Context,
        ranked: &[Candidate],
        wanted: usize,
    ) -> Result<Vec<StateResult>> {
        let Some(last) = wanted.checked_sub(1) else { return Ok(Vec::new()) };
        let (mut found, mut least_shift) = (Vec::<(f64, Found)>::new(), f64::INFINITY);
        for (tried, candidate) in ranked.iter().enumerate() {
            let out_of_reach =
                |(highest, _): &(f64, Found)| candidate.estimate + least_shift - MARGIN > *highest;
            if found
                .get(last)
                .is_some_and(|last| tried >= wanted + MOST_SPARES || out_of_reach(last))
            {
                break;
            }
            let known = found.iter().map(|(_, known)| known).collect_vec();
            let Some(state) = self.new_state(context, candidate, &known)? else { continue };
            let level = state.row.energy - self.ground.total() + state.unapplied_mixing(candidate);
            let [estimate, converged] =
                [candidate.estimate, level].map(|energy| energy * EV_PER_HARTREE);
            context.observer.log(&format!(
                "{}: ranked at {estimate:.2} eV, found at {converged:.2} eV",
                state.row.label
            ));
            least_shift = least_shift.min(level - candidate.estimate);
            found.insert(found.partition_point(|(known, _)| *known <= level), (level, state));
        }
        Ok(found.into_iter().take(wanted).map(|(_, state)| state.row).collect())
    }

    /// The candidate's state, unless it is a known one. A high state is a saddle point that may not exist, or lie far
    /// away; if the candidate stalls, drifts or turns into another state, it is confined.
    fn new_state(
        &mut self,
        context: &mut Context,
        candidate: &Candidate,
        known: &[&Found],
    ) -> Result<Option<Found>> {
        let reference = &self.improved[candidate.hole - self.first_hole];
        let lowest = [candidate.hole, candidate.particle]
            .iter()
            .all(|&orbital| reference.towards_gap(orbital).is_empty());
        let holds: &[Hold] = if lowest || context.job.calculation.scf.confined {
            &[Hold::Free]
        } else {
            &[Hold::Trial, Hold::Confined]
        };
        let (mut states, mut last_miss) = (Vec::new(), None);
        for &hold in holds {
            match self.alone(context, reference, candidate.input(), Some(candidate), hold)? {
                Ok(state) => match known.iter().find(|known| self.are_one(&state, known)) {
                    Some(same) => {
                        last_miss = Some(Miss::Duplicate(format!(
                            "{} is {}",
                            state.row.label, same.row.label
                        )))
                    }
                    None if state.row.overlap >= Some(DRIFTED) && states.is_empty() => {
                        return Ok(Some(state));
                    }
                    None => states.push(state),
                },
                Err(miss) => last_miss = Some(miss),
            }
        }
        // A free state that has drifted above the confined one is a higher state.
        let state = states.into_iter().min_by(|a, b| a.row.energy.total_cmp(&b.row.energy));
        if let Some(miss) = last_miss.filter(|_| state.is_none()) {
            self.report(context, miss);
        }
        Ok(state)
    }

    fn report(&mut self, context: &mut Context, miss: Miss) {
        match miss {
            Miss::Duplicate(cause) => context.results.note(format!("left out: {cause}")),
            Miss::Unconverged(cause) => self.failures.push(cause),
        }
    }

    fn are_one(&self, own: &Found, other: &Found) -> bool {
        let shared = |own: &Matrix, other: &Matrix| {
            own.t().dot(&self.molecule.one_body().overlap).dot(other).mapv(|x| x * x).sum()
                / own.ncols() as f64
        };
        shared(&own.holes, &other.holes) * shared(&own.particles, &other.particles) > DUPLICATE
    }

    /// The cation and the anion, each on its own orbitals.
    pub fn ions(
        &mut self,
        context: &mut Context,
        reference: &Reference,
    ) -> Result<Vec<StateResult>> {
        let (lumo, mut rows) = (reference.occupied(), Vec::new());
        for state in [
            state_input("cation", &[lumo - 1], &[], None),
            state_input("anion", &[], &[lumo], None),
        ] {
            match self.alone(context, reference, state, None, Hold::Free)? {
                Ok(found) => rows.push(found.row),
                Err(miss) => self.report(context, miss),
            }
        }
        Ok(rows)
    }

    /// One state on its own orbitals.
    fn alone(
        &self,
        context: &mut Context,
        reference: &Reference,
        state: StateInput,
        candidate: Option<&Candidate>,
        hold: Hold,
    ) -> Result<std::result::Result<Found, Miss>> {
        let mut name = state.label.clone();
        let mut job = context.job.clone();
        job.calculation.states = vec![state];
        job.calculation.kind = crate::states::Kind::Pplb;
        job.calculation.strategy = Strategy::PureStates;
        if hold == Hold::Confined {
            (
                job.calculation.scf.confined,
                job.calculation.properties.densities,
                job.calculation.properties.gradients,
            ) = (true, false, false);
            name += ", confined";
        }
        let mut step = context.step(&name, &job, |context| {
            context.persistent = hold != Hold::Trial;
            self.converge(context, reference, candidate.map_or(&[], std::slice::from_ref))
        })?;
        context.results.scf.extend(step.scf.iter().cloned());
        let converged =
            step.scf.iter().any(|solve| solve.gradient < Some(job.calculation.scf.tolerance));
        let [holes, particles] =
            ["holes", "particles"].map(|name| step.arrays.remove(name).unwrap_or_default());
        Ok(match (step.error, step.states.pop()) {
            (None, Some(row)) => Ok(Found { row, holes, particles }),
            (error, _) if converged => Err(Miss::Duplicate(error.unwrap_or(name))),
            (error, _) => Err(Miss::Unconverged(error.unwrap_or(name))),
        })
    }

    /// All states from one ensemble with equal weights.
    pub fn together(
        &self,
        context: &mut Context,
        chosen: &[Candidate],
    ) -> Result<Vec<StateResult>> {
        let weight = 1.0 / (chosen.len() + 1) as f64;
        let mut job = context.job.clone();
        job.calculation.states =
            chosen.iter().map(|candidate| StateInput { weight, ..candidate.input() }).collect();
        let mut step = context
            .step("shared", &job, |context| self.converge(context, &self.improved[0], chosen))?;
        context.results.scf.append(&mut step.scf);
        step.error.map_or(Ok(step.states), |error| Err(Error::convergence(error)))
    }

    /// Solves the context's job, and leaves a row for each state. The ground state gets one only in a shared ensemble.
    fn converge(
        &self,
        context: &mut Context,
        reference: &Reference,
        candidates: &[Candidate],
    ) -> Result<()> {
        let (job, method) = (context.job, &self.ground.energy.method);
        let ensemble =
            reference.ensemble(job, method, self.molecule.one_body().symmetry.group.as_ref())?;
        let (solution, identity) = solve(
            context,
            self.molecule,
            method,
            &ensemble,
            reference,
            None,
            &context.named("orbitals"),
        )?;
        let wanted = (usize::from(job.calculation.strategy == Strategy::PureStates)
            ..ensemble.states.len())
            .map(|state| (state, state))
            .collect_vec();
        let mut rows = analysis::states(context, &solution, reference, Some(&identity), &wanted)?;
        context.results.arrays.clear();
        let (layout, moments) = (&solution.energy.layout, Moments::new(self.molecule));
        let pick = |orbitals: &[usize]| {
            solution.orbitals.select(
                Axis(1),
                &orbitals.iter().map(|&orbital| layout.column(0, orbital)).collect_vec(),
            )
        };
        let (overlap, own) =
            (&self.molecule.one_body().overlap, layout.separate(&solution.orbitals).swap_remove(0));
        let ground = if job.calculation.strategy == Strategy::PureStates {
            &reference.orbitals[0]
        } else {
            &own
        };
        let ground = ground.slice(s![.., ..reference.occupied()]).to_owned();
        for (row, (index, state)) in
            rows.iter_mut().rev().zip(ensemble.states[1..].iter().enumerate().rev())
        {
            let (holes, particles) = (pick(&state.holes), pick(&state.particles));
            let name = |orbitals: &Matrix, occupied: bool| {
                characters(self.molecule, orbitals, &vec![occupied; orbitals.ncols()])
                    .first()
                    .map_or_else(String::new, ToString::to_string)
            };
            let [hole, particle] = [name(&holes, true), name(&particles, false)];
            let [from, to] = [&state.holes, &state.particles]
                .map(|orbitals| orbitals.first().map(|first| vec![first + 1; state.level.max(1)]));
            let allowed =
                state.configurations.iter().filter(|_| state.multiplicity == 1 && state.level == 1);
            let strength = allowed.fold(0.0, |sum, each| {
                sum + dipole_strength(overlap, &moments.first, &ground, &own, each)
            });
            let (candidate, several_terms) =
                (candidates.get(index), has_several_terms(row, &holes, &particles));
            let mixing = candidate.and_then(|candidate| candidate.mixing);
            // A state that has left its configuration, by localising say, has found its own way to mix.
            let mixing_shift = mixing.filter(|_| !several_terms && row.overlap >= Some(DRIFTED));
            row.energy += mixing_shift.unwrap_or(0.0);
            row.spectrum = SpectrumState {
                character: Some(if state.level == 2 {
                    format!("{hole}^2 -> {particle}^2")
                } else {
                    format!("{hole} -> {particle}").trim().into()
                }),
                oscillator_strength: (state.level > 0).then_some(strength),
                multiconfigurational: Some(several_terms || mixing.is_some()),
                mixing_shift,
                confined: Some(job.calculation.scf.confined),
                leading_weight: candidate.map(|candidate| candidate.leading_weight),
                from,
                to,
            };
            context
                .results
                .arrays
                .extend([("holes".into(), holes), ("particles".into(), particles)]);
        }
        context.results.states = rows;
        Ok(())
    }
}
