//! The record of a solver's state. Its matrices are stored beside it.

use serde::{Deserialize, Serialize};

use crate::scf::{Iteration, Reached, SolverState, Stage};
use crate::system::Accuracy;

#[derive(Serialize, Deserialize)]
pub struct SolverRecord {
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    angles: Vec<f64>,
    energy_correction: f64,
    corrected_at: Option<f64>,
    #[serde(default)]
    left_draft: bool,
    frozen: Vec<[usize; 2]>,
    decoupled: Vec<[usize; 2]>,
    measured: Vec<([usize; 2], f64)>,
    relaxable: Option<Vec<([usize; 2], f64)>>,
    stage: Stage,
    history: Vec<IterationRecord>,
    /// The tolerance that the orbitals meet, and whether on the full grid.
    converged_to: Option<(f64, bool)>,
}

/// JSON writes a number that is not finite as null.
#[derive(Serialize, Deserialize)]
struct IterationRecord {
    energy: Option<f64>,
    gradient: Option<f64>,
    stage: Stage,
    seconds: f64,
}

impl From<&SolverState> for SolverRecord {
    fn from(state: &SolverState) -> Self {
        let iteration = |&Iteration { energy, gradient, stage, seconds }| IterationRecord {
            energy: Some(energy),
            gradient: Some(gradient),
            stage,
            seconds,
        };
        let reached = |reached: Reached| (reached.tolerance, reached.accuracy == Accuracy::Full);
        Self {
            angles: state.angles.clone(),
            energy_correction: state.energy_correction,
            corrected_at: state.corrected_at,
            left_draft: state.left_draft,
            frozen: state.frozen.clone(),
            decoupled: state.decoupled.clone(),
            measured: state.measured.clone(),
            relaxable: state.relaxable.clone(),
            stage: state.stage,
            history: state.history.iter().map(iteration).collect(),
            converged_to: state.converged_to.map(reached),
        }
    }
}

/// Without its matrices.
impl From<SolverRecord> for SolverState {
    fn from(record: SolverRecord) -> Self {
        let iteration = |IterationRecord { energy, gradient, stage, seconds }| Iteration {
            energy: energy.unwrap_or(f64::NAN),
            gradient: gradient.unwrap_or(f64::NAN),
            stage,
            seconds,
        };
        let reached = |(tolerance, is_full): (f64, bool)| Reached {
            tolerance,
            accuracy: if is_full { Accuracy::Full } else { Accuracy::Draft },
        };
        Self {
            angles: record.angles,
            energy_correction: record.energy_correction,
            corrected_at: record.corrected_at,
            left_draft: record.left_draft,
            frozen: record.frozen,
            decoupled: record.decoupled,
            measured: record.measured,
            relaxable: record.relaxable,
            stage: record.stage,
            history: record.history.into_iter().map(iteration).collect(),
            converged_to: record.converged_to.map(reached),
            ..Self::default()
        }
    }
}
