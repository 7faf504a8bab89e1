//! `edft orbitals` and `edft spectrum`: the low states of a molecule, found without naming an orbital.

mod candidates;
mod character;

use candidates::{Candidate, Kind, Space};
use character::characters;
use itertools::Itertools;
use ndarray::Axis;

use super::ensemble::{Solution, solve};
use super::properties::Moments;
use super::reference::Reference;
use super::{Context, analysis, run, setup};
use crate::error::{Error, Result};
use crate::job::{Job, OrbitalName, Results, SpectrumInput, SpectrumState, StateInput, StateResult, Strategy};
use crate::linalg::Matrix;
use crate::system::{MolecularSystem, System};

/// Below this weight of its leading configuration, a state is flagged.
const SINGLE_CONFIGURATION: f64 = 0.75;
/// Two converged states are one if their holes and particles overlap this much, squared.
const DUPLICATE: f64 = 0.75;
/// Characters are given for this many orbitals on each side of the gap.
const FRONTIER: usize = 20;

/// The ground state, with the character and extent of its frontier orbitals.
pub fn orbitals(context: &mut Context) -> Result<()> {
    with_ground_state(context, |_, _, _, _| Ok(()))
}

fn with_ground_state(
    context: &mut Context,
    then: impl FnOnce(&mut Context, &MolecularSystem, &Reference, &Solution) -> Result<()>,
) -> Result<()> {
    let method = setup::method(context.job)?;
    let system = context.timed("integrals", |context| setup::system(context, &method, true))?;
    let molecule = system.molecular().ok_or_else(|| Error::input("this command is for molecules"))?;
    let (reference, ground) = run::ground_state(context, &*system, &method, context.goal())?;
    context.results.states = analysis::states(context, &ground, &reference, None, &[(0, 0)])?;
    analysis::describe(context, &ground, &reference);

    let (columns, occupied) = (ground.by_energy(0), reference.occupied());
    let window = occupied.saturating_sub(FRONTIER)..columns.len().min(occupied + FRONTIER);
    let frontier = ground.orbitals.select(Axis(1), &columns[window.clone()]);
    let (names, moments) = (
        characters(molecule, &frontier, &window.clone().map(|orbital| orbital < occupied).collect_vec()),
        Moments::new(molecule),
    );
    if let Some(table) = &mut context.results.orbitals {
        let name = |orbital: usize| {
            if table.energies[orbital] < -3.0 { "core" } else { names[orbital - window.start] }.to_owned()
        };
        table.characters =
            Some((0..columns.len()).map(|orbital| window.contains(&orbital).then(|| name(orbital))).collect());
        table.extents =
            Some(columns.iter().map(|&column| moments.spread(ground.orbitals.column(column)).sqrt()).collect());
    }
    let outcome = then(context, molecule, &reference, &ground);
    analysis::conclude(context, &*system, &method);
    outcome
}

pub fn spectrum(context: &mut Context, input: &SpectrumInput) -> Result<()> {
    with_ground_state(context, |context, molecule, reference, ground| {
        if reference.ground.configurations.len() > 1 {
            return Err(Error::input(
                "the ground state has a partly filled degenerate shell; `edft spectrum` needs a closed shell",
            ));
        }
        let (holes, shared) = (candidates::holes(reference, input), context.job.strategy == Strategy::Weights);
        let (improved, space) = context.timed("ranking", |_| {
            let improved = match shared {
                true => vec![reference.improved(ground, &[holes.end - 1]).swap_remove(0); holes.len()],
                false => reference.improved(ground, &holes.clone().collect_vec()),
            };
            let space = Space::new(molecule, ground, holes.clone(), &improved, input);
            (improved, space)
        });
        let mut search =
            Search { molecule, ground, improved: &improved, first_hole: holes.start, failures: Vec::new() };
        let kinds = [(Kind::Singlet, input.singlets), (Kind::Triplet, input.triplets), (Kind::Double, input.doubles)];
        let mut rows = Vec::new();
        if shared {
            rows = search.together(
                context,
                &kinds
                    .iter()
                    .flat_map(|&(kind, wanted)| space.ranked(kind, wanted).0.into_iter().take(wanted))
                    .collect_vec(),
            )?;
        }
        for (kind, wanted) in kinds.into_iter().filter(|_| !shared) {
            rows.extend(search.one_by_one(context, space.ranked(kind, wanted), wanted)?);
        }
        let ions = [("cation", Some(holes.end - 1), None), ("anion", None, Some(holes.end))];
        for (label, from, to) in ions.into_iter().filter(|ion| input.ions && ion.2 < Some(reference.described.len())) {
            let state = state_input(label, from.as_slice(), to.as_slice(), None);
            rows.extend(search.alone(context, reference, state, 1.0)?.map(|found| found.0));
        }
        arrange(context.results, rows, input);
        match search.failures.is_empty() {
            true => Ok(()),
            false => Err(Error::convergence(format!("states may be missing: {}", search.failures.join("; ")))),
        }
    })
}

