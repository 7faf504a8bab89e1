//! States, weights and the extraction formula; and the form of an ensemble's energy.

mod expression;
mod layout;
mod state;

pub use expression::{Couplings, Expression, Grouped, LocalTerm, Variation};
pub use layout::Layout;
use serde::{Deserialize, Serialize};
pub use state::{Configuration, State};

use crate::linalg::Vector;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Gok,
    NCentered,
    Pplb,
}

impl Kind {
    /// r_I: how much of the ground state's weight a unit of this state's weight takes.
    pub fn ratio(self, electrons: usize, reference: usize) -> f64 {
        if self == Self::Pplb { 1.0 } else { electrons as f64 / reference as f64 }
    }
}

/// The ground state first.
#[derive(Debug, Clone)]
pub struct Ensemble {
    pub kind: Kind,
    pub states: Vec<State>,
}

impl Ensemble {
    pub fn weights(&self) -> Vector {
        self.states.iter().map(|state| state.weight).collect()
    }

    pub fn ratio(&self, state: usize) -> f64 {
        self.kind.ratio(self.states[state].electrons(), self.states[0].electrons())
    }

    /// The same states with these excited-state weights, and w₀ = 1 − Σ r_I w_I.
    pub fn with_weights(&self, excited: impl IntoIterator<Item = f64>) -> Self {
        let mut ensemble = self.clone();
        ensemble.states[1..]
            .iter_mut()
            .zip(excited)
            .for_each(|(state, weight)| state.weight = weight);
        let taken: f64 = (1..self.states.len())
            .map(|state| self.ratio(state) * ensemble.states[state].weight)
            .sum();
        ensemble.states[0].weight = if (1.0 - taken).abs() < 1e-12 { 0.0 } else { 1.0 - taken };
        ensemble
    }

    /// The change of all weights when that of one excited state rises and w₀ gives way.
    pub fn weight_direction(&self, state: usize) -> Vector {
        let mut direction = Vector::zeros(self.states.len());
        (direction[0], direction[state]) = (-self.ratio(state), 1.0);
        direction
    }

    /// The direction d in the weights for which E_I = r_I E + d·∇E, namely d_J = δ_IJ − r_I w_J.
    pub fn extraction_direction(&self, state: usize) -> Vector {
        let mut direction = self.weights() * -self.ratio(state);
        direction[state] += 1.0;
        direction
    }

    /// The orbitals that some state empties and those that some state fills, each pair once.
    pub fn hole_particle_pairs(&self) -> Vec<(usize, usize)> {
        use itertools::Itertools;
        let neutral =
            self.states.iter().filter(|state| state.electrons() == self.states[0].electrons());
        neutral
            .flat_map(|state| itertools::iproduct!(state.holes.clone(), state.particles.clone()))
            .unique()
            .collect()
    }
}
