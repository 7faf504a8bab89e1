//! The input and the results of exact ensemble DFT, optimised potentials and Lieb maximisation.

use serde::{Deserialize, Serialize};

use crate::basis::BasisSet;
use crate::error::Location;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Theory {
    #[default]
    Exact,
    /// Exact exchange with a local potential, and the job's ensemble correlation if it has one.
    Oep,
    GsEc,
    GsIc,
    /// Lieb maximisation for SAHF or eDMHF.
    MeanField,
}

/// The density at which the functionals are wanted.
#[derive(Debug, Clone, Default, PartialEq)]
pub enum Density {
    /// That of the job's own exact ensemble.
    #[default]
    Exact,
    /// That of the exact ensemble with these excited-state weights.
    Weights(Vec<f64>),
    Sites(Vec<f64>),
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct ExactInput {
    pub theory: Theory,
    pub density: Density,
    /// For a lattice, whether to compute GS-ec and GS-ic; None leaves it to the size.
    pub models: Option<bool>,
    /// For a molecule, the ground-state correlation functional of GS-ec and GS-ic.
    pub model_functional: String,
    pub potential_basis: BasisSet,
    /// λ in the penalty λ ∫ |∇v|².
    pub regularisation: f64,
    /// Whether λ is a default, which may be raised until the Lieb maximisation converges.
    pub may_smooth: bool,
    /// The ends of the line along which the potentials are tabulated, in bohr.
    pub line: [[f64; 3]; 2],
    /// Of the density, or else of the functional.
    pub location: Location,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ExactResults {
    /// F[n].
    pub universal_functional: Option<f64>,
    pub state_driven_correlation: Option<f64>,
    pub correlation_models: Option<CorrelationModels>,
    pub site_potentials: Option<SitePotentials>,
    pub potential_search: Option<PotentialSearch>,
    pub potential_line: Option<PotentialLine>,
    /// Whether a single Kohn–Sham or mean-field ensemble has the density.
    pub representable: Option<bool>,
    /// The mean-field ensembles whose mixture has it.
    pub ensembles: Option<Vec<MixedEnsemble>>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct CorrelationModels {
    pub gs_ec: Option<f64>,
    pub gs_ic: Option<f64>,
}

/// All have the mean of the input's potential, so the Hxc potential's mean is zero.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct SitePotentials {
    pub external: Vec<f64>,
    pub kohn_sham: Option<Vec<f64>>,
    pub hxc: Option<Vec<f64>>,
}

/// How the Lieb maximisation or the optimisation of the potential ended.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct PotentialSearch {
    pub functions: usize,
    pub iterations: usize,
    pub gradient: f64,
    pub regularisation: Option<f64>,
    pub penalty: Option<f64>,
    /// ∫ |n − n_target|, in electrons.
    pub density_error: Option<f64>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct PotentialLine {
    pub points: Vec<[f64; 3]>,
    pub density: Vec<f64>,
    pub hartree: Vec<f64>,
    pub exchange_correlation: Vec<f64>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct MixedEnsemble {
    pub share: f64,
    pub site_occupations: Option<Vec<f64>>,
    pub dipole: Option<[f64; 3]>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ExactState {
    /// From the diagonalisation, as a check on the extracted ones.
    pub exact_energy: Option<f64>,
    pub exact_site_occupations: Option<Vec<f64>>,
    /// Σ n_p ε_p, less the ground state's.
    pub ks_excitation_energy: Option<f64>,
    /// E_I − ⟨Φ|H|Φ⟩.
    pub correlation_energy: Option<f64>,
    /// ⟨Ψ|T + W|Ψ⟩ − ⟨Φ|T + W|Φ⟩.
    pub correlation_component: Option<f64>,
    pub state_driven_correlation: Option<f64>,
}
