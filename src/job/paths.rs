//! Scans, optimisations and weight strategies: what is asked for, and what comes out.

use serde::{Deserialize, Serialize};

use super::StateResult;
use crate::molecule::Positions;

#[derive(Debug, Clone, PartialEq)]
pub enum PathTask {
    Scan(ScanInput),
    Optimize(OptimizeInput),
}

#[derive(Debug, Clone, PartialEq)]
pub struct ScanInput {
    pub variable: Variable,
    /// The variable in words, with its unit.
    pub name: String,
    pub values: Vec<f64>,
    pub fit_exchange_curvature: bool,
}

/// What a scan sweeps. States, sites and atoms are counted from 0.
#[derive(Debug, Clone, PartialEq)]
pub enum Variable {
    /// The common weight of these excited states.
    Weight(Vec<usize>),
    Electrons,
    Repulsion,
    /// Every bond's hopping is scaled by the value over this one.
    Hopping(f64),
    /// A dimer's Δv, at a fixed mean potential.
    Asymmetry,
    Potential(usize),
    /// The bond, angle or dihedral of these atoms, with the size of the values' unit in bohr or radians.
    Coordinate(Vec<usize>, f64),
    /// The values number them from 1.
    Frames(Vec<Positions>),
}

#[derive(Debug, Clone, PartialEq)]
pub struct OptimizeInput {
    /// Its place in the results: 0 for the ground state.
    pub state: usize,
    pub max_steps: usize,
    /// On the largest force on an atom.
    pub tolerance: f64,
    pub adiabatic: bool,
    pub check_saddle: bool,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct StrategyInput {
    /// kT of the Boltzmann weights.
    pub temperature: Option<f64>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct PathResults {
    pub scan: Option<ScanResults>,
    pub optimization: Option<Optimization>,
    /// Those that the linear interpolation went through.
    pub equiensembles: Option<Vec<Equiensemble>>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ScanResults {
    pub variable: String,
    pub points: Vec<ScanPoint>,
    pub linearity: Vec<Linearity>,
    pub exchange_curvature: Option<[f64; 3]>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ScanPoint {
    pub value: f64,
    pub converged: bool,
    pub error: Option<String>,
    pub ensemble_energy: Option<f64>,
    /// The ensemble energy less the straight line through the ends of its stretch.
    pub deviation: Option<f64>,
    /// The second derivative of the ensemble energy, from the neighbouring points.
    pub curvature: Option<f64>,
    pub site_occupations: Option<Vec<f64>>,
    pub states: Vec<StateResult>,
    /// The states whose character changes here, each with the reason.
    pub changes: Vec<String>,
}

/// A stretch over which the exact ensemble energy is a straight line.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Linearity {
    pub from: f64,
    pub to: f64,
    /// The second derivative of the least-squares parabola.
    pub curvature: f64,
    pub largest_deviation: f64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Optimization {
    pub state: String,
    pub converged: bool,
    /// The geometries whose gradient was computed on the way down.
    pub steps: usize,
    /// The further gradients that looked for a way off a symmetric saddle point.
    pub probes: usize,
    pub energy: Option<f64>,
    pub geometry: Positions,
    pub trajectory: Vec<Frame>,
    pub vertical_energy: Option<f64>,
    pub vertical_energy_ev: Option<f64>,
    pub adiabatic_energy: Option<f64>,
    pub adiabatic_energy_ev: Option<f64>,
    pub emission_energy: Option<f64>,
    pub emission_energy_ev: Option<f64>,
    pub ground_geometry: Option<Positions>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Frame {
    pub geometry: Positions,
    pub energy: f64,
    pub ground_energy: f64,
    pub largest_force: f64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Equiensemble {
    /// The ground state's first.
    pub weights: Vec<f64>,
    pub ensemble_energy: f64,
}
