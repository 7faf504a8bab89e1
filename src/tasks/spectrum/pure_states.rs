//! A spectrum in which each state is one configuration, on its own orbitals or on shared ones.

use itertools::Itertools;

use super::ground::GroundState;
use super::input::SpectrumInput;
use super::search::{Search, most_tried};
use super::value::{Spectrum, SpectrumRemark};
use crate::error::{Error, Result};
use crate::interaction::ranking::{Excited, HoleOrbitals, Space, low_holes};
use crate::orbitals::Start;
use crate::solve::Phase;
use crate::tasks::calculation::{Calculation, Strategy};
use crate::tasks::point::{Built, Level, build, cautions, measure_kernels};
use crate::tasks::session::Session;

pub fn run(
    session: &Session,
    calculation: &Calculation,
    start: Start,
    input: &SpectrumInput,
) -> Result<Spectrum> {
    let Built { system, method, mut point } = build(session, calculation, start)?;
    let ground =
        GroundState::converge(session, calculation, start, (&*system, &method), &mut point)?;
    if ground.reference.ground.configurations.len() > 1 {
        return Err(Error::input(
            "the ground state has a partly filled degenerate shell; `edft spectrum` needs a closed \
             shell",
        ));
    }
    let is_shared = calculation.strategy == Strategy::Weights;
    let improved = session.timed(Phase::Ranking, || hole_orbitals(&ground, input, is_shared));
    let singles = input.singlets.max(input.triplets);
    let space = session.timed(Phase::Ranking, || {
        Space::new(ground.molecule, &ground.solution, &improved, singles)
    })?;

    let mut search = Search {
        session,
        calculation,
        ground: &ground,
        improved: &improved,
        remarks: Vec::new(),
        failures: Vec::new(),
    };
    let ranked = input.wanted().map(|(kind, wanted)| {
        (search.covered(space.candidates(kind, most_tried(wanted)), wanted), wanted)
    });
    let mut levels = Vec::new();
    if is_shared {
        let chosen = ranked.into_iter().flat_map(|(all, wanted)| all.into_iter().take(wanted));
        levels = search.together(&chosen.collect_vec())?;
        point.levels[0] = levels.remove(0);
    } else {
        for (candidates, wanted) in ranked {
            levels.extend(search.one_by_one(&candidates, wanted)?);
        }
    }
    if input.ions {
        // Ions are on their own orbitals, so they are measured from the ground state on its own.
        let offset = point.levels[0].energy - ground.solution.total();
        for ion in search.ions()? {
            levels.push(Level { energy: ion.energy + offset, ..ion });
        }
    }

    let mut spectrum = Spectrum { point, singlet_triplet_gap: None, remarks: search.remarks };
    spectrum.arrange(levels, input);
    let cautions = cautions(calculation, &method, &spectrum.point.levels);
    spectrum.remarks.extend(cautions.into_iter().map(SpectrumRemark::Caution));
    measure_kernels(session, &*system, &mut spectrum.point);
    if search.failures.is_empty() {
        return Ok(spectrum);
    }
    session.publish(spectrum);
    Err(Error::convergence(format!("states may be missing: {}", search.failures.join("; "))))
}

/// States on shared orbitals all take the virtuals of the highest hole.
fn hole_orbitals(ground: &GroundState, input: &SpectrumInput, is_shared: bool) -> HoleOrbitals {
    let GroundState { reference, solution, .. } = ground;
    let holes = low_holes(reference, input.singlets.max(input.triplets).max(input.doubles));
    let references = if is_shared {
        vec![
            reference.improved_for(&solution.energy, &solution.fock[0], holes.end - 1);
            holes.len()
        ]
    } else {
        reference.improved(&solution.energy, &solution.fock[0], &holes.clone().collect_vec())
    };
    HoleOrbitals { holes, references }
}

/// None for an ion.
fn kind_of(level: &Level) -> Option<Excited> {
    match (level.excitation_level, level.multiplicity) {
        (0, _) => None,
        (2, _) => Some(Excited::Double),
        (_, 3) => Some(Excited::Triplet),
        _ => Some(Excited::Singlet),
    }
}

impl Spectrum {
    /// Sorts the levels, labels them within their kinds, and remarks on those that need it.
    fn arrange(&mut self, mut levels: Vec<Level>, input: &SpectrumInput) {
        levels.sort_by(|a, b| a.energy.total_cmp(&b.energy));
        let mut shortages = Vec::new();
        for ((kind, wanted), letter) in input.wanted().into_iter().zip(['S', 'T', 'D']) {
            let mut found = 0;
            for level in levels.iter_mut().filter(|level| kind_of(level) == Some(kind)) {
                found += 1;
                level.label = format!("{letter}{found}");
            }
            if found < wanted {
                shortages.push(SpectrumRemark::TooFew { kind, found, wanted });
            }
        }

        let mut confined = Vec::new();
        let mut unrelaxed = Vec::new();
        let has_response = self.point.levels[0].own.dipole.is_some();
        for level in &levels {
            let Some(excitation) = &level.excitation else { continue };
            if excitation.multiconfigurational && level.excitation_level > 0 {
                self.remarks.push(SpectrumRemark::Multiconfigurational(level.label.clone()));
            }
            if excitation.confined {
                confined.push(level.label.clone());
            } else if has_response && level.own.dipole.is_none() {
                unrelaxed.push(level.label.clone());
            }
        }
        self.remarks.extend(shortages);
        if !confined.is_empty() {
            self.remarks.push(SpectrumRemark::Confined(confined));
        }
        if !unrelaxed.is_empty() {
            self.remarks.push(SpectrumRemark::Unrelaxed(unrelaxed));
        }

        let lowest = |kind| Some(levels.iter().find(|level| kind_of(level) == Some(kind))?.energy);
        let pair = lowest(Excited::Singlet).zip(lowest(Excited::Triplet));
        self.singlet_triplet_gap = pair.map(|(singlet, triplet)| singlet - triplet);
        self.point.levels.extend(levels);
    }
}
