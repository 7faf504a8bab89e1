//! What a calculation with a local potential is asked for.

use serde::{Deserialize, Serialize};

use crate::basis::BasisSet;
use crate::error::Location;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Theory {
    #[default]
    Exact,
    /// Exact exchange with a local potential, and the input's ensemble correlation if it has one.
    Oep,
    /// The exact ground-state correlation functional, at the ensemble's density or at each state's.
    GsEc,
    GsIc,
    /// Lieb maximisation for Hartree–Fock in either scheme.
    MeanField,
}

/// The density at which the functionals are wanted.
#[derive(Debug, Clone, Default, PartialEq)]
pub enum Density {
    /// That of the calculation's own exact ensemble.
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
