//! The lines of a job's log.

use crate::scf::Stage;
use crate::solve::{SolveEvent, SolveName};
use crate::tasks::{Event, SolveKey, StepName};
use crate::units::EV_PER_HARTREE;

/// `path` leads to the step in which it happened.
pub fn event(path: &[StepName], event: &Event) -> String {
    let title = |name: &SolveName| SolveKey { path: path.to_vec(), name: name.clone() };
    match *event {
        Event::Iterated { name, number, iteration } => format!(
            "{}: iteration {number:>2}  energy {:.10}  gradient {:.1e}  {:.2} s",
            title(name),
            iteration.energy,
            iteration.gradient,
            iteration.seconds
        ),
        Event::Solving(SolveEvent::Stalled { name, stage, next }) => {
            format!("{}: {} stalled; going on with {}", title(name), solver(stage), solver(next))
        }
        Event::Solving(SolveEvent::Refilling) => {
            "an empty orbital lies below an occupied one; trying the other filling".into()
        }
        Event::Solving(SolveEvent::RaisingWeights(cause)) => {
            format!("{cause}; raising the weights in steps")
        }
        Event::Decoupling => {
            "the frontier rotation is decoupled here, and so at every point".into()
        }
        Event::ScanPoint { number, count, variable, value, failure } => {
            let outcome = failure.map_or("done".into(), |cause| format!("failed: {cause}"));
            format!("point {number} of {count}, {variable} = {value}: {outcome}")
        }
        Event::Geometry { step, energy, largest_force } => {
            format!("{step}: energy {energy:.8}  largest force {largest_force:.1e}")
        }
        Event::Retreating(cause) => format!("{cause}; trying a shorter step"),
        Event::Found { label, estimate, energy } => format!(
            "{label}: ranked at {:.2} eV, found at {:.2} eV",
            estimate * EV_PER_HARTREE,
            energy * EV_PER_HARTREE
        ),
    }
}

fn solver(stage: Stage) -> &'static str {
    match stage {
        Stage::Diis => "DIIS",
        Stage::TrustRegion => "the trust-region method",
        Stage::SaddleNewton => "the saddle-point Newton method",
    }
}
