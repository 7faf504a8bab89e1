//! The records of the exact theory, optimised potentials and Lieb maximisations.

use serde::{Deserialize, Serialize};

use crate::tasks::point;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ExactResults {
    pub universal_functional: Option<f64>,
    pub state_driven_correlation: Option<f64>,
    pub correlation_models: Option<CorrelationModels>,
    pub site_potentials: Option<SitePotentials>,
    pub potential_search: Option<PotentialSearch>,
    pub potential_line: Option<PotentialLine>,
    pub representable: Option<bool>,
    pub ensembles: Option<Vec<MixedEnsemble>>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct CorrelationModels {
    pub gs_ec: Option<f64>,
    pub gs_ic: Option<f64>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct SitePotentials {
    pub external: Vec<f64>,
    pub kohn_sham: Option<Vec<f64>>,
    pub hxc: Option<Vec<f64>>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct PotentialSearch {
    pub functions: usize,
    pub iterations: usize,
    pub gradient: f64,
    pub regularisation: Option<f64>,
    pub penalty: Option<f64>,
    pub density_error: Option<f64>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct PotentialLine {
    pub points: Vec<[f64; 3]>,
    pub density: Vec<f64>,
    pub hartree: Vec<f64>,
    pub exchange_correlation: Vec<f64>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct MixedEnsemble {
    pub share: f64,
    pub site_occupations: Option<Vec<f64>>,
    pub dipole: Option<[f64; 3]>,
}

impl From<point::ExactFindings> for ExactResults {
    fn from(findings: point::ExactFindings) -> Self {
        let member = |point::MixedEnsemble { share, density }| MixedEnsemble {
            share,
            site_occupations: density.site_occupations,
            dipole: density.dipole,
        };
        Self {
            universal_functional: findings.universal_functional,
            state_driven_correlation: findings.state_driven_correlation,
            correlation_models: findings.correlation_models.map(|models| CorrelationModels {
                gs_ec: models.of_ensemble,
                gs_ic: models.of_states,
            }),
            site_potentials: findings.site_potentials.map(|potentials| SitePotentials {
                external: potentials.external,
                kohn_sham: potentials.kohn_sham,
                hxc: potentials.hxc,
            }),
            potential_search: findings.potential_search.map(|search| PotentialSearch {
                functions: search.functions,
                iterations: search.iterations,
                gradient: search.gradient,
                regularisation: search.regularisation,
                penalty: search.penalty,
                density_error: search.density_error,
            }),
            potential_line: findings.potential_line.map(|line| PotentialLine {
                points: line.points,
                density: line.density,
                hartree: line.hartree,
                exchange_correlation: line.exchange_correlation,
            }),
            representable: findings.representable,
            ensembles: findings.ensembles.map(|members| members.into_iter().map(member).collect()),
        }
    }
}
