//! One ensemble of one system, and how to solve it.

use serde::{Deserialize, Serialize};

use super::exact::{ExactInput, Theory};
use crate::energy::{Method, MethodInput, OpenShells, Scheme};
use crate::error::{Error, Result};
use crate::orbitals::{Coverage, StateInput};
use crate::solve::ScfInput;
use crate::states::Kind;
use crate::system::SystemInput;

#[derive(Debug, Clone)]
pub struct Calculation {
    pub system: SystemInput,
    pub method: MethodInput,
    /// Set where a local potential is varied, and not the orbitals.
    pub exact: Option<ExactInput>,
    pub kind: Kind,
    pub strategy: Strategy,
    pub strategy_input: StrategyInput,
    /// Without the ground state.
    pub states: Vec<StateInput>,
    pub scf: ScfInput,
    pub properties: Properties,
}

/// How the weights are chosen.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Strategy {
    /// As the input gives them.
    Weights,
    /// Each state alone, at weight 1.
    PureStates,
    ZeroWeight,
    /// Linear interpolation between equiensembles.
    Lim,
    Boltzmann,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct StrategyInput {
    /// kT of the Boltzmann weights.
    pub temperature: Option<f64>,
}

/// What is wanted besides the levels.
#[derive(Debug, Clone, Copy, Default)]
pub struct Properties {
    pub ghost_correction: bool,
    pub densities: bool,
    pub gradients: bool,
}

impl Calculation {
    /// The method of its energy expression. For the exact theories that is Hartree–Fock, with the
    /// input's ensemble correlation.
    pub fn method(&self) -> Result<Method> {
        let mut input = self.method.clone();
        if let Some(exact) = &self.exact {
            let is_mean_field = exact.theory == Theory::MeanField;
            input = MethodInput {
                functional: "hf".into(),
                scheme: if is_mean_field { input.scheme } else { Scheme::StateAveraged },
                open_shells: OpenShells::SumRule,
                ..input
            };
        }
        Method::new(&input).map_err(Error::input)
    }

    pub fn coverage<'a>(&self, method: &'a Method) -> Coverage<'a> {
        Coverage {
            method,
            ghost_correction: self.properties.ghost_correction,
            alone: self.strategy == Strategy::PureStates,
        }
    }

    /// The same states in one ensemble with these excited-state weights.
    pub fn with_weights(&self, weights: impl IntoIterator<Item = f64>) -> Self {
        let mut weighted = Self { strategy: Strategy::Weights, ..self.clone() };
        for (state, weight) in weighted.states.iter_mut().zip(weights) {
            state.weight = weight;
        }
        weighted
    }

    /// The same with the atoms at these positions.
    pub fn at(&self, positions: &[[f64; 3]]) -> Self {
        Self { system: self.system.at(positions), ..self.clone() }
    }

    /// The label of the state in this place of the results.
    pub fn label(&self, place: usize) -> &str {
        place.checked_sub(1).map_or("ground", |index| &self.states[index].label)
    }
}
