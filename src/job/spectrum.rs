//! What `edft spectrum` is asked for, and what it adds to a state's results.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct SpectrumInput {
    pub singlets: usize,
    pub triplets: usize,
    pub doubles: usize,
    pub ions: bool,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct SpectrumState {
    /// Such as `n -> pi*`.
    pub character: Option<String>,
    /// Approximate: of the configuration alone.
    pub oscillator_strength: Option<f64>,
    /// Whether one configuration cannot describe the state, so that its energy is not to be trusted.
    pub multiconfigurational: Option<bool>,
    /// Whether the state had to be held in place by `scf.confined`.
    pub confined: Option<bool>,
    /// The weight of the leading configuration in a small configuration interaction.
    pub leading_weight: Option<f64>,
    /// What the other configurations add to a flagged state's energy, in Eh. The equivalent input leaves it out.
    pub mixing_shift: Option<f64>,
    /// The orbitals' numbers from 1, as the equivalent input names them.
    pub from: Option<Vec<usize>>,
    pub to: Option<Vec<usize>>,
}
