//! The record of what a spectrum says of a state.

use serde::{Deserialize, Serialize};

use crate::interaction::second_order::Doubt;
use crate::properties::OrbitalCharacter;
use crate::tasks::point::{Excitation, Mixture};

/// Between a hole's character and a particle's.
const ARROW: &str = "->";
/// After the character of an orbital that two electrons leave or enter.
const TWICE: &str = "^2";

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct SpectrumState {
    /// Such as `n -> pi*`.
    pub character: Option<String>,
    pub oscillator_strength: Option<f64>,
    pub multiconfigurational: Option<bool>,
    pub confined: Option<bool>,
    pub leading_weight: Option<f64>,
    pub mixing_shift: Option<f64>,
    /// The orbitals' numbers from 1, once for each electron, as an input names them.
    pub from: Option<Vec<usize>>,
    pub to: Option<Vec<usize>>,
    /// Every second-order state has this, and no pure state.
    pub doubles_weight: Option<f64>,
    pub charge_transfer: Option<f64>,
    pub electron_hole_separation: Option<f64>,
    pub transition_weights: Option<Vec<f64>>,
    pub doubts: Option<Vec<OneDoubt>>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct OneDoubt(#[serde(with = "DoubtRecord")] Doubt);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Doubt", rename_all = "kebab-case")]
enum DoubtRecord {
    MuchDoubleCharacter,
    Damped,
    BelowGroundState,
    FlipBeyondOpenShell,
}

impl SpectrumState {
    pub(super) fn new(excitation: Excitation, excitation_level: usize) -> Self {
        let power = if excitation_level == 2 { TWICE } else { "" };
        let word = |character| Some(format!("{}{power}", character?));
        let words = [word(excitation.hole), Some(ARROW.into()), word(excitation.particle)];
        let numbers = |orbital: usize| vec![orbital + 1; excitation_level.max(1)];
        let mixture = excitation.mixture.as_ref();
        Self {
            character: Some(itertools::join(words.into_iter().flatten(), " ")),
            oscillator_strength: excitation.oscillator_strength,
            multiconfigurational: Some(excitation.multiconfigurational),
            confined: Some(excitation.confined),
            leading_weight: excitation.leading_weight,
            mixing_shift: excitation.mixing_shift,
            from: excitation.from.map(numbers),
            to: excitation.to.map(numbers),
            doubles_weight: mixture.map(|each| each.doubles_weight),
            charge_transfer: mixture.and_then(|each| each.charge_transfer),
            electron_hole_separation: mixture.and_then(|each| each.separation),
            transition_weights: mixture.and_then(|each| each.transition_weights.clone()),
            doubts: mixture.map(|each| each.doubts.iter().copied().map(OneDoubt).collect()),
        }
    }

    /// None for a state that is no part of a spectrum.
    pub(super) fn excitation(self) -> Option<Excitation> {
        let (hole, particle) = self.character.as_ref()?.split_once(ARROW)?;
        let character = |word: &str| {
            let word = word.trim().trim_end_matches(TWICE);
            OrbitalCharacter::ALL.into_iter().find(|known| known.to_string() == word)
        };
        let orbital = |numbers: Option<Vec<usize>>| numbers?.first()?.checked_sub(1);
        Some(Excitation {
            from: orbital(self.from),
            to: orbital(self.to),
            hole: character(hole),
            particle: character(particle),
            oscillator_strength: self.oscillator_strength,
            multiconfigurational: self.multiconfigurational == Some(true),
            confined: self.confined == Some(true),
            leading_weight: self.leading_weight,
            mixing_shift: self.mixing_shift,
            mixture: self.doubles_weight.map(|doubles_weight| Mixture {
                doubles_weight,
                charge_transfer: self.charge_transfer,
                separation: self.electron_hole_separation,
                transition_weights: self.transition_weights,
                doubts: self.doubts.into_iter().flatten().map(|OneDoubt(doubt)| doubt).collect(),
            }),
        })
    }
}
