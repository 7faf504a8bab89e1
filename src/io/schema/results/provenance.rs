//! What computed the results.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::basis::BasisSet;
use crate::linalg::ranks;
use crate::system::SystemInput;
use crate::tasks::Calculation;
use crate::tasks::exact::Theory;
use crate::xc::libxc_version;

/// Empty until a job has started.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Provenance {
    pub edft: Option<String>,
    pub libxc: Option<String>,
    pub threads: Option<usize>,
    pub ranks: Option<usize>,
    pub libxc_components: Option<Vec<Component>>,
    /// The share at all distances, and the further share with the interaction erf(ωr)/r.
    pub exact_exchange: Option<f64>,
    pub long_range_exchange: Option<f64>,
    pub omega: Option<f64>,
    /// Each element's source.
    pub basis: Option<Map<String, Value>>,
    pub fitting: Option<Map<String, Value>>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Component {
    pub name: String,
    pub id: i32,
    pub factor: f64,
}

impl Provenance {
    pub fn of(calculation: &Calculation) -> Self {
        let mut provenance = Self {
            edft: Some(env!("CARGO_PKG_VERSION").into()),
            libxc: Some(libxc_version()),
            threads: Some(rayon::current_num_threads()),
            ranks: Some(ranks::count()),
            ..Self::default()
        };
        if let Ok(method) = calculation.method() {
            let functional = &method.functional;
            let components =
                functional.components.iter().chain(&method.ensemble_correlation.components);
            let components = components.map(|each| Component {
                name: each.name.clone(),
                id: each.id,
                factor: each.factor,
            });
            provenance.libxc_components = Some(components.collect());
            provenance.omega = (functional.omega != 0.0).then_some(functional.omega);
            // A share of exact exchange says nothing about a functional with a local potential.
            if calculation.exact.as_ref().is_none_or(|exact| exact.theory == Theory::MeanField) {
                provenance.exact_exchange = Some(functional.exact_exchange);
                provenance.long_range_exchange = Some(functional.long_range_exchange);
            }
        }
        if let SystemInput::Molecule(input) = &calculation.system {
            provenance.basis = Some(sources(&input.basis));
            provenance.fitting = input.fitting.as_ref().map(sources);
        }
        provenance
    }
}

fn sources(set: &BasisSet) -> Map<String, Value> {
    let entries = set.iter().map(|(element, basis)| (element, basis.source.to_string()));
    entries.map(|(element, source)| (element.to_string(), source.into())).collect()
}
