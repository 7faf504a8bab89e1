//! Everything that a solver needs to go on.

use serde::{Deserialize, Serialize};

use super::goal::Goal;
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

#[derive(Debug, Clone, Copy)]
pub struct Iteration {
    pub energy: f64,
    pub gradient: f64,
    pub stage: Stage,
    pub seconds: f64,
}

/// A goal that has been met.
#[derive(Debug, Clone, Copy)]
pub struct Reached {
    pub tolerance: f64,
    pub accuracy: Accuracy,
}

/// A rotation is a pair of columns, the earlier one first.
#[derive(Debug, Clone, Default)]
pub struct SolverState {
    pub orbitals: Matrix,
    /// Those of REKS. Without any, the energy keeps its own.
    pub angles: Vec<f64>,
    pub diis: Diis,
    /// The full grid's residual minus the draft grid's, when they were last compared.
    pub correction: Option<Matrix>,
    /// The same for the energy, and the size of the residual then.
    pub energy_correction: f64,
    pub corrected_at: Option<f64>,
    /// Whether the draft grid has proved too poor a guide.
    pub left_draft: bool,
    pub frozen: Vec<[usize; 2]>,
    pub decoupled: Vec<[usize; 2]>,
    /// True curvatures of frontier rotations.
    pub measured: Vec<([usize; 2], f64)>,
    /// The decoupled rotations that may relax, with their curvatures, once that has been judged.
    pub relaxable: Option<Vec<([usize; 2], f64)>>,
    pub stage: Stage,
    pub history: Vec<Iteration>,
    pub converged_to: Option<Reached>,
}

impl SolverState {
    pub fn new(orbitals: Matrix, frozen: Vec<[usize; 2]>) -> Self {
        Self { orbitals, frozen, ..Self::default() }
    }

    /// A new start from these orbitals, with some decoupled rotations freed.
    pub fn freeing(&self, freed: &[([usize; 2], f64)]) -> Self {
        let stays = |pair: &&[usize; 2]| freed.iter().all(|(free, _)| free != *pair);
        Self {
            decoupled: self.decoupled.iter().filter(stays).copied().collect(),
            measured: freed.to_vec(),
            left_draft: self.left_draft,
            ..Self::new(self.orbitals.clone(), self.frozen.clone())
        }
    }

    pub(super) fn has_reached(&self, goal: Goal) -> bool {
        self.converged_to.is_some_and(|reached| {
            let is_as_accurate =
                reached.accuracy == Accuracy::Full || goal.accuracy == Accuracy::Draft;
            reached.tolerance <= goal.tolerance && is_as_accurate
        })
    }
}
