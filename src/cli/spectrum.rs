//! `edft orbitals` and `edft spectrum`, which start from a geometry file.

use std::path::PathBuf;

use super::execute;
use super::options::Common;
use crate::error::{Error, Result};
use crate::io::files;
use crate::io::input::Document;
use crate::job::{Job, SpectrumInput, Task};
use crate::system::SystemInput;

#[derive(clap::Args)]
pub struct Molecule {
    /// The geometry: XYZ or a Z-matrix
    geometry: PathBuf,
    /// An embedded basis set, or a file
    #[arg(long)]
    basis: String,
    #[arg(long, default_value = "sogga11-x")]
    functional: String,
    /// [default: that in the file's comment line, or 0]
    #[arg(long, allow_negative_numbers = true)]
    charge: Option<i32>,
    /// Set any other input key, as in method.grid=fine
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
pub struct Orbitals {
    #[command(flatten)]
    molecule: Molecule,
    #[arg(long)]
    multiplicity: Option<usize>,
}

/// Without any count, three singlets and three triplets are found.
#[derive(clap::Args)]
pub struct Spectrum {
    #[command(flatten)]
    molecule: Molecule,
    /// How many singly excited singlets
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(..=50))]
    singlets: Option<u8>,
    /// How many triplets
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(..=50))]
    triplets: Option<u8>,
    /// How many doubly excited singlets
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(..=50))]
    doubles: Option<u8>,
    /// Add the ionization potential, the electron affinity and the gap
    #[arg(long)]
    ions: bool,
    /// Take all states from one ensemble: faster, and less accurate
    #[arg(long)]
    shared: bool,
}

impl Molecule {
    fn job(&self, defaults: &[String]) -> Result<Job> {
        let quoted = |text: &str| toml::Value::from(text).to_string();
        let basis_key = if self.basis.contains(['.', '/']) { "file" } else { "name" };
        let flags = [
            format!("molecule.file={}", quoted(&self.geometry.to_string_lossy())),
            format!("basis.{basis_key}={}", quoted(&self.basis)),
            format!("method.functional={}", quoted(&self.functional)),
        ];
        let charge = self.charge.map(|charge| format!("molecule.charge={charge}"));
        let document = Document::parse("", &self.geometry.to_string_lossy())?
            .with(&[&flags, charge.as_slice(), defaults, &self.set].concat())?;
        let job = document.job(None)?;
        match job.calculation.states.is_empty()
            && job.calculation.exact.is_none()
            && job.task == Task::Run
            && !job.calculation.method.unrestricted
        {
            true => Ok(job),
            false => Err(Error::input(
                "this command takes a restricted ground state; use `edft run` for anything else",
            )),
        }
    }

    fn execute(&self, job: Job) -> Result<()> {
        execute::start(&job, &files::stem(&self.geometry), &self.common).map(drop)
    }
}

impl Orbitals {
    pub fn execute(self) -> Result<()> {
        let job = self.molecule.job(
            self.multiplicity
                .map(|multiplicity| format!("molecule.multiplicity={multiplicity}"))
                .as_slice(),
        )?;
        self.molecule.execute(Job { task: Task::Orbitals, ..job })
    }
}

impl Spectrum {
    pub fn execute(self) -> Result<()> {
        let default =
            if self.singlets.or(self.triplets).or(self.doubles).is_none() { 3 } else { 0 };
        let [singlets, triplets, doubles] =
            [self.singlets.or(Some(default)), self.triplets.or(Some(default)), self.doubles]
                .map(|count| count.map_or(0, usize::from));
        let strategy =
            format!("ensemble.strategy={}", if self.shared { "weights" } else { "pure-states" });
        // Energies are stationary, so this tolerance leaves them right to 1e-8 Eh.
        let settings = [
            &strategy,
            "scf.virtuals=improved",
            "scf.stability=off",
            "scf.tolerance=1e-5",
            &format!("properties.densities={}", !self.shared),
        ];
        let job = self.molecule.job(&settings.map(String::from))?;
        let fitted = matches!(&job.calculation.system, SystemInput::Molecule(input) if input.fitting.is_some());
        if job.calculation.system.multiplicity() != 1
            || !fitted
            || job.calculation.system.size() <= job.calculation.system.spins()[0]
            || job.calculation.method.scheme != crate::energy::Scheme::StateAveraged
        {
            return Err(Error::input(format!(
                "{}: `edft spectrum` needs a closed shell, empty orbitals, density fitting and the state-averaged scheme",
                self.molecule.geometry.display()
            )));
        }
        self.molecule.execute(Job {
            task: Task::Spectrum(SpectrumInput { singlets, triplets, doubles, ions: self.ions }),
            ..job
        })
    }
}
