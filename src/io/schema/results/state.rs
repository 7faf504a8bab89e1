//! The record of one state.

use serde::{Deserialize, Serialize};

use crate::orbitals::Term;
use crate::properties::{DensityProperties, OrbitalCharacter};
use crate::tasks::point::{ExactLevel, Excitation, Level};
use crate::units::EV_PER_HARTREE;

/// Between a hole's character and a particle's.
const ARROW: &str = "->";
/// After the character of an orbital that two electrons leave or enter.
const TWICE: &str = "^2";

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StateResult {
    pub label: String,
    pub transition: String,
    pub electrons: usize,
    pub multiplicity: usize,
    pub symmetry: Option<String>,
    pub excitation_level: usize,
    pub degeneracy: usize,
    pub weight: f64,
    pub energy: f64,
    pub excitation_energy: f64,
    pub excitation_energy_ev: f64,
    pub weight_derivative: Option<f64>,
    pub overlap: Option<f64>,
    /// For an anion: whether it lies below the ground state.
    pub bound: Option<bool>,
    pub corrected_energy: Option<f64>,
    pub ks_dipole: Option<[f64; 3]>,
    pub dipole: Option<[f64; 3]>,
    pub ks_quadrupole: Option<[[f64; 3]; 3]>,
    pub quadrupole: Option<[[f64; 3]; 3]>,
    pub ks_charges: Option<Vec<f64>>,
    pub charges: Option<Vec<f64>>,
    pub gradient: Option<Vec<[f64; 3]>>,
    pub ks_site_occupations: Option<Vec<f64>>,
    pub site_occupations: Option<Vec<f64>>,
    #[serde(flatten)]
    pub exact: ExactState,
    #[serde(flatten)]
    pub spectrum: SpectrumState,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ExactState {
    pub exact_energy: Option<f64>,
    pub exact_site_occupations: Option<Vec<f64>>,
    pub ks_excitation_energy: Option<f64>,
    pub correlation_energy: Option<f64>,
    pub correlation_component: Option<f64>,
    pub state_driven_correlation: Option<f64>,
}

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
}

impl StateResult {
    /// Excitation energies are measured from the first level.
    pub(super) fn list(levels: &[Level]) -> Vec<Self> {
        levels.iter().map(|level| Self::new(level.clone(), &levels[0])).collect()
    }

    fn new(level: Level, ground: &Level) -> Self {
        let Level { kohn_sham, own, exact, .. } = level;
        let excitation_energy = level.energy - ground.energy;
        let spectrum =
            level.excitation.map(|each| SpectrumState::new(each, level.excitation_level));
        Self {
            label: level.label,
            transition: level.transition,
            electrons: level.electrons,
            multiplicity: level.multiplicity,
            symmetry: level.term.map(|term| term.to_string()),
            excitation_level: level.excitation_level,
            degeneracy: level.degeneracy,
            weight: level.weight,
            energy: level.energy,
            excitation_energy,
            excitation_energy_ev: excitation_energy * EV_PER_HARTREE,
            weight_derivative: level.weight_derivative,
            overlap: level.overlap,
            bound: (level.electrons > ground.electrons).then_some(excitation_energy < 0.0),
            corrected_energy: level.corrected_energy,
            ks_dipole: kohn_sham.dipole,
            dipole: own.dipole,
            ks_quadrupole: kohn_sham.quadrupole,
            quadrupole: own.quadrupole,
            ks_charges: kohn_sham.charges,
            charges: own.charges,
            gradient: level.gradient,
            ks_site_occupations: kohn_sham.site_occupations,
            site_occupations: own.site_occupations,
            exact: ExactState {
                exact_energy: exact.energy,
                exact_site_occupations: exact.site_occupations,
                ks_excitation_energy: exact.kohn_sham_excitation,
                correlation_energy: exact.correlation_energy,
                correlation_component: exact.correlation_component,
                state_driven_correlation: exact.state_driven_correlation,
            },
            spectrum: spectrum.unwrap_or_default(),
        }
    }
}

impl From<StateResult> for Level {
    fn from(state: StateResult) -> Self {
        let exact = state.exact;
        let term = |text: String| Term(text.split(Term::SEPARATOR).map(String::from).collect());
        Self {
            label: state.label,
            transition: state.transition,
            electrons: state.electrons,
            multiplicity: state.multiplicity,
            term: state.symmetry.map(term),
            excitation_level: state.excitation_level,
            degeneracy: state.degeneracy,
            weight: state.weight,
            energy: state.energy,
            weight_derivative: state.weight_derivative,
            overlap: state.overlap,
            corrected_energy: state.corrected_energy,
            kohn_sham: DensityProperties {
                dipole: state.ks_dipole,
                quadrupole: state.ks_quadrupole,
                charges: state.ks_charges,
                site_occupations: state.ks_site_occupations,
            },
            own: DensityProperties {
                dipole: state.dipole,
                quadrupole: state.quadrupole,
                charges: state.charges,
                site_occupations: state.site_occupations,
            },
            gradient: state.gradient,
            exact: ExactLevel {
                energy: exact.exact_energy,
                site_occupations: exact.exact_site_occupations,
                kohn_sham_excitation: exact.ks_excitation_energy,
                correlation_energy: exact.correlation_energy,
                correlation_component: exact.correlation_component,
                state_driven_correlation: exact.state_driven_correlation,
            },
            excitation: state.spectrum.excitation(),
        }
    }
}

impl SpectrumState {
    fn new(excitation: Excitation, excitation_level: usize) -> Self {
        let power = if excitation_level == 2 { TWICE } else { "" };
        let word = |character| Some(format!("{}{power}", character?));
        let words = [word(excitation.hole), Some(ARROW.into()), word(excitation.particle)];
        let numbers = |orbital: usize| vec![orbital + 1; excitation_level.max(1)];
        Self {
            character: Some(itertools::join(words.into_iter().flatten(), " ")),
            oscillator_strength: excitation.oscillator_strength,
            multiconfigurational: Some(excitation.multiconfigurational),
            confined: Some(excitation.confined),
            leading_weight: excitation.leading_weight,
            mixing_shift: excitation.mixing_shift,
            from: excitation.from.map(numbers),
            to: excitation.to.map(numbers),
        }
    }

    /// None for a state that is no part of a spectrum.
    fn excitation(self) -> Option<Excitation> {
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
        })
    }
}
