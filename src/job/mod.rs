//! A validated job and its results: plain data.

mod exact;
mod orbital_name;
mod paths;
mod results;
mod spectrum;

use std::path::PathBuf;

pub use exact::*;
pub use orbital_name::OrbitalName;
pub use paths::*;
pub use results::*;
use serde::{Deserialize, Serialize};
pub use spectrum::{SpectrumInput, SpectrumState};

use crate::energy::MethodInput;
use crate::error::Location;
use crate::states::Kind;
use crate::system::SystemInput;

/// A task with its calculation, checked and complete: it needs no file any more.
#[derive(Debug, Clone)]
pub struct Job {
    pub(crate) task: Task,
    pub(crate) calculation: Calculation,
    /// The input with every default filled in.
    pub(crate) input: serde_json::Value,
    /// The files that it was read from, which no output may replace.
    pub(crate) sources: Vec<PathBuf>,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
    /// It only shortens the way, so a checkpoint does without it.
    pub(crate) guess: Option<Guess>,
}

/// One ensemble of one system, and how to solve it.
#[derive(Debug, Clone)]
pub struct Calculation {
    pub system: SystemInput,
    pub method: MethodInput,
    /// Set where the job runs through the exact machinery and not through the SCF.
    pub exact: Option<ExactInput>,
    pub kind: Kind,
    pub strategy: Strategy,
    pub strategy_input: StrategyInput,
    pub states: Vec<StateInput>,
    pub scf: ScfInput,
    pub properties: Properties,
}

/// What to do with the job.
#[derive(Debug, Clone, PartialEq)]
pub enum Task {
    Run,
    Orbitals,
    Spectrum(SpectrumInput),
    Path(PathTask),
}

/// The orbitals of another run on the same atoms or sites.
#[derive(Debug, Clone)]
pub struct Guess {
    pub system: SystemInput,
    pub states: Vec<StateInput>,
    pub arrays: Arrays,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Strategy {
    Weights,
    PureStates,
    ZeroWeight,
    Lim,
    Boltzmann,
}

#[derive(Debug, Clone, Default)]
pub struct StateInput {
    pub label: String,
    pub from: Vec<OrbitalName>,
    pub to: Vec<OrbitalName>,
    /// None leaves it to the reference: lowest for a closed shell, highest for an open one.
    pub multiplicity: Option<usize>,
    pub weight: f64,
    pub exchange_curvature: Option<[f64; 3]>,
    pub location: Location,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stability {
    Check,
    Follow,
    Off,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FrontierRotation {
    Auto,
    Relax,
    Decouple,
}

#[derive(Debug, Clone)]
pub struct ScfInput {
    pub stability: Stability,
    pub frontier_rotation: FrontierRotation,
    pub tolerance: f64,
    pub max_iterations: usize,
    /// Whether the names of empty orbitals refer to improved virtuals.
    pub improved_virtuals: bool,
    /// Whether the states are the guess's, whatever their orbitals are called here.
    pub follow_guess: bool,
    /// Whether barriers keep each state's orbitals away from those of lower states.
    pub confined: bool,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Properties {
    pub ghost_correction: bool,
    pub densities: bool,
    pub gradients: bool,
}

impl StateInput {
    pub fn electrons(&self, reference: usize) -> usize {
        (reference + self.to.len()).saturating_sub(self.from.len())
    }

    pub fn level(&self) -> usize {
        self.from.len().min(self.to.len())
    }
}
