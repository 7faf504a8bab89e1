//! What a spectrum adds to a calculation.

use crate::interaction::ranking::Excited;
use crate::interaction::second_order::Doubt;
use crate::properties::OrbitalCharacter;

/// What a spectrum says of a state.
#[derive(Debug, Clone, Default)]
pub struct Excitation {
    /// The reference orbitals that the electrons leave and enter. An ion has only one of the two.
    pub from: Option<usize>,
    pub to: Option<usize>,
    pub hole: Option<OrbitalCharacter>,
    pub particle: Option<OrbitalCharacter>,
    pub oscillator_strength: Option<f64>,
    /// Whether the state has more configurations than its method can describe.
    pub multiconfigurational: bool,
    /// Whether barriers had to hold the state in place.
    pub confined: bool,
    /// That of the leading configuration. A pure state's is from a small configuration interaction.
    pub leading_weight: Option<f64>,
    /// What the other configurations add to a pure state's energy, which includes it.
    pub mixing_shift: Option<f64>,
    /// None for a pure state.
    pub mixture: Option<Mixture>,
}

/// What is known of a state of the second-order method.
#[derive(Debug, Clone, Default)]
pub struct Mixture {
    pub doubles_weight: f64,
    /// From the centre of the hole to that of the electron.
    pub charge_transfer: Option<f64>,
    /// The root mean square distance of electron and hole.
    pub separation: Option<f64>,
    /// Of the pairs of natural transition orbitals.
    pub transition_weights: Option<Vec<f64>>,
    pub doubts: Vec<Doubt>,
}

/// States go by their labels.
#[derive(Debug, Clone)]
pub enum SpectrumRemark {
    /// A double between two degenerate shells, which is left out with all higher ones.
    NotCovered(String),
    /// A candidate converged to a state that is known already.
    Duplicate {
        candidate: String,
        known: String,
    },
    /// A candidate well above the wanted states converged, but not to the state that it names.
    Strayed(String),
    Multiconfigurational(String),
    Doubtful(String, Doubt),
    /// The term and the rough energy of a double that lies among the singlets.
    DoubleNearby(Option<String>, f64),
    TooFew {
        kind: Excited,
        found: usize,
        wanted: usize,
    },
    Confined(Vec<String>),
    /// The response did not converge, so the dipoles are those of the orbitals.
    Unrelaxed(Vec<String>),
}
