//! The records of REKS.

use serde::{Deserialize, Serialize};

use crate::solve;
use crate::tasks::point::{self, PairFindings};

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Reks {
    pub occupations: Vec<f64>,
    /// Their numbers from 1 in `orbitals`.
    pub orbitals: Vec<usize>,
    pub weights: Vec<Vec<f64>>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Coupling {
    pub states: [String; 2],
    pub vector: Option<Vec<[f64; 3]>>,
    pub interstate_vector: Vec<[f64; 3]>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Diradical {
    lumo_occupation: f64,
    triplet_gap: f64,
}

impl From<PairFindings> for Reks {
    fn from(PairFindings { occupations, orbitals, weights }: PairFindings) -> Self {
        Self { occupations, orbitals: orbitals.iter().map(|place| place + 1).collect(), weights }
    }
}

impl From<Reks> for PairFindings {
    fn from(Reks { occupations, orbitals, weights }: Reks) -> Self {
        let orbitals = orbitals.iter().map(|number| number.saturating_sub(1)).collect();
        Self { occupations, orbitals, weights }
    }
}

impl Coupling {
    /// None if there are none.
    pub(super) fn list(couplings: &[point::Coupling]) -> Option<Vec<Self>> {
        let record = |point::Coupling { states, vector, interstate }| Self {
            states,
            vector,
            interstate_vector: interstate,
        };
        (!couplings.is_empty()).then(|| couplings.iter().cloned().map(record).collect())
    }
}

impl From<Coupling> for point::Coupling {
    fn from(Coupling { states, vector, interstate_vector }: Coupling) -> Self {
        Self { states, vector, interstate: interstate_vector }
    }
}

impl From<solve::Diradical> for Diradical {
    fn from(solve::Diradical { occupation, triplet_gap }: solve::Diradical) -> Self {
        Self { lumo_occupation: occupation, triplet_gap }
    }
}
