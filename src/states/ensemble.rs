//! States with their weights, and the extraction formula.

use itertools::{Itertools, iproduct};
use serde::{Deserialize, Serialize};

use super::State;
use crate::linalg::Vector;

/// A ground-state weight this small is what rounding leaves of zero.
const NO_WEIGHT: f64 = 1e-12;

/// How the weights are normalised.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// Gross–Oliveira–Kohn: neutral states, with weights that sum to 1.
    Gok,
    /// Ions too, with weights that keep the number of electrons.
    NCentered,
    /// Perdew–Parr–Levy–Balduz: ions too, with weights that sum to 1.
    Pplb,
}

impl Kind {
    /// r_I: how much of the ground state's weight a unit of this state's weight takes.
    pub fn ratio(self, electrons: usize, reference: usize) -> f64 {
        if self == Self::Pplb { 1.0 } else { electrons as f64 / reference as f64 }
    }
}

/// A mixture of states, the ground state first.
#[derive(Debug, Clone)]
pub struct Ensemble {
    pub kind: Kind,
    pub states: Vec<State>,
}

impl Ensemble {
    pub fn weights(&self) -> Vector {
        self.states.iter().map(|state| state.weight).collect()
    }

    /// The weights of one state alone.
    pub fn pure_weights(&self, state: usize) -> Vector {
        let mut weights = Vector::zeros(self.states.len());
        weights[state] = 1.0;
        weights
    }

    /// r_I.
    pub fn ratio(&self, state: usize) -> f64 {
        self.kind.ratio(self.states[state].electrons(), self.states[0].electrons())
    }

    /// The same states with these excited-state weights, and w₀ = 1 − Σ r_I w_I.
    pub fn with_weights(&self, excited: impl IntoIterator<Item = f64>) -> Self {
        let mut ensemble = self.clone();
        for (state, weight) in ensemble.states[1..].iter_mut().zip(excited) {
            state.weight = weight;
        }
        let taken = |state: usize| self.ratio(state) * ensemble.states[state].weight;
        let left = 1.0 - (1..self.states.len()).map(taken).sum::<f64>();
        ensemble.states[0].weight = if left.abs() < NO_WEIGHT { 0.0 } else { left };
        ensemble
    }

    /// The change of all weights when that of one excited state rises and w₀ gives way.
    pub fn weight_direction(&self, state: usize) -> Vector {
        let mut direction = Vector::zeros(self.states.len());
        direction[0] = -self.ratio(state);
        direction[state] = 1.0;
        direction
    }

    /// The direction d in the weights for which E_I = r_I E + d·∇E, namely d_J = δ_IJ − r_I w_J.
    pub fn extraction_direction(&self, state: usize) -> Vector {
        self.pure_weights(state) - self.weights() * self.ratio(state)
    }

    /// The orbitals that some state empties and those that some state fills, each pair once.
    pub fn hole_particle_pairs(&self) -> Vec<(usize, usize)> {
        let electrons = self.states[0].electrons();
        let neutral = self.states.iter().filter(|state| state.electrons() == electrons);
        let pairs = |state: &State| iproduct!(state.holes.clone(), state.particles.clone());
        neutral.flat_map(pairs).unique().collect()
    }
}
