//! The records of a photoelectron spectrum and of core levels.

use serde::{Deserialize, Serialize};

use super::state::StateResult;
use crate::tasks::point::{self, Satellite};
use crate::units::EV_PER_HARTREE;

/// A level of an ion. Its energy is what it takes to remove the electron.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Line {
    /// That among the states; a satellite is none of them.
    pub label: Option<String>,
    pub energy: f64,
    pub energy_ev: f64,
    pub symmetry: Option<String>,
    pub degeneracy: usize,
    /// Of each partner.
    pub dyson_norm: f64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct CoreLevel {
    /// From 1.
    pub atom: usize,
    pub binding_energy: f64,
    pub binding_energy_ev: f64,
}

impl Line {
    /// Those of the cation and of the bound anion, if the second order has given any.
    pub(super) fn lists(states: &[StateResult]) -> [Option<Vec<Self>>; 2] {
        let neutral = states.first().map_or(0, |ground| ground.electrons);
        let line = |state: &StateResult, sign: f64| {
            Some(Self {
                label: Some(state.label.clone()),
                energy: sign * state.excitation_energy,
                energy_ev: sign * state.excitation_energy_ev,
                symmetry: state.symmetry.clone(),
                degeneracy: state.degeneracy,
                dyson_norm: 1.0 - state.spectrum.doubles_weight?,
            })
        };
        let cations = states.iter().filter(|state| state.electrons < neutral);
        let cations: Vec<Self> = cations.filter_map(|state| line(state, 1.0)).collect();
        let anions = states.iter().filter(|state| state.bound == Some(true));
        let anions = anions.filter_map(|state| line(state, -1.0)).collect();
        let has_ions = !cations.is_empty();
        [cations, anions].map(|lines| has_ions.then_some(lines))
    }
}

impl From<&Satellite> for Line {
    fn from(satellite: &Satellite) -> Self {
        Self {
            label: None,
            energy: satellite.energy,
            energy_ev: satellite.energy * EV_PER_HARTREE,
            symmetry: satellite.term.as_ref().map(ToString::to_string),
            degeneracy: satellite.degeneracy,
            dyson_norm: satellite.dyson_norm,
        }
    }
}

impl From<&point::CoreLevel> for CoreLevel {
    fn from(&point::CoreLevel { atom, binding_energy }: &point::CoreLevel) -> Self {
        Self { atom: atom + 1, binding_energy, binding_energy_ev: binding_energy * EV_PER_HARTREE }
    }
}
