//! `[spectrum]`.

use super::orbitals::ground_state;
use super::reader::{TaskReader, TaskTable};
use crate::energy::Scheme;
use crate::error::Result;
use crate::io::input::document::Document;
use crate::io::input::section::Section;
use crate::io::schema::spelling;
use crate::solve::Stability;
use crate::system::SystemInput;
use crate::tasks::spectrum::SpectrumInput;
use crate::tasks::{Calculation, Job, Strategy, Task};

pub const READER: TaskReader =
    TaskReader { table: Some(TaskTable { name: TABLE, keys: &KEYS, make_way }), read };

const TABLE: &str = "spectrum";
const KEYS: [&str; 5] = ["singlets", "triplets", "doubles", "ions", "shared"];
/// The singlets, and the triplets, of an input without any count.
const DEFAULT_COUNT: usize = 3;
const MOST_OF_A_KIND: usize = 50;
/// Energies are stationary, so this leaves them right to 1e-8 Eh.
const SCF_TOLERANCE: f64 = 1e-5;

fn make_way(document: &mut Document, key: &str) {
    if key == "shared" {
        document.root.remove_from("ensemble", &["strategy"]);
    }
}

fn read(document: Document) -> Result<Job> {
    let mut section = document.section(TABLE, &KEYS)?;
    let input = read_counts(&mut section)?;
    let shared = section.flag("shared")?;
    let mut job = ground_state(&mut with_defaults(document.clone(), shared)?)?;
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
    job.task = Task::Spectrum(input);
    job.input[TABLE] = section.resolved.into();
    Ok(job)
}

fn read_counts(section: &mut Section) -> Result<SpectrumInput> {
    let any_count = section.first_of(&["singlets", "triplets", "doubles"]).is_some();
    let default = if any_count { 0 } else { DEFAULT_COUNT };
    Ok(SpectrumInput {
        singlets: section.count_or("singlets", default, 0..=MOST_OF_A_KIND)?,
        triplets: section.count_or("triplets", default, 0..=MOST_OF_A_KIND)?,
        doubles: section.count_or("doubles", 0, 0..=MOST_OF_A_KIND)?,
        ions: section.flag("ions")?,
    })
}

/// The settings in which a spectrum differs from `edft run`, where the input leaves them open.
fn with_defaults(mut document: Document, shared: bool) -> Result<Document> {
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
