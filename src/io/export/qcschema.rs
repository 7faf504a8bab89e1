//! QCSchema, versions 1 and 2: an `AtomicInput` becomes a job, and its results an `AtomicResult`.

use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::selection::state_named;
use crate::error::{Error, ErrorKind, Location, Result};
use crate::io::input::{self, Command, Document, Node};
use crate::io::schema::{Results, StateResult};
use crate::molecule::Element;
use crate::tasks::Job;
use crate::text::{self, Limit};

/// The keyword that names the state whose energy or gradient is returned.
const STATE_KEYWORD: &str = "return_state";

/// The JSON as it was given, since a result repeats it.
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
        let value = serde_json::from_str(&text::read(path, Limit::Job)?).map_err(|cause| {
            let location = Location::new(path.display()).at(cause.line());
            location.error(format!("this is not JSON: {cause}"))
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
        let specification = self.value.get("specification").unwrap_or(&self.value);
        let Specification { driver, model, keywords } =
            Specification::deserialize(specification)
                .map_err(|cause| self.at("driver, model or keywords").error(cause))?;
        let mut keywords = keywords.unwrap_or_default();
        let wanted = keywords.shift_remove(STATE_KEYWORD).unwrap_or("ground".into());

        let mut document = Document::empty(self.path.display());
        for (key, value) in &keywords {
            self.enter_keyword(&mut document, key, value)?;
        }
        self.enter_fields(&mut document, &molecule, &model)?;
        if driver == Driver::Gradient {
            document.root.set("properties.gradients", node(&json!(true), &self.at("driver"))?)?;
        }
        let mut job = document.job(Command::Run)?;
        job.sources.push(self.path.clone());
        let state = self.find_state(&job, &wanted)?;
        Ok(Request { job, driver, state })
    }

    /// Keywords are the input file's tables, nested or with dotted keys.
    fn enter_keyword(&self, document: &mut Document, path: &str, value: &Value) -> Result<()> {
        match value {
            Value::Null => {}
            Value::Object(table) => {
                for (key, inner) in table {
                    self.enter_keyword(document, &format!("{path}.{key}"), inner)?;
                }
            }
            _ => document.root.set(path, node(value, &self.at(&format!("keywords.{path}")))?)?,
        }
        Ok(())
    }

    /// The keys for which QCSchema has fields of its own, and which no keyword may repeat.
    fn enter_fields(
        &self,
        document: &mut Document,
        molecule: &Molecule,
        model: &Model,
    ) -> Result<()> {
        let mut enter = |table: &str, key: &str, value: Value, field: &str| {
            if value.is_null() {
                return Ok(());
            }
            if let Some(twin) = document.get(table, key) {
                return Err(twin.location.error(format!("{field} gives this already")));
            }
            document.root.set(&format!("{table}.{key}"), node(&value, &self.at(field))?)
        };
        let charge = json!(molecule.molecular_charge);
        let multiplicity = json!(molecule.molecular_multiplicity);
        enter("molecule", "atoms", json!(self.atoms(molecule)?), "molecule")?;
        enter("molecule", "units", json!("bohr"), "molecule")?;
        enter("molecule", "charge", charge, "molecule.molecular_charge")?;
        enter("molecule", "multiplicity", multiplicity, "molecule.molecular_multiplicity")?;
        enter("method", "functional", json!(model.method), "model.method")?;
        enter("basis", "name", json!(model.basis), "model.basis")
    }

    /// A line for each atom.
    fn atoms(&self, molecule: &Molecule) -> Result<String> {
        let location = self.at("molecule");
        let count = molecule.symbols.len();
        let numbers = coordinates(&molecule.geometry).filter(|numbers| numbers.len() == 3 * count);
        let real = molecule.real.clone().unwrap_or_else(|| vec![true; count]);
        let Some(numbers) = numbers.filter(|_| real.len() == count) else {
            return Err(location.error(format!(
                "{count} symbols need {} numbers in `geometry`, and {count} flags in any `real`",
                3 * count
            )));
        };
        let mut lines = String::new();
        for (symbol, position, real) in itertools::izip!(&molecule.symbols, numbers.chunks(3), real)
        {
            let element =
                Element::try_from(symbol.clone()).map_err(|cause| location.error(cause))?;
            let ghost_mark = if real { "" } else { "@" };
            lines += &format!("{ghost_mark}{element} {:?}\n", position.iter().format(" "));
        }
        Ok(lines)
    }

    /// The place in the results of the state with this label.
    fn find_state(&self, job: &Job, label: &Value) -> Result<usize> {
        let location = self.at(&format!("keywords.{STATE_KEYWORD}"));
        let label = node(label, &location)?.text(STATE_KEYWORD)?;
        let labels = job.calculation.labels();
        state_named(labels.iter(), job.calculation.present_label(&label))
            .map_err(|cause| location.error(cause))
    }

    /// The `AtomicResult`, with all of edft's own results under `extras`.
    pub fn result(&self, request: &Request, results: &Results) -> Result<Value> {
        let missing = |what: &str| Error::other(format!("this job gives no {what} for the state"));
        let state = results.states.get(request.state).ok_or_else(|| missing("energy"))?;
        let properties = self.properties(results, state);
        let returned = match request.driver {
            Driver::Energy => json!(state.energy),
            Driver::Gradient => json!(flat_gradient(state).ok_or_else(|| missing("gradient"))?),
            Driver::Properties => properties.clone(),
        };
        let mut result = self.echo();
        result["provenance"] = json!({
            "creator": "edft",
            "version": env!("CARGO_PKG_VERSION"),
            "routine": "edft qcschema",
        });
        result["extras"]["edft"] = results.to_value();
        result["properties"] = properties;
        result["return_result"] = returned;
        result["success"] = json!(true);
        Ok(result)
    }

    fn properties(&self, results: &Results, state: &StateResult) -> Value {
        let summary = results.system.as_ref();
        let beta = (state.electrons + 1).saturating_sub(state.multiplicity) / 2;
        // The Kohn–Sham density is the state's own only in an ensemble of one.
        let dipole = state.dipole.or(state.ks_dipole.filter(|_| results.states.len() == 1));
        let mut properties = json!({
            "calcinfo_natom": self.value["molecule"]["symbols"].as_array().map(Vec::len),
            "calcinfo_nbasis": summary.map(|summary| summary.basis_functions),
            "calcinfo_nmo": summary.map(|summary| summary.orbitals),
            "calcinfo_nalpha": state.electrons - beta,
            "calcinfo_nbeta": beta,
            "return_energy": state.energy,
            "return_gradient": flat_gradient(state),
            "scf_iterations": results.scf.iter().map(|solve| solve.iterations).sum::<usize>(),
            "scf_dipole_moment": dipole,
        });
        if let Some(table) = properties.as_object_mut() {
            table.retain(|_, value| !value.is_null());
        }
        properties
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
            if !self.value[key].is_null() {
                echo[key] = self.value[key].clone();
            }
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

/// A flat list, or a row for each atom.
fn coordinates(geometry: &Value) -> Option<Vec<f64>> {
    let flat = Vec::<f64>::deserialize(geometry);
    flat.or_else(|_| Vec::<[f64; 3]>::deserialize(geometry).map(Vec::into_flattened)).ok()
}

fn flat_gradient(state: &StateResult) -> Option<&[f64]> {
    Some(state.gradient.as_ref()?.as_flattened())
}

/// JSON as a value of the input.
fn node(value: &Value, location: &Location) -> Result<Node> {
    let value = match value {
        Value::Null => return Err(location.error("null is not a valid value here")),
        Value::Bool(flag) => input::Value::Boolean(*flag),
        Value::Number(number) => match number.as_i64() {
            Some(whole) => input::Value::Integer(whole),
            None => input::Value::Float(number.as_f64().unwrap_or(f64::NAN)),
        },
        Value::String(text) => input::Value::Text(text.clone()),
        Value::Array(items) => {
            input::Value::Array(items.iter().map(|item| node(item, location)).try_collect()?)
        }
        Value::Object(table) => {
            let mut entries = Vec::new();
            for (key, item) in table {
                entries.push((key.clone(), node(item, location)?));
            }
            input::Value::Table(entries)
        }
    };
    Ok(Node { value, location: location.clone() })
}