fn state_input(label: &str, from: &[usize], to: &[usize], multiplicity: Option<usize>) -> StateInput {
    let names = |orbitals: &[usize]| orbitals.iter().map(|&orbital| OrbitalName::Index(orbital)).collect();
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
        let (count, multiplicity) =
            (if self.kind == Kind::Double { 2 } else { 1 }, if self.kind == Kind::Triplet { 3 } else { 1 });
        let label = format!("{:?} {} -> {}", self.kind, self.hole + 1, self.particle + 1).to_lowercase();
        state_input(&label, &vec![self.hole; count], &vec![self.particle; count], Some(multiplicity))
    }
}

struct Search<'a> {
    molecule: &'a MolecularSystem,
    ground: &'a Solution<'a>,
    improved: &'a [Reference],
    first_hole: usize,
    failures: Vec<String>,
}

impl Search<'_> {
    /// The lowest `wanted` different states. A duplicate or a collapse makes room for the next candidate.
    fn one_by_one(
        &mut self,
        context: &mut Context,
        (ranked, to_converge): (Vec<Candidate>, usize),
        wanted: usize,
    ) -> Result<Vec<StateResult>> {
        let mut found: Vec<(StateResult, [Matrix; 2])> = Vec::new();
        for (tried, candidate) in ranked.iter().enumerate().take(2 * to_converge) {
            if tried >= to_converge && found.len() >= wanted {
                break;
            }
            let reference = &self.improved[candidate.hole - self.first_hole];
            let Some((row, orbitals)) = self.alone(context, reference, candidate.input(), candidate.leading_weight)?
            else {
                continue;
            };
            let overlap = |own: &Matrix, other: &Matrix| {
                own.t().dot(&self.molecule.one_body().overlap).dot(other).mapv(|x| x * x).sum() / own.ncols() as f64
            };
            match found
                .iter()
                .find(|(_, known)| overlap(&orbitals[0], &known[0]) * overlap(&orbitals[1], &known[1]) > DUPLICATE)
            {
                Some((same, _)) => context.observer.log(&format!("{} is the same state as {}", row.label, same.label)),
                None => found.push((row, orbitals)),
            }
        }
        Ok(found
            .into_iter()
            .map(|found| found.0)
            .sorted_by(|a, b| a.energy.total_cmp(&b.energy))
            .take(wanted)
            .collect())
    }

    /// One state on its own orbitals, with its holes and particles. None if it does not stay that state.
    fn alone(
        &mut self,
        context: &mut Context,
        reference: &Reference,
        state: StateInput,
        leading_weight: f64,
    ) -> Result<Option<(StateResult, [Matrix; 2])>> {
        let job = Job {
            states: vec![state],
            kind: crate::ensemble::Kind::Pplb,
            strategy: Strategy::PureStates,
            ..context.job.clone()
        };
        let mut step =
            context.step(&job.states[0].label, &job, |context| self.converge(context, reference, &[leading_weight]))?;
        context.results.scf.extend(step.scf.iter().cloned());
        match step.error {
            // A candidate that turns into another state is a duplicate of it; only one that finds none is a loss.
            Some(error) if step.scf.iter().any(|solve| solve.gradient < Some(job.scf.tolerance)) => {
                context.results.note(format!("left out: {error}"))
            }
            Some(error) => self.failures.push(error),
            None => {
                let orbitals = ["holes", "particles"].map(|name| step.arrays.remove(name).unwrap_or_default());
                return Ok(step.states.pop().map(|row| (row, orbitals)));
            }
        }
        Ok(None)
    }

    /// All states from one ensemble with equal weights.
    fn together(&self, context: &mut Context, chosen: &[Candidate]) -> Result<Vec<StateResult>> {
        let weight = 1.0 / (chosen.len() + 1) as f64;
        let job = Job {
            states: chosen.iter().map(|candidate| StateInput { weight, ..candidate.input() }).collect(),
            ..context.job.clone()
        };
        let weights = chosen.iter().map(|candidate| candidate.leading_weight).collect_vec();
        let mut step = context.step("shared", &job, |context| self.converge(context, &self.improved[0], &weights))?;
        context.results.scf.append(&mut step.scf);
        step.error.map_or(Ok(step.states), |error| Err(Error::convergence(error)))
    }

    /// Solves the context's job, and leaves a row for each state. The ground state gets one only in a shared ensemble.
    fn converge(&self, context: &mut Context, reference: &Reference, leading_weights: &[f64]) -> Result<()> {
        let (job, method) = (context.job, &self.ground.energy.method);
        let ensemble = reference.ensemble(job, method, self.molecule.one_body().symmetry.group.as_ref())?;
        let (solution, identity) =
            solve(context, self.molecule, method, &ensemble, reference, None, &context.named("orbitals"))?;
        let wanted = (usize::from(job.strategy == Strategy::PureStates)..ensemble.states.len())
            .map(|state| (state, state))
            .collect_vec();
        let mut rows = analysis::states(context, &solution, reference, Some(&identity), &wanted)?;
        context.results.arrays.clear();
        let (layout, moments) = (&solution.energy.layout, Moments::new(self.molecule));
        let pick = |orbitals: &[usize]| {
            solution.orbitals.select(Axis(1), &orbitals.iter().map(|&orbital| layout.column(0, orbital)).collect_vec())
        };
        for ((row, state), &leading_weight) in
            rows.iter_mut().rev().zip(ensemble.states[1..].iter().rev()).zip(leading_weights.iter().rev())
        {
            let (holes, particles) = (pick(&state.holes), pick(&state.particles));
            let name = |orbitals: &Matrix, occupied: bool| {
                characters(self.molecule, orbitals, &vec![occupied; orbitals.ncols()])
                    .first()
                    .copied()
                    .unwrap_or_default()
            };
            let [hole, particle] = [name(&holes, true), name(&particles, false)];
            let [from, to] = [&state.holes, &state.particles]
                .map(|orbitals| orbitals.first().map(|first| vec![first + 1; state.level.max(1)]));
            // |⟨0|r|h→l⟩|² = 2 |⟨h|r|l⟩|², which needs no origin because h and l are orthogonal.
            let allowed = f64::from(u8::from(state.multiplicity == 1 && state.level == 1));
            let dipole_strength: f64 = moments
                .first
                .iter()
                .map(|r| 2.0 * allowed * holes.t().dot(r).dot(&particles).mapv(|x| x * x).sum())
                .sum();
            let several_terms = row.symmetry.as_ref().is_some_and(|term| term.contains(" + "))
                || (holes.ncols() > 1 && particles.ncols() > 1);
            row.spectrum = SpectrumState {
                character: Some(if state.level == 2 {
                    format!("{hole}^2 -> {particle}^2")
                } else {
                    format!("{hole} -> {particle}").trim().into()
                }),
                oscillator_strength: (state.level > 0).then_some(dipole_strength),
                multiconfigurational: Some(several_terms || leading_weight < SINGLE_CONFIGURATION),
                leading_weight: (state.level == 1).then_some(leading_weight),
                from,
                to,
            };
            context.results.arrays.extend([("holes".into(), holes), ("particles".into(), particles)]);
        }
        context.results.states = rows;
        Ok(())
    }
}

