//! The input file: from TOML text to a validated `Job`.

mod exact;
mod lattice;
mod method;
mod molecule;
mod paths;
mod section;
mod states;
mod tree;

use std::path::{Path, PathBuf};

use section::Section;
use serde_json::Map;
pub use tree::{Node, Value};

use crate::error::{Location, Result};
use crate::job::{
    FrontierRotation, Guess, Job, Properties, ScfInput, Stability, StateInput, Strategy, Task,
};
use crate::molecule::Geometry;
use crate::system::SystemInput;

const SECTIONS: [&str; 11] = [
    "molecule",
    "basis",
    "lattice",
    "method",
    "ensemble",
    "state",
    "scf",
    "properties",
    "exact",
    "scan",
    "optimize",
];

/// An input that has been read, but not yet checked.
#[derive(Clone)]
pub struct Document {
    pub root: Node,
    /// What its paths are relative to.
    folder: PathBuf,
    source: Option<PathBuf>,
}

/// What reading gathers besides the job itself.
struct Reader<'a> {
    document: &'a Document,
    resolved: Map<String, serde_json::Value>,
    sources: Vec<PathBuf>,
    notes: Vec<String>,
    warnings: Vec<String>,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        let root = Node::parse(&crate::text::read(path)?, &Location::new(path.display()))?;
        Ok(Self {
            root,
            folder: path.parent().unwrap_or(Path::new("")).into(),
            source: Some(path.into()),
        })
    }

    /// Paths in the text are relative to the current directory.
    pub fn parse(text: &str, name: &str) -> Result<Self> {
        Ok(Self {
            root: Node::parse(text, &Location::new(name))?,
            folder: PathBuf::new(),
            source: None,
        })
    }

    pub fn with(mut self, assignments: &[impl AsRef<str>]) -> Result<Self> {
        assignments.iter().try_for_each(|assignment| self.root.assign(assignment.as_ref()))?;
        Ok(self)
    }

    /// `geometry` takes the place of the input's own.
    pub fn job(&self, geometry: Option<Geometry>) -> Result<Job> {
        Section::new(Some(&self.root), "the input", &SECTIONS, &self.root.location)?;
        let sources = self.source.iter().cloned().collect();
        let mut reader = Reader {
            document: self,
            resolved: Map::new(),
            sources,
            notes: Vec::new(),
            warnings: Vec::new(),
        };
        let system = match (
            self.root.get("lattice"),
            self.root.get("molecule").or(self.root.get("basis")),
        ) {
            (Some(lattice), Some(_)) => {
                return Err(lattice
                    .location
                    .error("[lattice] replaces [molecule] and [basis]; give one or the other"));
            }
            (Some(_), None) => SystemInput::Lattice(reader.lattice()?),
            (None, _) => SystemInput::Molecule(reader.molecular(geometry)?),
        };
        let (method, parsed) = reader.method(&system)?;
        let (kind, strategy, strategy_input, states) = reader.ensemble(&system, &parsed)?;
        let (scf, guess) = reader.scf(&system, &parsed, strategy, &states)?;
        let properties = reader.properties(&parsed, &scf)?;
        let mut job = Job {
            task: Task::Run,
            calculation: crate::job::Calculation {
                system,
                method,
                exact: None,
                kind,
                strategy,
                strategy_input,
                states,
                scf,
                properties,
            },
            input: Default::default(),
            sources: Vec::new(),
            notes: Vec::new(),
            warnings: Vec::new(),
            guess,
        };
        job.calculation.exact = reader.exact(&mut job)?;
        reader.paths(&mut job)?;
        let Reader { resolved, sources, notes, warnings, .. } = reader;
        Ok(Job { input: resolved.into(), sources, notes, warnings, ..job })
    }
}

