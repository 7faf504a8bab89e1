//! The states of REKS, with all that needs no response.

use itertools::Itertools;
use ndarray::Axis;

use crate::error::{Error, Result};
use crate::interaction::reks::PairStates;
use crate::linalg::inner;
use crate::orbitals::{StateOrbitals, Term};
use crate::properties::{DensityMeter, Moments};
use crate::solve::Solution;
use crate::states::PairFunction;
use crate::tasks::calculation::ReksInput;
use crate::tasks::point::{Level, PairFindings, Point, Remark};

/// Below this occupation, the paired singlet alone hardly shapes the pair's second orbital.
const BARELY_OCCUPIED: f64 = 0.02;
/// Levels closer than this, in Eh, are degenerate.
const SAME_LEVEL: f64 = 1e-5;
/// From this gap on, in Eh, the two parts of a degenerate term print as different levels.
const VISIBLE_SPLIT: f64 = 2e-4;

pub fn enter(
    point: &mut Point,
    input: &ReksInput,
    solution: &Solution,
    states: &PairStates,
) -> Result<()> {
    if states.energies.iter().any(|level| !level.is_finite()) {
        return Err(Error::convergence("the functional gives no finite energy for these orbitals"));
    }
    point.describe_orbitals(solution);
    let by_energy = solution.by_energy(0);
    let place = |column: usize| by_energy.iter().position(|&each| each == column).unwrap_or(column);
    let active = solution.energy.layout.frontier();
    let fullest_first = active.clone().zip(states.pairing.occupations());
    let (columns, occupations): (Vec<_>, Vec<_>) =
        fullest_first.sorted_by(|a, b| b.1.total_cmp(&a.1)).unzip();
    let names = columns.iter().filter(|column| states.columns().contains(column)).map(|&column| {
        let label = point.details.orbitals[0].labels[place(column)].clone();
        label.unwrap_or_else(|| (place(column) + 1).to_string())
    });
    let names = names.collect_vec();

    let system = solution.energy.system;
    let (meter, moments) = (DensityMeter::new(system), system.molecular().map(Moments::new));
    for (index, label) in input.labels().into_iter().enumerate() {
        let singlet = (index < input.singlets).then_some(index);
        let density = states.density(singlet);
        let moved = singlet.map_or(1, |singlet| states.leading(singlet));
        let transition = names.iter().map(|name| vec![name.as_str(); moved].join(" ")).join(" -> ");
        let transition_dipole = moments.as_ref().zip(singlet.filter(|&singlet| singlet > 0));
        point.levels.push(Level {
            label,
            transition: if moved == 0 { String::new() } else { transition },
            electrons: 2 * (active.start + states.pairing.pairs()),
            multiplicity: if singlet.is_some() { 1 } else { 3 },
            term: term(solution, states, singlet),
            excitation_level: moved,
            degeneracy: 1,
            weight: singlet.map_or(0.0, |singlet| weight(states, singlet)),
            energy: singlet
                .map_or(states.energy(PairFunction::Triplet), |own| states.energies[own]),
            kohn_sham: meter.briefly(&density),
            transition_dipole: transition_dipole.map(|(moments, singlet)| {
                let density = states.transition_density(0, singlet);
                [0, 1, 2].map(|axis| -inner(&moments.first[axis], &density))
            }),
            ..Level::default()
        });
        *point.wavefunction.state_mut(index) = StateOrbitals {
            kohn_sham_density: Some(density),
            geminal: singlet.map(|singlet| states.geminal(singlet)),
            ..StateOrbitals::default()
        };
    }

    // As a guess, the active orbitals are those with one electron.
    let wavefunction = &mut point.wavefunction;
    wavefunction.ground = solution.channels();
    wavefunction.shared = solution.channels();
    wavefunction.occupations = vec![0.0; solution.orbitals.ncols()];
    wavefunction.occupations[..active.start].fill(2.0);
    wavefunction.occupations[active].fill(1.0);

    let weights = states.mixing.columns().into_iter().map(|column| column.pow2().to_vec());
    let orbitals = columns.into_iter().map(place).collect();
    point.reks = Some(PairFindings { occupations, orbitals, weights: weights.collect() });
    point.remarks.extend(cautions(input, states));
    point.remarks.extend(split_term(solution, states, &point.levels[..input.singlets]));
    Ok(())
}

