//! `[spectrum]`.

use serde::Serialize;

use super::orbitals::ground_state;
use super::reader::{TaskReader, TaskTable};
use crate::energy::{MethodInput, OpenShells, Scheme};
use crate::error::Result;
use crate::grid::GridSize;
use crate::interaction::second_order::Form;
use crate::io::input::document::Document;
use crate::io::input::section::Section;
use crate::io::input::tree::Value;
use crate::io::schema::spelling;
use crate::solve::Stability;
use crate::system::SystemInput;
use crate::tasks::spectrum::{MOST_OF_A_KIND, SecondOrderInput, SpectrumInput};
use crate::tasks::{Calculation, Job, Strategy, Task};

pub const READER: TaskReader =
    TaskReader { table: Some(TaskTable { name: TABLE, keys: &KEYS, make_way }), read };

pub const TABLE: &str = "spectrum";
const KEYS: [&str; 6] = ["method", "singlets", "triplets", "doubles", "ions", "shared"];
/// The singlets, and the triplets, of an input without any count.
const DEFAULT_COUNT: usize = 3;
/// Energies are stationary, so this leaves them right to 1e-8 Eh.
const SCF_TOLERANCE: f64 = 1e-5;

/// The keys of `[method]` that choose a functional for pure states.
const FUNCTIONAL_KEYS: [&str; 6] =
    ["functional", "open_shells", "ensemble_correlation", "omega", "lambda", "xi"];
/// The switches that only pure states follow.
const PURE_SWITCHES: [(&str, &str); 4] = [
    (TABLE, "shared"),
    ("properties", "gradients"),
    ("properties", "ghost_correction"),
    ("scf", "confined"),
];

const DOUBLES_ONLY: &str = "the second-order method has its own functional, and no shared \
    ensemble, gradients, ghost correction or confinement; such settings apply only to the doubles";

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
enum SpectrumMethod {
    SecondOrder,
    PureStates,
}

fn make_way(document: &mut Document, key: &str) {
    if key == "shared" {
        document.root.remove_from("ensemble", &["strategy"]);
    }
}

fn read(document: Document) -> Result<Job> {
    let (job, input) = job_with_input(&document)?;
    Ok(Job { task: Task::Spectrum(input), ..job })
}

/// The ground state's job, and what is to be found from it.
pub fn job_with_input(document: &Document) -> Result<(Job, SpectrumInput)> {
    let mut section = document.section(TABLE, &KEYS)?;
    let methods = [SpectrumMethod::SecondOrder, SpectrumMethod::PureStates];
    let default = methods[usize::from(asks_for_pure_states(document))];
    let method = section.choice_or("method", default, &methods)?;
    let mut input = read_counts(&mut section)?;
    let shared = section.flag("shared")?;
    let mut job = ground_state(&mut with_defaults(document.clone(), method, shared)?)?;
    if !is_supported(&job.calculation) {
        return Err(document.root.location.error(
            "`edft spectrum` needs a closed shell, empty orbitals, density fitting and the \
             state-averaged scheme",
        ));
    }

    // `shared` only gives the strategy its default.
    let strategy = job.calculation.strategy;
    let is_shared = section.record("shared", strategy == Strategy::Weights);
    if section.has("shared") && shared != is_shared {
        let name = spelling(&strategy);
        job.warnings.push(format!("strategy {name:?} overrides shared = {shared}"));
    }
    if method == SpectrumMethod::SecondOrder {
        input.second_order = Some(take_hybrid(&mut job.calculation));
        if asks_for_pure_states(document) {
            job.warnings.push(DOUBLES_ONLY.into());
        }
    }
    job.input[TABLE] = section.resolved.into();
    Ok((job, input))
}

/// Whether a key is set that the second-order method does not follow.
fn asks_for_pure_states(document: &Document) -> bool {
    let value = |table, key| document.get(table, key).map(|node| &node.value);
    let is_on = |&(table, key)| matches!(value(table, key), Some(Value::Boolean(true)));
    FUNCTIONAL_KEYS.iter().any(|key| value("method", key).is_some())
        || value("ensemble", "strategy").is_some()
        || PURE_SWITCHES.iter().any(is_on)
}

/// Gives the calculation the method's own functional. The input's is left to the doubles.
fn take_hybrid(calculation: &mut Calculation) -> SecondOrderInput {
    let mut form = Form::default();
    if !calculation.method.approximations {
        form = form.without_approximations(calculation.method.grid);
    }
    let hybrid = MethodInput {
        functional: form.functional(),
        omega: form.omega,
        open_shells: OpenShells::SumRule,
        ensemble_correlation: None,
        lambda: None,
        xi: 0.0,
        ..calculation.method.clone()
    };
    SecondOrderInput { form, doubles_method: std::mem::replace(&mut calculation.method, hybrid) }
}

fn read_counts(section: &mut Section) -> Result<SpectrumInput> {
    let any_count = section.first_of(&["singlets", "triplets", "doubles"]).is_some();
    let default = if any_count { 0 } else { DEFAULT_COUNT };
    Ok(SpectrumInput {
        singlets: section.count_or("singlets", default, 0..=MOST_OF_A_KIND)?,
        triplets: section.count_or("triplets", default, 0..=MOST_OF_A_KIND)?,
        doubles: section.count_or("doubles", 0, 0..=MOST_OF_A_KIND)?,
        ions: section.flag("ions")?,
        second_order: None,
    })
}

/// The settings in which a spectrum differs from `edft run`, where the input leaves them open.
fn with_defaults(mut document: Document, method: SpectrumMethod, shared: bool) -> Result<Document> {
    if method == SpectrumMethod::SecondOrder {
        document.set_default("method", "grid", spelling(&GridSize::Coarse))?;
    }
    let strategy = if shared { Strategy::Weights } else { Strategy::PureStates };
    document.set_default("ensemble", "strategy", spelling(&strategy))?;
    document.set_default("scf", "virtuals", "improved")?;
    document.set_default("scf", "stability", spelling(&Stability::Off))?;
    document.set_default("scf", "tolerance", SCF_TOLERANCE)?;
    document.set_default("properties", "densities", !shared)?;
    Ok(document)
}

fn is_supported(calculation: &Calculation) -> bool {
    let system = &calculation.system;
    let [occupied, _] = system.spins();
    matches!(system, SystemInput::Molecule(input) if input.fitting.is_some())
        && system.multiplicity() == 1
        && system.size() > occupied
        && calculation.method.scheme == Scheme::StateAveraged
}
