//! The course of an optimisation.

use super::input::OptimizeInput;
use super::intersection;
use super::split::split;
use super::surface::{StateSurface, Stop};
use super::value::{Optimization, OptimizationRemark, SymmetryKept};
use crate::error::{Error, Result};
use crate::geometry::{Descent, Escape, Optimizer, Surface};
use crate::molecule::Atom;
use crate::orbitals::Start;
use crate::system::SystemInput;
use crate::tasks::calculate::calculate;
use crate::tasks::calculation::Calculation;
use crate::tasks::series::Series;
use crate::tasks::session::Session;
use crate::tasks::step::StepKind;

pub fn run(
    session: &Session,
    calculation: &Calculation,
    start: Start,
    input: &OptimizeInput,
) -> Result<Optimization> {
    let SystemInput::Molecule(molecular) = &calculation.system else {
        return Err(Error::input("a lattice has no geometry"));
    };
    let atoms = &molecular.molecule.atoms;
    let series = Series::along_path(session, &calculate, start);
    let mut surface = StateSurface::new(series, calculation, input, input.state);
    if input.meets.is_some() {
        return intersection::search(surface, atoms, input);
    }
    let minimum = relax(&mut surface, atoms, input)?;
    surface.record.emission_energy = surface.excitation_energy(&minimum);
    surface.publish();

    if input.state > 0 && input.adiabatic {
        let mut ground = StateSurface::new(surface.series.afresh(), calculation, input, 0);
        let lowest = relax(&mut ground, atoms, input)?;
        let record = &mut surface.record;
        record.remarks.append(&mut ground.record.remarks);
        if ground.series.decoupled != surface.series.decoupled {
            record.remarks.push(OptimizationRemark::OnlyGroundDecoupled);
        }
        record.adiabatic_energy = Some(minimum.sample.energy - lowest.sample.energy);
        record.ground_geometry = Some(lowest.sample.positions);
    }
    Ok(surface.record)
}

/// Goes down from the atoms' positions, and on from any symmetric saddle point.
fn relax(surface: &mut StateSurface, atoms: &[Atom], input: &OptimizeInput) -> Result<Stop> {
    let optimizer = Optimizer { atoms, tolerance: input.tolerance };
    let start = atoms.iter().map(|atom| atom.position).collect();
    let first = surface.step(&start)??;
    let first_choice = surface.series.decoupled;
    surface.record.vertical_energy = surface.excitation_energy(&first);

    let mut here = first.clone();
    let minimum = loop {
        surface.accept(&here);
        let (lowest, escape) = match optimizer.descend(surface, here)? {
            Descent::Stationary(stop) => {
                let escape = check_symmetry(surface, optimizer, &stop, input.check_saddle)?;
                (stop, escape)
            }
            Descent::Changed(stop) => (stop, Escape::Changed),
            Descent::Stuck { force } => {
                return Err(Error::convergence(format!(
                    "the geometry of state {} is stuck with a force of {force:.1e}: no step \
                     lowers its energy, as at a crossing of states",
                    surface.record.state
                )));
            }
        };
        here = match escape {
            Escape::NoWayDown | Escape::Flat => break lowest,
            Escape::Lower(lower) => lower,
            // Under a new choice of frontier rotation the energies so far no longer hold.
            Escape::Changed => surface.step(&lowest.sample.positions)??,
        };
    };

    if surface.is_asked_for && surface.series.decoupled != first_choice {
        surface.record.remarks.push(OptimizationRemark::DecoupledOnTheWay);
        surface.series.keep(&first.visit);
        let again = surface.evaluate(StepKind::FirstGeometry, &start)??;
        surface.record.vertical_energy = surface.excitation_energy(&again);
    }
    surface.finish(&minimum);
    Ok(minimum)
}

/// Looks for a way down from a symmetric geometry, or remarks on why it did not.
fn check_symmetry(
    surface: &mut StateSurface,
    optimizer: Optimizer,
    here: &Stop,
    check_saddle: bool,
) -> Result<Escape<Stop>> {
    let point = &here.visit.point;
    let can_distort = optimizer.atoms.len() > 2;
    let Some(frame) = point.frame().filter(|frame| frame.has_symmetry() && can_distort) else {
        return Ok(Escape::NoWayDown);
    };
    // A distortion that splits the state is tried once, since the state may return to symmetry.
    let has_split = surface
        .record
        .remarks
        .iter()
        .any(|remark| matches!(remark, OptimizationRemark::Split { .. }));
    if surface.is_degenerate(here) && !has_split {
        let remark = OptimizationRemark::Split {
            state: surface.record.state.clone(),
            group: frame.group.clone(),
        };
        if let Some(lowest) = split(surface, optimizer, here)? {
            surface.record.remarks.push(remark);
            return Ok(Escape::Lower(lowest));
        }
    }

    let (escape, doubt) = if point.levels.iter().any(|level| level.degeneracy > 1) {
        (Escape::NoWayDown, Some(SymmetryKept::Degenerate))
    } else if check_saddle && surface.is_asked_for {
        let escape = optimizer.leave_saddle(surface, here)?;
        let flat = matches!(escape, Escape::Flat).then_some(SymmetryKept::Flat);
        (escape, surface.failed_probe.take().or(flat))
    } else {
        (Escape::NoWayDown, Some(SymmetryKept::Unchecked))
    };

    let state = surface.record.state.clone();
    let group = frame.group.clone();
    if let Escape::Lower(_) = escape {
        surface.record.remarks.push(OptimizationRemark::LeftSaddle { state, group });
    } else if let Some(outcome) = doubt {
        surface.record.remarks.push(OptimizationRemark::Symmetric { state, group, outcome });
    }
    Ok(escape)
}
