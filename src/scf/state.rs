//! Everything that a solver needs to go on, and who is told about it.

use serde::{Deserialize, Serialize};

use super::Goal;
use crate::error::Result;
use crate::job::Results;
use crate::linalg::{Diis, Matrix};
use crate::system::Accuracy;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stage {
    #[default]
    Diis,
    TrustRegion,
    SaddleNewton,
}

impl std::fmt::Display for Stage {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(
            ["DIIS", "the trust-region method", "the saddle-point Newton method"][*self as usize],
        )
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Iteration {
    #[serde(deserialize_with = "number_or_nan")]
    pub energy: f64,
    #[serde(deserialize_with = "number_or_nan")]
    pub gradient: f64,
    pub stage: Stage,
    pub seconds: f64,
}

/// JSON writes a number that is not finite as null.
fn number_or_nan<'de, D: serde::Deserializer<'de>>(
    source: D,
) -> std::result::Result<f64, D::Error> {
    Ok(Option::deserialize(source)?.unwrap_or(f64::NAN))
}

/// The matrices are left out of the serialised form; a checkpoint stores them as arrays.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct SolverState {
    #[serde(skip)]
    pub orbitals: Matrix,
    #[serde(skip)]
    pub diis: Diis,
    /// The full grid's residual minus the draft grid's, when they were last compared.
    #[serde(skip)]
    pub correction: Option<Matrix>,
    /// The same for the energy, and the size of the residual then.
    pub energy_correction: f64,
    pub corrected_at: Option<f64>,
    /// Whether the draft grid has proved too poor a guide.
    #[serde(default)]
    pub left_draft: bool,
    /// Pairs of columns, the earlier one first.
    pub frozen: Vec<[usize; 2]>,
    pub decoupled: Vec<[usize; 2]>,
    /// True curvatures of frontier rotations.
    pub measured: Vec<([usize; 2], f64)>,
    /// The decoupled rotations that may relax, once that has been judged.
    pub relaxable: Option<Vec<([usize; 2], f64)>>,
    pub stage: Stage,
    pub history: Vec<Iteration>,
    /// The tolerance that these orbitals meet, and whether on the full grid.
    pub converged_to: Option<(f64, bool)>,
}

impl SolverState {
    pub fn new(orbitals: Matrix, frozen: Vec<[usize; 2]>) -> Self {
        Self { orbitals, frozen, ..Self::default() }
    }

    pub(super) fn reached(&self, goal: Goal) -> bool {
        self.converged_to.is_some_and(|(tolerance, full)| {
            tolerance <= goal.tolerance && (full || goal.accuracy == Accuracy::Draft)
        })
    }
}

/// Progress, checkpoints and stopping all hang on this, so that no solver touches a file.
pub trait Observer: Send {
    /// The state that an earlier run of the same job left under this name.
    fn saved(&self, _name: &str) -> Option<SolverState> {
        None
    }

    /// Called after every iteration.
    fn step(&mut self, _name: &str, _state: &SolverState) -> Result<()> {
        Ok(())
    }

    fn log(&mut self, _message: &str) {}

    /// The results so far.
    fn results(&mut self, _results: &Results) {}

    /// What an earlier run of the same job got for this step of a longer workflow.
    fn finished_step(&self, _name: &str) -> Option<Results> {
        None
    }

    /// The step's solves, whose names start with `name: `, are not needed any more.
    fn finish_step(&mut self, _name: &str, _results: &Results) -> Result<()> {
        Ok(())
    }
}

pub struct Silent;

impl Observer for Silent {}
