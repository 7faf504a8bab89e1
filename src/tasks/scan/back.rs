//! The way back through a scan. A point that comes out otherwise from this side has two solutions.

use super::input::{ScanInput, Variable};
use crate::error::Result;
use crate::tasks::calculation::Calculation;
use crate::tasks::series::{Series, Visit};
use crate::tasks::step::StepKind;
use crate::tasks::watch::{Change, ChangeCause};

/// Levels closer than this, in Eh, are those of one solution.
const SAME_LEVEL: f64 = 1e-4;

/// Puts the better solution of each point into `visits`, and gives a remark on each other one.
/// `points` are the calculations, in the same order.
pub fn sweep(
    forward: &Series,
    input: &ScanInput,
    points: &[Calculation],
    visits: &mut [Visit],
) -> Result<Vec<Option<Change>>> {
    let mut remarks = vec![None; visits.len()];
    // The exact theories follow nothing, and a spectrum finds its states anew at each point.
    let follows_states = input.spectrum.is_none() && points.iter().all(|each| each.exact.is_none());
    if !input.sweep_back || !follows_states || visits.len() < 2 {
        return Ok(remarks);
    }
    // An excited state is no minimum, so there the lower solution is not the better one.
    let is_minimum = points[0].states.is_empty() || input.variable == Variable::Electrons;
    let has_names = points[0].reks.is_some() || !is_minimum;
    let names_hold = !has_names || matches!(input.variable, Variable::Weight(_));

    let mut back = forward.afresh();
    let mut from_scratch = true;
    let mut degeneracies = Vec::new();
    for (place, visit) in visits.iter_mut().enumerate().rev() {
        // Where a shell splits, which partner a state follows is arbitrary.
        let can_follow = visit.failure.is_some() || degeneracies == degeneracies_of(visit);
        let is_comparable = if from_scratch { names_hold } else { is_minimum || can_follow };
        if is_comparable {
            let other = back.visit(StepKind::ScanReturn(place + 1), &points[place])?;
            if back.decoupled != forward.decoupled {
                break;
            }
            if let Some((state, difference)) = largest_difference(visit, &other) {
                let is_taken =
                    is_minimum && other.point.ensemble_energy < visit.point.ensemble_energy;
                let cause = ChangeCause::OtherSolution { from_scratch, difference, is_taken };
                remarks[place] = Some(Change { state, cause });
                if is_taken {
                    *visit = other;
                }
            } else if visit.failure.is_some() && other.failure.is_none() && is_minimum {
                *visit = other;
            }
        }
        if visit.failure.is_none() {
            back.keep(visit);
            from_scratch = false;
            degeneracies = degeneracies_of(visit);
        }
    }
    Ok(remarks)
}

fn degeneracies_of(visit: &Visit) -> Vec<usize> {
    visit.point.levels.iter().map(|level| level.degeneracy).collect()
}

/// The state whose level differs most between two converged solutions, with the other's less the
/// first's. None if they are one solution.
fn largest_difference(first: &Visit, other: &Visit) -> Option<(String, f64)> {
    if first.failure.is_some() || other.failure.is_some() {
        return None;
    }
    // Without weight, a level may rest on orbitals that nothing determines.
    let pairs = first.point.levels.iter().zip(&other.point.levels);
    let differences = pairs
        .filter(|(own, _)| own.weight > 0.0)
        .map(|(own, other)| (own, other.energy - own.energy));
    let (level, difference) = differences.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
    (difference.abs() > SAME_LEVEL).then(|| (level.label.clone(), difference))
}
