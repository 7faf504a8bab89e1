//! QCSchema, versions 1 and 2: an `AtomicInput` becomes a job, and its results an `AtomicResult`.

use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::orbitals::state_named;
use crate::error::{Error, ErrorKind, Location, Result};
use crate::io::input::{self, Document, Node};
use crate::job::{Job, Results};

/// The keyword that names the state whose energy or gradient is returned.
const STATE_KEYWORD: &str = "return_state";

pub struct AtomicInput {
    path: PathBuf,
    value: Value,
}

#[derive(Deserialize)]
struct Molecule {
    symbols: Vec<String>,
    geometry: Value,
    real: Option<Vec<bool>>,
    molecular_charge: Option<f64>,
    molecular_multiplicity: Option<f64>,
}

#[derive(Deserialize)]
struct Specification {
    driver: Driver,
    model: Model,
    keywords: Option<Map<String, Value>>,
}

#[derive(Deserialize)]
struct Model {
    method: String,
    basis: Option<String>,
}

#[derive(Deserialize, Clone, Copy, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Driver {
    Energy,
    Gradient,
    Properties,
}

/// A job, with what is to be returned of it.
pub struct Request {
    pub job: Job,
    driver: Driver,
    state: usize,
}

impl AtomicInput {
    pub fn read(path: &Path) -> Result<Self> {
        let value = serde_json::from_str(&crate::text::read(path)?).map_err(|cause| {
            Location::new(path.display())
                .at(cause.line())
                .error(format!("this is not JSON: {cause}"))
        })?;
        Ok(Self { path: path.into(), value })
    }

    fn is_version_2(&self) -> bool {
        self.value.get("specification").is_some()
    }

    /// JSON has no lines worth naming, so a place is a key.
    fn at(&self, key: &str) -> Location {
        Location::new(format!("{}, {key}", self.path.display()))
    }

    pub fn request(&self) -> Result<Request> {
        let molecule = Molecule::deserialize(&self.value["molecule"])
            .map_err(|cause| self.at("molecule").error(cause))?;
        let Specification { driver, model, keywords } =
            Specification::deserialize(self.value.get("specification").unwrap_or(&self.value))
                .map_err(|cause| self.at("driver, model or keywords").error(cause))?;
        let mut keywords = keywords.unwrap_or_default();
        let wanted = keywords.shift_remove(STATE_KEYWORD);
        let mut document = Document::parse("", &self.path.display().to_string())?;
        keywords.iter().try_for_each(|(key, value)| self.enter(&mut document.root, key, value))?;
        let fixed = [
            ("molecule", "atoms", json!(self.atoms(&molecule)?), "molecule"),
            ("molecule", "units", json!("bohr"), "molecule"),
            ("molecule", "charge", json!(molecule.molecular_charge), "molecule.molecular_charge"),
            (
                "molecule",
                "multiplicity",
                json!(molecule.molecular_multiplicity),
                "molecule.molecular_multiplicity",
            ),
            ("method", "functional", json!(model.method), "model.method"),
            ("basis", "name", json!(model.basis), "model.basis"),
        ];
        for (table, key, value, origin) in fixed.into_iter().filter(|entry| !entry.2.is_null()) {
            if let Some(twin) = document.root.get(table).and_then(|table| table.get(key)) {
                return Err(twin.location.error(format!("{origin} gives this already")));
            }
            document.root.set(&format!("{table}.{key}"), node(&value, &self.at(origin))?)?;
        }
        if driver == Driver::Gradient {
            document.root.set("properties.gradients", node(&json!(true), &self.at("driver"))?)?;
        }
        let mut job = document.job(None)?;
        job.sources.push(self.path.clone());
        let location = self.at(&format!("keywords.{STATE_KEYWORD}"));
        let label = node(&wanted.unwrap_or(json!("ground")), &location)?.text(STATE_KEYWORD)?;
        let labels = std::iter::once("ground")
            .chain(job.calculation.states.iter().map(|state| state.label.as_str()));
        let state = state_named(labels, &label).map_err(|cause| location.error(cause))?;
        Ok(Request { job, driver, state })
    }

    /// Keywords are the input file's tables, nested or with dotted keys.
    fn enter(&self, root: &mut Node, path: &str, value: &Value) -> Result<()> {
        match value {
            Value::Null => Ok(()),
            Value::Object(map) => map
                .iter()
                .try_for_each(|(key, value)| self.enter(root, &format!("{path}.{key}"), value)),
            _ => root.set(path, node(value, &self.at(&format!("keywords.{path}")))?),
        }
    }