impl<'a> Reader<'a> {
    /// `title` is the table's name in square brackets.
    fn section(&self, title: &'a str, keys: &[&str]) -> Result<Section<'a>> {
        Section::new(
            self.document.root.get(title.trim_matches(['[', ']'])),
            title,
            keys,
            &self.document.root.location,
        )
    }

    fn finish(&mut self, name: &str, section: Section) {
        self.resolved.insert(name.into(), section.resolved.into());
    }

    /// A path from the input, which is then one of the job's sources. One given with `--set` is the shell's.
    fn path(&mut self, name: &str, named_at: &Location) -> Result<PathBuf> {
        let beside_input = self.document.folder.join(name);
        let path = if named_at.line.is_none() && Path::new(name).exists() {
            name.into()
        } else {
            beside_input
        };
        if !path.exists() {
            return Err(named_at.error(format!("the file {} does not exist", path.display())));
        }
        self.sources.push(path.clone());
        Ok(path)
    }

    fn scf(
        &mut self,
        system: &SystemInput,
        method: &crate::energy::Method,
        strategy: Strategy,
        states: &[StateInput],
    ) -> Result<(ScfInput, Option<Guess>)> {
        let mut section = self.section(
            "[scf]",
            &[
                "stability",
                "frontier_rotation",
                "tolerance",
                "max_iterations",
                "guess",
                "follow_guess",
                "virtuals",
                "confined",
            ],
        )?;
        let scf = ScfInput {
            stability: section
                .choice("stability", &[Stability::Check, Stability::Follow, Stability::Off])?,
            frontier_rotation: section.choice(
                "frontier_rotation",
                &[FrontierRotation::Auto, FrontierRotation::Relax, FrontierRotation::Decouple],
            )?,
            tolerance: section.read_or("tolerance", 1e-6, read_tolerance)?,
            max_iterations: section.read_or("max_iterations", 100, read_iterations)?,
            follow_guess: section.flag("follow_guess")?,
            confined: section.flag("confined")?,
            improved_virtuals: section.choice("virtuals", &["canonical", "improved"])?
                == "improved",
        };
        if scf.stability == Stability::Follow && scf.frontier_rotation == FrontierRotation::Decouple
        {
            self.warnings.push("stability = \"follow\" relaxes the frontier rotations, so frontier_rotation = \"decouple\" has no effect".into());
        }
        if scf.improved_virtuals && method.unrestricted {
            return Err(section.error("virtuals", "improved virtuals need restricted orbitals"));
        }
        if scf.confined && (method.unrestricted || strategy != Strategy::PureStates) {
            return Err(section.error(
                "confined",
                "confined needs restricted orbitals and strategy \"pure-states\"",
            ));
        }
        let guess = section
            .text("guess")?
            .map(|name| self.guess(&name, section.location("guess"), system))
            .transpose()?;
        let orbitals = |state: &StateInput| (state.from.clone(), state.to.clone());
        let same_states =
            |guess: &Guess| guess.states.iter().map(orbitals).eq(states.iter().map(orbitals));
        if scf.follow_guess && !guess.as_ref().is_some_and(same_states) {
            return Err(section.error(
                "follow_guess",
                "follow_guess needs a `guess` from a run with the same states",
            ));
        }
        self.finish("scf", section);
        Ok((scf, guess))
    }

    fn guess(&mut self, name: &str, location: &Location, system: &SystemInput) -> Result<Guess> {
        let (checkpoint, damage) =
            super::checkpoint::Checkpoint::load(&self.path(name, location)?)?;
        self.warnings.extend(damage);
        let sites = |system: &SystemInput| match system {
            SystemInput::Molecule(input) => {
                input.molecule.atoms.iter().map(|atom| atom.element.number()).collect()
            }
            SystemInput::Lattice(lattice) => vec![0; lattice.potential.len()],
        };
        if sites(&checkpoint.job.calculation.system) != sites(system) {
            return Err(location.error(format!(
                "{name} is for other atoms or sites, or has them in another order"
            )));
        }
        if !checkpoint.results.arrays.contains_key("ground/coefficients") {
            return Err(location.error(format!("{name} holds no converged orbitals yet")));
        }
        Ok(Guess {
            system: checkpoint.job.calculation.system,
            states: checkpoint.job.calculation.states,
            arrays: checkpoint.results.arrays,
        })
    }

    fn properties(&mut self, method: &crate::energy::Method, scf: &ScfInput) -> Result<Properties> {
        let mut section =
            self.section("[properties]", &["ghost_correction", "densities", "gradients"])?;
        let properties = Properties {
            ghost_correction: section.flag("ghost_correction")?,
            densities: section.flag("densities")?,
            gradients: section.flag("gradients")?,
        };
        if properties.ghost_correction && method.functional.has(crate::xc::Role::Both) {
            return Err(section.error(
                "ghost_correction",
                "ghost_correction needs the functional's correlation part, and this one does not separate it",
            ));
        }
        if properties.gradients && self.document.root.get("lattice").is_some() {
            return Err(section.error("gradients", "a lattice has no nuclei, and so no gradients"));
        }
        if scf.confined && (properties.densities || properties.gradients) {
            let key = if properties.densities { "densities" } else { "gradients" };
            return Err(section
                .error(key, format!("a confined state is not stationary, so it has no {key}")));
        }
        self.finish("properties", section);
        Ok(properties)
    }
}

fn read_tolerance(node: &Node, key: &str) -> Result<f64> {
    node.number(key, 1e-15..=1e-2)
}

fn read_iterations(node: &Node, key: &str) -> Result<usize> {
    Ok(node.integer(key, 1..=100_000)? as usize)
}

/// Applies the assignments that leave a job the same problem, and refuses any other.
pub fn retune(job: &mut Job, assignments: &[String]) -> Result<()> {
    let root = Document::parse("", "--set")?.with(assignments)?.root;
    Section::new(Some(&root), "a restart", &["scf"], &root.location)?;
    let mut section = Section::new(
        root.get("scf"),
        "a restart",
        &["tolerance", "max_iterations"],
        &root.location,
    )?;
    job.calculation.scf.tolerance =
        section.read_or("tolerance", job.calculation.scf.tolerance, read_tolerance)?;
    job.calculation.scf.max_iterations =
        section.read_or("max_iterations", job.calculation.scf.max_iterations, read_iterations)?;
    job.input["scf"]
        .as_object_mut()
        .into_iter()
        .for_each(|recorded| recorded.extend(section.resolved.clone()));
    Ok(())
}

impl Job {
    /// Reads and checks an input file.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        Document::read(path.as_ref())?.job(None)
    }

    /// Reads and checks the text of an input. Its paths are relative to the current directory.
    pub fn from_toml(text: &str) -> Result<Self> {
        Document::parse(text, "input")?.job(None)
    }
}
