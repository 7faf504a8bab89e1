//! What a run reports. The fields are the keys of the JSON file, in atomic units unless they end in `_ev`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{ExactResults, ExactState, Job, PathResults, SpectrumState};
use crate::io::schema::Status;
use crate::linalg::{Matrix, Work};
use crate::units::EV_PER_HARTREE;

const SCHEMA_VERSION: u32 = 1;

/// The results of a job, as far as it got.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Results {
    pub(crate) schema_version: u32,
    /// None in files from before the key existed; `status()` allows for that.
    pub(crate) status: Option<Status>,
    pub(crate) converged: bool,
    pub(crate) error: Option<String>,
    pub(crate) warnings: Vec<String>,
    pub(crate) notes: Vec<String>,
    pub(crate) input: Value,
    pub(crate) provenance: Map<String, Value>,
    pub(crate) timings: BTreeMap<String, f64>,
    pub(crate) kernels: BTreeMap<String, Work>,
    pub(crate) system: Option<SystemSummary>,
    pub(crate) scf: Vec<ScfSummary>,
    pub(crate) frontier_rotation: Option<String>,
    pub(crate) ensemble_energy: Option<f64>,
    pub(crate) energy_terms: Option<EnergyTerms>,
    pub(crate) states: Vec<StateResult>,
    pub(crate) ionization_potential: Option<f64>,
    pub(crate) ionization_potential_ev: Option<f64>,
    pub(crate) electron_affinity: Option<f64>,
    pub(crate) electron_affinity_ev: Option<f64>,
    pub(crate) fundamental_gap: Option<f64>,
    pub(crate) fundamental_gap_ev: Option<f64>,
    pub(crate) singlet_triplet_gap: Option<f64>,
    pub(crate) singlet_triplet_gap_ev: Option<f64>,
    pub(crate) kohn_sham_gap: Option<f64>,
    pub(crate) derivative_discontinuity: Option<f64>,
    pub(crate) exchange_only_discontinuity: Option<f64>,
    pub(crate) orbitals: Option<OrbitalTable>,
    pub(crate) beta_orbitals: Option<OrbitalTable>,
    pub(crate) levy_zahariev_shift: Option<f64>,
    pub(crate) site_occupations: Option<Vec<f64>>,
    pub(crate) density_driven_correlation: Option<f64>,
    pub(crate) ensemble_gradient: Option<Vec<[f64; 3]>>,
    #[serde(flatten)]
    pub(crate) exact: ExactResults,
    #[serde(flatten)]
    pub(crate) paths: PathResults,
    /// Orbitals and density matrices, which only the checkpoint holds.
    #[serde(skip)]
    pub(crate) arrays: Arrays,
}

/// Matrices by their path in the checkpoint.
pub type Arrays = BTreeMap<String, Matrix>;

