//! What the exact theory, optimised potentials and Lieb maximisations add to a calculation.

use crate::energy::Scheme;
use crate::properties::DensityProperties;

#[derive(Debug, Clone, Default)]
pub struct ExactFindings {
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

/// The ground state's correlation functional at the ensemble's density, and averaged over the
/// states' densities.
#[derive(Debug, Clone, Copy)]
pub struct CorrelationModels {
    pub of_ensemble: Option<f64>,
    pub of_states: Option<f64>,
}

/// All have the mean of the input's potential, so the Hxc potential's mean is zero.
#[derive(Debug, Clone)]
pub struct SitePotentials {
    pub external: Vec<f64>,
    pub kohn_sham: Option<Vec<f64>>,
    pub hxc: Option<Vec<f64>>,
}

/// How the Lieb maximisation or the optimisation of the potential ended.
#[derive(Debug, Clone, Copy)]
pub struct PotentialSearch {
    pub functions: usize,
    pub iterations: usize,
    pub gradient: f64,
    pub regularisation: Option<f64>,
    pub penalty: Option<f64>,
    /// ∫ |n − n_target|, in electrons.
    pub density_error: Option<f64>,
}

/// A molecule's density and potentials along a line.
#[derive(Debug, Clone, Default)]
pub struct PotentialLine {
    pub points: Vec<[f64; 3]>,
    pub density: Vec<f64>,
    pub hartree: Vec<f64>,
    pub exchange_correlation: Vec<f64>,
}

#[derive(Debug, Clone)]
pub struct MixedEnsemble {
    pub share: f64,
    pub density: DensityProperties,
}

#[derive(Debug, Clone, Default)]
pub struct ExactLevel {
    /// From the diagonalisation, as a check on the extracted ones.
    pub energy: Option<f64>,
    pub site_occupations: Option<Vec<f64>>,
    /// Σ n_p ε_p, less the ground state's.
    pub kohn_sham_excitation: Option<f64>,
    /// E_I − ⟨Φ|H|Φ⟩.
    pub correlation_energy: Option<f64>,
    /// ⟨Ψ|T + W|Ψ⟩ − ⟨Φ|T + W|Φ⟩.
    pub correlation_component: Option<f64>,
    pub state_driven_correlation: Option<f64>,
}

#[derive(Debug, Clone)]
pub enum ExactRemark {
    RegularisationRaised,
    /// The levels belong to the external potential that yields the given density.
    GivenDensity,
    EdgeOfDomain,
    /// The occupations rise with the orbital energy.
    NotLowestConfigurations,
    /// The extracted levels miss the diagonalised ones by up to this much.
    ExtractionFailed(f64),
    /// Three ways in which extracted and diagonalised values agree by construction.
    SingleState,
    NoWeightDerivative,
    NoPotentialDerivative,
    /// The Kohn–Sham density misses by this many electrons.
    PoorDensity(f64),
    /// The lower orbital of each pair that a mixture swaps, with the swap's share.
    KohnShamMixture(Vec<(usize, f64)>),
    OtherDegeneracy {
        state: String,
        eigenstates: usize,
        configurations: usize,
    },
    ModelsSkipped,
    ModelUnconverged,
    SaddlePotential,
    MeanFieldMixture {
        scheme: Scheme,
        ensembles: usize,
    },
}
