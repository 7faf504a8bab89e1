//! What the user decides about the SCF.

use serde::{Deserialize, Serialize};

/// What to do about a saddle point.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stability {
    Check,
    Follow,
    Off,
}

/// What fixes the angle between a hole and a particle of one symmetry.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FrontierRotation {
    /// `Relax` where the energy has a stationary point nearby, and else `Decouple`.
    Auto,
    /// The energy is stationary in it.
    Relax,
    /// ⟨h|F_G|l⟩ = 0.
    Decouple,
}

#[derive(Debug, Clone, Copy)]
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