/// The path of an array that an unrestricted run has twice.
pub fn channel_array(name: &str, channel: usize) -> String {
    if channel == 0 { name.into() } else { format!("{name}_beta") }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct SystemSummary {
    pub electrons: usize,
    pub basis_functions: usize,
    pub orbitals: usize,
    pub fitting_functions: Option<usize>,
    pub grid_points: Option<usize>,
    pub point_group: Option<String>,
    /// The standard x, y and z axes in the input's frame.
    pub axes: Option<[[f64; 3]; 3]>,
    pub estimated_memory_bytes: Option<usize>,
    /// Of all two-electron integrals that fall to the first rank, stored or not.
    pub integral_bytes: Option<usize>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ScfSummary {
    pub name: String,
    pub iterations: usize,
    pub seconds: f64,
    pub gradient: Option<f64>,
    pub solvers: Vec<String>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct EnergyTerms {
    pub kinetic: f64,
    pub external: f64,
    pub hartree_exchange: f64,
    pub correlation: Option<f64>,
    /// The semilocal part of a functional that does not separate exchange from correlation.
    pub exchange_correlation: Option<f64>,
    pub nuclear: f64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StateResult {
    pub label: String,
    pub transition: String,
    pub electrons: usize,
    pub multiplicity: usize,
    pub symmetry: Option<String>,
    pub excitation_level: usize,
    /// The number of configurations in the mixture.
    pub degeneracy: usize,
    pub weight: f64,
    pub energy: f64,
    pub excitation_energy: f64,
    pub excitation_energy_ev: f64,
    pub weight_derivative: Option<f64>,
    /// The squared overlap with the state that was asked for.
    pub overlap: Option<f64>,
    /// For an anion: whether it lies below the ground state.
    pub bound: Option<bool>,
    pub corrected_energy: Option<f64>,
    pub ks_dipole: Option<[f64; 3]>,
    pub dipole: Option<[f64; 3]>,
    /// Traceless, ½ Σ q (3 r_a r_b − δ_ab r²).
    pub ks_quadrupole: Option<[[f64; 3]; 3]>,
    pub quadrupole: Option<[[f64; 3]; 3]>,
    /// Mulliken's.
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
pub struct OrbitalTable {
    pub energies: Vec<f64>,
    pub occupations: Vec<f64>,
    pub symmetries: Vec<Option<String>>,
    pub characters: Option<Vec<Option<String>>>,
    /// √(⟨r²⟩ − ⟨r⟩²).
    pub extents: Option<Vec<f64>>,
}

impl Results {
    pub(crate) fn of(job: &Job) -> Self {
        let (input, warnings, notes) = (job.input.clone(), job.warnings.clone(), job.notes.clone());
        Self { input, warnings, notes, ..Self::pending() }
    }

    /// Those of a job that has not started, and may not even be valid.
    pub(crate) fn pending() -> Self {
        Self { schema_version: SCHEMA_VERSION, status: Some(Status::Pending), ..Self::default() }
    }

    pub(crate) fn status(&self) -> Status {
        self.status
            .unwrap_or_else(|| Status::of_older_results(self.converged, self.error.as_deref()))
    }

    /// Sets `status`, `converged` and `error` together, so that they agree.
    pub(crate) fn set_status(&mut self, status: Status, error: Option<String>) {
        self.status = Some(status);
        self.converged = status == Status::Done;
        self.error = error;
    }

    pub(crate) fn warn(&mut self, warning: impl Into<String>) {
        push_once(&mut self.warnings, warning.into());
    }

    pub(crate) fn note(&mut self, note: impl Into<String>) {
        push_once(&mut self.notes, note.into());
    }

    /// The places of the first cation and the first anion.
    pub(crate) fn first_ions(&self) -> [Option<usize>; 2] {
        let electrons = self.states.first().map_or(0, |ground| ground.electrons);
        [electrons.wrapping_sub(1), electrons + 1]
            .map(|wanted| self.states.iter().position(|state| state.electrons == wanted))
    }

    /// Fills in everything that is a difference of levels.
    pub(crate) fn take_differences(&mut self) {
        let Some((ground, electrons)) =
            self.states.first().map(|ground| (ground.energy, ground.electrons))
        else {
            return;
        };
        for state in &mut self.states {
            state.excitation_energy = state.energy - ground;
            state.excitation_energy_ev = state.excitation_energy * EV_PER_HARTREE;
            state.bound = (state.electrons > electrons).then_some(state.energy < ground);
        }
        let [cation, anion] =
            self.first_ions().map(|ion| ion.map(|ion| self.states[ion].excitation_energy));
        (self.ionization_potential, self.electron_affinity) = (cation, anion.map(|energy| -energy));
        self.fundamental_gap = cation.zip(anion).map(|(cation, anion)| cation + anion);
        [self.ionization_potential_ev, self.electron_affinity_ev, self.fundamental_gap_ev] =
            [self.ionization_potential, self.electron_affinity, self.fundamental_gap]
                .map(|energy| Some(energy? * EV_PER_HARTREE));
    }

    /// Each state's energy in hartree: the ground state, then the input's order.
    pub fn energies(&self) -> Vec<f64> {
        self.states.iter().map(|state| state.energy).collect()
    }

    /// What deserves a second look although the job has finished.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Everything, as in the results file. Keys that do not apply are left out.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", self.to_value())
    }

    pub(crate) fn to_value(&self) -> Value {
        let mut value = serde_json::to_value(self).unwrap_or_default();
        remove_absent(&mut value);
        value
    }
}

fn push_once(list: &mut Vec<String>, text: String) {
    if !list.contains(&text) {
        list.push(text);
    }
}

/// A state always has its `symmetry` key, even if that is null.
fn remove_absent(value: &mut Value) {
    match value {
        Value::Object(map) => {
            map.retain(|key, value| !value.is_null() || key == "symmetry");
            map.values_mut().for_each(remove_absent);
        }
        Value::Array(items) => items.iter_mut().for_each(remove_absent),
        _ => {}
    }
}
