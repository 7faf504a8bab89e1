//! Warnings that follow from a calculation's levels, and from the limits of its scheme.

use itertools::{Itertools, iproduct};

use super::level::Level;
use super::remark::Remark;
use crate::basis::missed_by_lone_electron;
use crate::energy::{Method, Scheme};
use crate::orbitals::OrbitalName;
use crate::solve::Stability;
use crate::states::Kind;
use crate::system::SystemInput;
use crate::tasks::calculation::{Calculation, Strategy};

/// Levels closer than this, in Eh, are degenerate.
const SAME_LEVEL: f64 = 1e-8;
const SAME_WEIGHT: f64 = 1e-9;
/// A basis that leaves a lone 1s electron this share of its energy too high cannot describe a core
/// hole. Its binding energies are then 0.2 to 3 eV off for oxygen.
const RIGID_CORE: f64 = 1.8e-4;

/// The ground state comes first.
pub fn cautions(calculation: &Calculation, method: &Method, levels: &[Level]) -> Vec<Remark> {
    let mut remarks = Vec::new();
    let Some(ground) = levels.first() else { return remarks };
    if calculation.strategy == Strategy::Weights {
        remarks.extend(rising_weights(levels));
    }
    for level in levels {
        if level.electrons == ground.electrons && level.energy < ground.energy - SAME_LEVEL {
            let descended = calculation.scf.stability == Stability::Follow;
            remarks.push(Remark::BelowGround { state: level.label.clone(), descended });
        }
    }
    for level in levels {
        if level.electrons > ground.electrons && level.energy >= ground.energy {
            remarks.push(Remark::UnboundAnion(level.label.clone()));
        }
    }
    let holes = calculation.states.iter().flat_map(|state| &state.from);
    let is_1s =
        |name: &&OrbitalName| matches!(name, OrbitalName::Label(own) if own.ends_with(":1s"));
    let atoms = holes.filter(is_1s).filter_map(OrbitalName::atom);
    remarks.extend(atoms.filter_map(|atom| rigid_core(&calculation.system, atom)));
    if method.scheme == Scheme::EnsembleDensity {
        remarks.extend(ensemble_density_faults(calculation, method, levels));
    }
    remarks
}

/// For a 1s hole on this atom.
pub fn rigid_core(system: &SystemInput, atom: usize) -> Option<Remark> {
    let SystemInput::Molecule(input) = system else { return None };
    let species = input.molecule.atoms.get(atom)?.species();
    let missed = missed_by_lone_electron(&input.basis[&species], species.element);
    (missed > RIGID_CORE).then_some(Remark::RigidCore(species))
}

/// For states that no flag of their own marks as averages.
pub fn averaged_terms(levels: &[Level]) -> impl Iterator<Item = Remark> {
    let mixtures = levels.iter().filter(|level| level.is_mixture());
    mixtures.map(|level| Remark::AveragedTerms(level.label.clone()))
}

/// The first pair of states that voids the Gross–Oliveira–Kohn principle.
fn rising_weights(levels: &[Level]) -> Option<Remark> {
    let per_component = |level: &Level| level.weight / level.components();
    for ((place, lower), upper) in iproduct!(levels.iter().enumerate(), &levels[1..]) {
        if lower.electrons != upper.electrons || upper.energy < lower.energy + SAME_LEVEL {
            continue;
        }
        // Equal total weights on states of different spin are the usual choice, and each spin is
        // bounded on its own.
        let comparable = place == 0
            || lower.multiplicity == upper.multiplicity
            || upper.weight > lower.weight + SAME_WEIGHT;
        if comparable && per_component(upper) > per_component(lower) + SAME_WEIGHT {
            return Some(Remark::WeightsRise {
                lower: lower.label.clone(),
                upper: upper.label.clone(),
            });
        }
    }
    None
}

fn ensemble_density_faults(
    calculation: &Calculation,
    method: &Method,
    levels: &[Level],
) -> Vec<Remark> {
    let mut remarks = Vec::new();
    let mut pairs = calculation.states.iter().tuple_combinations();
    if pairs.any(|(first, second)| first.from == second.from && first.to == second.to) {
        remarks.push(Remark::SpinsCoincide);
    }
    let is_open_singlet = |level: &Level| level.multiplicity == 1 && level.excitation_level == 1;
    if method.unrestricted && levels.iter().any(is_open_singlet) {
        remarks.push(Remark::SingletRunsAsTriplet);
    }
    let has_ion = !levels.iter().map(|level| level.electrons).all_equal();
    if has_ion && calculation.kind == Kind::NCentered && calculation.strategy == Strategy::Weights {
        remarks.push(Remark::MeaninglessIons);
    }
    remarks
}
