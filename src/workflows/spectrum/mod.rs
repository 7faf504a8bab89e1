//! `edft orbitals` and `edft spectrum`: the low states of a molecule, found without naming an orbital.

mod candidates;
mod search;
mod space;
mod strength;

use itertools::Itertools;
use ndarray::Axis;
use search::Search;
use space::{Kind, Space};

use super::ensemble::Solution;
use super::reference::Reference;
use super::{Context, analysis, run, setup};
use crate::error::{Error, Result};
use crate::job::{Results, SpectrumInput, StateResult, Strategy};
use crate::properties::{Moments, OrbitalCharacter, characters};
use crate::system::MolecularSystem;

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
    let molecule =
        system.molecular().ok_or_else(|| Error::input("this command is for molecules"))?;
    let (reference, ground) = run::ground_state(context, &*system, &method, context.goal())?;
    context.results.states = analysis::states(context, &ground, &reference, None, &[(0, 0)])?;
    analysis::describe(context, &ground, &reference);

    let (columns, occupied) = (ground.by_energy(0), reference.occupied());
    let window = occupied.saturating_sub(FRONTIER)..columns.len().min(occupied + FRONTIER);
    let frontier = ground.orbitals.select(Axis(1), &columns[window.clone()]);
    let (names, moments) = (
        characters(
            molecule,
            &frontier,
            &window.clone().map(|orbital| orbital < occupied).collect_vec(),
        ),
        Moments::new(molecule),
    );
    if let Some(table) = &mut context.results.orbitals {
        let name = |orbital: usize| {
            if table.energies[orbital] < -3.0 {
                OrbitalCharacter::Core
            } else {
                names[orbital - window.start]
            }
            .to_string()
        };
        table.characters = Some(
            (0..columns.len())
                .map(|orbital| window.contains(&orbital).then(|| name(orbital)))
                .collect(),
        );
        table.extents = Some(
            columns
                .iter()
                .map(|&column| moments.spread(ground.orbitals.column(column)).sqrt())
                .collect(),
        );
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
        let (holes, shared) =
            (space::holes(reference, input), context.job.calculation.strategy == Strategy::Weights);
        let (improved, space) = context.timed("ranking", |_| {
            let improved = match shared {
                true => {
                    vec![reference.improved(ground, &[holes.end - 1]).swap_remove(0); holes.len()]
                }
                false => reference.improved(ground, &holes.clone().collect_vec()),
            };
            let space = Space::new(molecule, ground, holes.clone(), &improved, input);
            (improved, space)
        });
        let mut search = Search {
            molecule,
            ground,
            improved: &improved,
            first_hole: holes.start,
            failures: Vec::new(),
        };
        let kinds = [
            (Kind::Singlet, input.singlets),
            (Kind::Triplet, input.triplets),
            (Kind::Double, input.doubles),
        ];
        let ranked = kinds.map(|(kind, wanted)| {
            (
                search.covered(
                    context,
                    candidates::ranked(&space, kind, search::most_tried(wanted)),
                    wanted,
                ),
                wanted,
            )
        });
        let mut rows = Vec::new();
        if shared {
            let chosen = ranked
                .into_iter()
                .flat_map(|(candidates, wanted)| candidates.into_iter().take(wanted));
            rows = search.together(context, &chosen.collect_vec())?;
        } else {
            for (candidates, wanted) in ranked {
                rows.extend(search.one_by_one(context, &candidates, wanted)?);
            }
        }
        if input.ions {
            rows.extend(search.ions(context, reference)?);
        }
        arrange(context.results, rows, input);
        match search.failures.is_empty() {
            true => Ok(()),
            false => Err(Error::convergence(format!(
                "states may be missing: {}",
                search.failures.join("; ")
            ))),
        }
    })
}

/// Sorts and names the states, and turns their dipole strengths into f = ⅔ ω |μ|².
fn arrange(results: &mut Results, rows: Vec<StateResult>, input: &SpectrumInput) {
    let (grounds, mut rows): (Vec<_>, Vec<_>) =
        rows.into_iter().partition(|row| row.spectrum.character.is_none());
    let own_ground = results.states[0].energy;
    results.states.splice(..grounds.len(), grounds);
    let (ground, mut counts) = (results.states[0].energy, std::collections::HashMap::new());
    // Ions are always on their own orbitals, so they are measured from the ground state on its own.
    rows.iter_mut()
        .filter(|row| row.excitation_level == 0)
        .for_each(|ion| ion.energy += ground - own_ground);
    rows.sort_by(|a, b| a.energy.total_cmp(&b.energy));
    for row in rows.iter_mut().filter(|row| row.excitation_level > 0) {
        let letter = if row.excitation_level == 2 {
            'D'
        } else if row.multiplicity == 3 {
            'T'
        } else {
            'S'
        };
        row.label = format!(
            "{letter}{}",
            counts.entry(letter).and_modify(|count| *count += 1).or_insert(1)
        );
        row.spectrum
            .oscillator_strength
            .iter_mut()
            .for_each(|strength| *strength *= 2.0 / 3.0 * (row.energy - ground));
        if row.spectrum.multiconfigurational == Some(true) {
            results.warn(format!(
                "{} needs more than one configuration, so its energy is not reliable",
                row.label
            ));
        }
    }
    for (letter, name, wanted) in [
        ('S', "singlets", input.singlets),
        ('T', "triplets", input.triplets),
        ('D', "doubles", input.doubles),
    ] {
        if let Some(count) =
            Some(counts.get(&letter).copied().unwrap_or(0)).filter(|&count| count < wanted)
        {
            results.warn(format!("only {count} of the {wanted} {name} were found"));
        }
    }
    let (confined, free): (Vec<_>, Vec<_>) =
        rows.iter().partition(|row| row.spectrum.confined == Some(true));
    if !confined.is_empty() {
        let names = confined.iter().map(|row| &row.label).join(", ");
        results.note(format!("confined, that is, kept from sliding towards lower states: {names}"));
    }
    let unrelaxed = free.iter().filter(|row| row.dipole.is_none()).map(|row| &row.label).join(", ");
    if results.states[0].dipole.is_some() && !unrelaxed.is_empty() {
        results.warn(format!(
            "the response did not converge for {unrelaxed}, so the dipole is that of the orbitals"
        ));
    }
    let level = |label: &str| rows.iter().find(|row| row.label == label).map(|row| row.energy);
    results.singlet_triplet_gap =
        level("S1").zip(level("T1")).map(|(singlet, triplet)| singlet - triplet);
    results.singlet_triplet_gap_ev =
        results.singlet_triplet_gap.map(|gap| gap * crate::units::EV_PER_HARTREE);
    results.states.extend(rows);
}