/// Its share of what the orbitals minimise.
fn weight(states: &PairStates, singlet: usize) -> f64 {
    let count = 1 + usize::from(states.pairing.is_averaged);
    states.mixing.column(singlet).pow2().iter().take(count).sum::<f64>() / count as f64
}

fn cautions(input: &ReksInput, states: &PairStates) -> Option<Remark> {
    let occupations = states.pairing.occupations();
    let is_closed = states.pairing.orbitals(0).iter().any(|&at| occupations[at] < BARELY_OCCUPIED);
    if input.triplets == 0 {
        None
    } else if is_closed && !states.pairing.is_averaged {
        Some(Remark::TripletOnIdleOrbital)
    } else {
        let is_lowest = states.energy(PairFunction::Triplet) < states.energies[0] - SAME_LEVEL;
        is_lowest.then_some(Remark::TripletIsLowest)
    }
}

/// Within a degenerate shell a² − b² and ab are one term, but only Hartree–Fock gives them one
/// energy.
fn split_term(solution: &Solution, states: &PairStates, singlets: &[Level]) -> Option<Remark> {
    let symmetry = &solution.energy.system.one_body().symmetry;
    let irreps = symmetry.labels(&solution.orbitals.select(Axis(1), &states.columns()));
    let shell = irreps.into_iter().all_equal_value().ok()??;
    if symmetry.group.as_ref()?.irreps[shell].dimension() != 2 {
        return None;
    }
    singlets.iter().tuple_combinations().find_map(|(lower, upper)| {
        let gap = upper.energy - lower.energy;
        let is_split = lower.term.is_some() && lower.term == upper.term && gap > VISIBLE_SPLIT;
        is_split.then(|| Remark::SplitTerm([lower.label.clone(), upper.label.clone()], gap))
    })
}

/// Of a singlet, or else of the triplet. None if the active orbitals break the symmetry, or leave
/// the term open.
fn term(solution: &Solution, states: &PairStates, singlet: Option<usize>) -> Option<Term> {
    let symmetry = &solution.energy.system.one_body().symmetry;
    let group = symmetry.group.as_ref()?;
    let active = solution.energy.layout.frontier().collect_vec();
    let irreps = symmetry.labels(&solution.orbitals.select(Axis(1), &active));
    let irreps: Vec<usize> = irreps.into_iter().collect::<Option<_>>()?;
    let [a, b] = states.pairing.orbitals(0).map(|place| irreps[place]);
    let degenerate = irreps.iter().filter(|&&irrep| group.irreps[irrep].dimension() > 1).count();
    let symmetric = group.terms(&[]);

    let mut terms = match singlet {
        _ if degenerate == 0 => match singlet.is_none_or(|singlet| states.leading(singlet) == 1) {
            true => group.terms(&[(a, 1, false), (b, 1, false)]),
            false => symmetric,
        },
        _ if degenerate > 2 || a != b || group.irreps[a].dimension() != 2 => return None,
        None => group.terms(&[(a, 2, true)]),
        // Within one shell only a² + b² is symmetric, and its geminal alone has a trace.
        Some(singlet) if states.geminal(singlet).diag().sum().abs() > 1.0 => symmetric,
        Some(_) => {
            let all = group.terms(&[(a, 2, false)]).into_iter();
            all.filter(|name| !symmetric.contains(name)).collect()
        }
    };
    (terms.len() == 1).then(|| Term(terms.split_off(0)))
}