    /// A line for each atom.
    fn atoms(&self, molecule: &Molecule) -> Result<String> {
        let (count, location) = (molecule.symbols.len(), self.at("molecule"));
        let numbers = Vec::<f64>::deserialize(&molecule.geometry)
            .or_else(|_| Vec::<[f64; 3]>::deserialize(&molecule.geometry).map(Vec::into_flattened))
            .unwrap_or_default();
        let real = molecule.real.clone().unwrap_or_else(|| vec![true; count]);
        if numbers.len() != 3 * count || real.len() != count {
            return Err(location.error(format!(
                "{count} symbols need {} numbers in `geometry`, and {count} flags in any `real`",
                3 * count
            )));
        }
        let line = |(symbol, position, real): (&String, &[f64], bool)| {
            let element = crate::molecule::Element::try_from(symbol.clone())
                .map_err(|cause| location.error(cause))?;
            Ok(format!(
                "{}{element} {:?}\n",
                if real { "" } else { "@" },
                position.iter().format(" ")
            ))
        };
        itertools::izip!(&molecule.symbols, numbers.chunks(3), real).map(line).collect()
    }

    pub fn result(&self, request: &Request, results: &Results) -> Result<Value> {
        let missing = |what: &str| Error::other(format!("this job gives no {what} for the state"));
        let state = results.states.get(request.state).ok_or_else(|| missing("energy"))?;
        let gradient = state.gradient.as_ref().map(|rows| rows.as_flattened());
        let summary = results.system.clone().unwrap_or_default();
        let beta = (state.electrons + 1).saturating_sub(state.multiplicity) / 2;
        let mut properties = json!({
            "calcinfo_natom": self.value["molecule"]["symbols"].as_array().map(Vec::len),
            "calcinfo_nbasis": summary.basis_functions,
            "calcinfo_nmo": summary.orbitals,
            "calcinfo_nalpha": state.electrons - beta,
            "calcinfo_nbeta": beta,
            "return_energy": state.energy,
            "return_gradient": gradient,
            "scf_iterations": results.scf.iter().map(|solve| solve.iterations).sum::<usize>(),
            "scf_dipole_moment": state.dipole.or(state.ks_dipole.filter(|_| results.states.len() == 1)),
        });
        properties
            .as_object_mut()
            .into_iter()
            .for_each(|map| map.retain(|_, value| !value.is_null()));
        let returned = match request.driver {
            Driver::Energy => json!(state.energy),
            Driver::Gradient => json!(gradient.ok_or_else(|| missing("gradient"))?),
            Driver::Properties => properties.clone(),
        };
        let mut result = self.echo();
        result["provenance"] = json!({ "creator": "edft", "version": env!("CARGO_PKG_VERSION"), "routine": "edft qcschema" });
        result["extras"]["edft"] = results.to_value();
        (result["properties"], result["return_result"], result["success"]) =
            (properties, returned, json!(true));
        Ok(result)
    }

    /// What a result repeats of its input.
    fn echo(&self) -> Value {
        if self.is_version_2() {
            return json!({
                "schema_name": "qcschema_atomic_result",
                "schema_version": 2,
                "input_data": self.value,
                "molecule": self.value["molecule"],
            });
        }
        let mut echo = json!({ "schema_name": "qcschema_output", "schema_version": 1 });
        for key in ["id", "molecule", "driver", "model", "keywords", "protocols"] {
            self.value
                .get(key)
                .filter(|value| !value.is_null())
                .into_iter()
                .for_each(|value| echo[key] = value.clone());
        }
        echo["extras"] = self.value["extras"].as_object().cloned().unwrap_or_default().into();
        echo
    }

    /// A `FailedOperation`, which is the same in both versions.
    pub fn failure(input: Option<&Self>, error: &Error) -> Value {
        let kind = match error.kind() {
            ErrorKind::Input => "input_error",
            ErrorKind::Convergence => "convergence_error",
            ErrorKind::Memory | ErrorKind::Interrupted => "resource_error",
            ErrorKind::Other => "unknown_error",
        };
        let error = json!({ "error_type": kind, "error_message": error.to_string() });
        json!({ "input_data": input.map(|input| &input.value), "success": false, "error": error })
    }
}

fn node(value: &Value, location: &Location) -> Result<Node> {
    let value = match value {
        Value::Null => return Err(location.error("null is not a valid value here")),
        Value::Bool(flag) => input::Value::Boolean(*flag),
        Value::Number(number) => number.as_i64().map_or(
            input::Value::Float(number.as_f64().unwrap_or(f64::NAN)),
            input::Value::Integer,
        ),
        Value::String(text) => input::Value::Text(text.clone()),
        Value::Array(items) => {
            input::Value::Array(items.iter().map(|item| node(item, location)).try_collect()?)
        }
        Value::Object(map) => input::Value::Table(
            map.iter()
                .map(|(key, item)| Ok((key.clone(), node(item, location)?)))
                .collect::<Result<_>>()?,
        ),
    };
    Ok(Node { value, location: location.clone() })
}