/// Sorts and names the states, and turns their dipole strengths into f = ⅔ ω |μ|².
fn arrange(results: &mut Results, rows: Vec<StateResult>, input: &SpectrumInput) {
    let (grounds, mut rows): (Vec<_>, Vec<_>) = rows.into_iter().partition(|row| row.spectrum.character.is_none());
    let own_ground = results.states[0].energy;
    results.states.splice(..grounds.len(), grounds);
    let (ground, mut counts) = (results.states[0].energy, std::collections::HashMap::new());
    // Ions are always on their own orbitals, so they are measured from the ground state on its own.
    rows.iter_mut().filter(|row| row.excitation_level == 0).for_each(|ion| ion.energy += ground - own_ground);
    rows.sort_by(|a, b| a.energy.total_cmp(&b.energy));
    for row in rows.iter_mut().filter(|row| row.excitation_level > 0) {
        let letter = if row.excitation_level == 2 {
            'D'
        } else if row.multiplicity == 3 {
            'T'
        } else {
            'S'
        };
        row.label = format!("{letter}{}", counts.entry(letter).and_modify(|count| *count += 1).or_insert(1));
        row.spectrum.oscillator_strength.iter_mut().for_each(|strength| *strength *= 2.0 / 3.0 * (row.energy - ground));
        if row.spectrum.multiconfigurational == Some(true) {
            results.warn(format!("{} needs more than one configuration, so its energy is not reliable", row.label));
        }
    }
    for (letter, name, wanted) in
        [('S', "singlets", input.singlets), ('T', "triplets", input.triplets), ('D', "doubles", input.doubles)]
    {
        if let Some(count) = Some(counts.get(&letter).copied().unwrap_or(0)).filter(|&count| count < wanted) {
            results.warn(format!("only {count} of the {wanted} {name} were found"));
        }
    }
    let level = |label: &str| rows.iter().find(|row| row.label == label).map(|row| row.energy);
    results.singlet_triplet_gap = level("S1").zip(level("T1")).map(|(singlet, triplet)| singlet - triplet);
    results.singlet_triplet_gap_ev = results.singlet_triplet_gap.map(|gap| gap * crate::units::EV_PER_HARTREE);
    results.states.extend(rows);
}
