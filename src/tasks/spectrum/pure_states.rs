//! A spectrum in which each state is one configuration, on its own orbitals or on shared ones.

use itertools::Itertools;

use super::findings::{self, Finding};
use super::ground::{GroundState, closed_shell, kept_bytes};
use super::input::SpectrumInput;
use super::search::{Search, most_tried};
use crate::energy::Method;
use crate::error::{Error, Result};
use crate::interaction::ranking::{Excited, HoleOrbitals, Space, low_holes};
use crate::orbitals::Start;
use crate::solve::Phase;
use crate::system::{Molecular, Reserve};
use crate::tasks::calculation::{Calculation, Strategy};
use crate::tasks::point::{Built, Point, Remark, build_reserving, cautions, measure_kernels};
use crate::tasks::session::Session;

pub fn run(
    session: &Session,
    calculation: &Calculation,
    start: Start,
    input: &SpectrumInput,
) -> Result<Point> {
    let reserve = |molecule: &Molecular, method: &Method| {
        let most = input.most_singles().max(input.doubles);
        let bytes =
            Space::bytes(molecule, method.interactions(), most) + kept_bytes(calculation, input);
        Reserve { least: bytes, ample: bytes, takes_over: false }
    };
    let Built { system, method, mut point, .. } =
        build_reserving(session, calculation, start, reserve)?;
    let ground =
        GroundState::converge(session, calculation, start, (&*system, &method), &mut point)?;
    closed_shell(&ground)?;
    let is_shared = calculation.strategy == Strategy::Weights;
    let improved = session.timed(Phase::Ranking, || hole_orbitals(&ground, input, is_shared));
    let singles = input.most_singles();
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
    let wanted = [
        (Excited::Singlet, input.singlets()),
        (Excited::Triplet, input.triplets()),
        (Excited::Double, input.doubles),
    ];
    let ranked = wanted.map(|(kind, wanted)| {
        (search.covered(space.candidates(kind, most_tried(wanted)), wanted), wanted)
    });
    drop(space);
    let mut found = Vec::new();
    if is_shared {
        let chosen = ranked.into_iter().flat_map(|(all, wanted)| all.into_iter().take(wanted));
        let mut shared = search.together(&chosen.collect_vec())?;
        found = Finding::take_all(&mut shared);
        let Finding { level, orbitals, .. } = found.remove(0);
        point.levels[0] = level;
        *point.wavefunction.state_mut(0) = orbitals;
        point.ensemble_energy = shared.ensemble_energy;
        point.remarks.extend(shared.remarks);
    } else {
        for (candidates, wanted) in ranked {
            found.extend(search.one_by_one(&candidates, wanted)?);
        }
    }
    if input.ions > 0 {
        // Ions are on their own orbitals, so they are measured from the ground state on its own.
        let offset = point.levels[0].energy - ground.solution.total();
        for mut ion in search.ions()? {
            ion.level.energy += offset;
            found.push(ion);
        }
    }

    point.remarks.extend(search.remarks.into_iter().map(Remark::Spectrum));
    findings::enter(&mut point, found, input);
    let cautions = cautions(calculation, &method, &point.levels);
    point.remarks.extend(cautions);
    measure_kernels(session, &*system, &mut point);
    if search.failures.is_empty() {
        return Ok(point);
    }
    session.publish(point);
    Err(Error::convergence(format!("states may be missing: {}", search.failures.join("; "))))
}

/// States on shared orbitals all take the virtuals of the highest hole.
fn hole_orbitals(ground: &GroundState, input: &SpectrumInput, is_shared: bool) -> HoleOrbitals {
    let GroundState { reference, solution, .. } = ground;
    let holes = low_holes(reference, input.most_singles().max(input.doubles));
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
