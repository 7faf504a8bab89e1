//! `edft export` and `edft qcschema`.

use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::options::{Common, Limits, parse_size};
use super::{console, execute};
use crate::error::{Error, ErrorKind, Location, Result};
use crate::io::checkpoint::previous;
use crate::io::export::cube::{Field, Mesh};
use crate::io::export::qcschema::AtomicInput;
use crate::io::export::{Source, cube, fcidump, molden};
use crate::io::files::{self, Outputs};
use crate::linalg::Matrix;
use crate::units::ANGSTROM_PER_BOHR;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write Molden, cube or FCIDUMP files from a checkpoint
    Export(Export),
    /// Run a QCSchema AtomicInput, and write its AtomicResult to INPUT.result.json
    Qcschema(Qcschema),
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("format").required(true).multiple(true))]
pub struct Export {
    checkpoint: PathBuf,
    /// Write the orbitals, with the ensemble's occupations or those of --state
    #[arg(long, value_name = "FILE", group = "format")]
    molden: Option<PathBuf>,
    /// Write the ensemble's density, that of --state, or --orbital
    #[arg(long, value_name = "FILE", group = "format")]
    cube: Option<PathBuf>,
    /// Write the Hamiltonian in the --active orbitals
    #[arg(long, value_name = "FILE", group = "format")]
    fcidump: Option<PathBuf>,
    /// A state's label, or "ground"
    #[arg(long, value_name = "LABEL", conflicts_with = "fcidump")]
    state: Option<String>,
    /// Subtract this state's density from that of --state
    #[arg(long, value_name = "LABEL", requires_all = ["cube", "state"], conflicts_with = "orbital")]
    minus: Option<String>,
    /// The cube's orbital: HOMO-1, or a number or symmetry label from the report
    #[arg(long, value_name = "NAME", requires = "cube")]
    orbital: Option<String>,
    /// Take --orbital from the beta orbitals of an unrestricted run
    #[arg(long, requires = "orbital")]
    beta: bool,
    /// The distance between the cube's points
    #[arg(long, value_name = "ANGSTROM", default_value_t = 0.15, value_parser = parse_length, requires = "cube")]
    spacing: f64,
    /// The distance from the outermost atoms to the cube's faces
    #[arg(long, value_name = "ANGSTROM", default_value_t = 4.0, value_parser = parse_length, requires = "cube")]
    margin: f64,
    /// Orbitals and ranges of them, as in HOMO-1:LUMO,12 [default: all]
    #[arg(long, value_name = "LIST", requires = "fcidump")]
    active: Option<String>,
    /// Threads to use [default: what affinity, the cgroup and Slurm allow]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    /// Memory for the integrals of --fcidump, such as 800MB or 4GB
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<usize>,
}

#[derive(clap::Args)]
pub struct Qcschema {
    /// The AtomicInput, as JSON
    input: PathBuf,
    #[command(flatten)]
    common: Common,
}

fn parse_length(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|length| (1e-3..=1e3).contains(length))
        .ok_or("expected a length from 0.001 to 1000")
}

impl Command {
    pub fn execute(self) -> Result<()> {
        match self {
            Self::Export(command) => command.execute(),
            Self::Qcschema(command) => command.execute(),
        }
    }
}

impl Export {
    fn execute(self) -> Result<()> {
        let (checkpoint, _) = execute::load(&self.checkpoint)?;
        self.check_targets(&checkpoint.job.sources)?;
        let limits = Limits { threads: self.threads, memory: self.memory, wall_time: None };
        limits.start_threads()?;
        let source = Source::new(
            &checkpoint.job,
            &checkpoint.results,
            Location::new(self.checkpoint.display()),
        )?;
        if !checkpoint.is_complete() {
            console::log(
                "warning: the job has not finished, and this is only the part that has converged",
            );
        }
        let state = self.state.as_ref().map(|label| source.state(label)).transpose()?;
        if let Some(path) = &self.molden {
            let channels = state
                .map_or_else(|| source.reported(), |state| Ok(vec![source.of_state(state)?]))?;
            molden::write(path, &source, &channels)?;
            announce(path, &format!("{} orbitals", channels[0].occupations.len()))?;
        }
        if let Some(path) = &self.cube {
            let (field, title) = self.field(&source, state)?;
            let mesh = Mesh {
                spacing: self.spacing / ANGSTROM_PER_BOHR,
                margin: self.margin / ANGSTROM_PER_BOHR,
            };
            cube::write(path, &source, &field, mesh, &title)?;
            announce(path, &title)?;
        }
        self.fcidump.iter().try_for_each(|path| self.write_fcidump(path, &source, limits.memory()))
    }

    /// The job's own sources count too, both from here and from beside the checkpoint.
    fn check_targets(&self, sources: &[PathBuf]) -> Result<()> {
        let beside = sources.iter().map(|source| files::folder_of(&self.checkpoint).join(source));
        let own = [self.checkpoint.clone(), previous(&self.checkpoint)];
        let inputs = sources.iter().cloned().chain(beside).chain(own).collect_vec();
        let targets = [&self.molden, &self.cube, &self.fcidump].into_iter().flatten();
        if let Some(twice) =
            targets.clone().duplicates_by(|path| std::path::absolute(path).ok()).next()
        {
            return Err(Error::input(format!("{} is named for two formats", twice.display())));
        }
        targets.into_iter().try_for_each(|path| files::refuse_input(path, &inputs))
    }

    /// The cube's contents, and their name.
    fn field(&self, source: &Source, state: Option<usize>) -> Result<(Field, String)> {
        if let Some(name) = &self.orbital {
            let channels =
                state.map_or_else(|| source.reported(), |state| source.used_by(state))?;
            let orbitals = channels.get(usize::from(self.beta));
            let orbitals = orbitals
                .ok_or_else(|| source.error("the run is restricted, and has no beta orbitals"))?;
            let [column] = source.select(orbitals, name)?[..] else {
                return Err(Error::input("--orbital takes one orbital"));
            };
            let title = format!("{}orbital {}", if self.beta { "beta " } else { "" }, column + 1);
            return Ok((Field::orbital(&orbitals.coefficients, column), title));
        }
        let Some((state, label)) = state.zip(self.state.as_ref()) else {
            let zeros = Matrix::zeros(source.overlap.raw_dim());
            let density =
                source.reported()?.iter().fold(zeros, |sum, channel| sum + channel.density());
            return Ok((
                Field::density(&density),
                "density of the reported orbitals and occupations".into(),
            ));
        };
        let other = self.minus.as_ref().map(|label| source.state(label)).transpose()?;
        let (densities, kind) =
            source.densities(&[state].into_iter().chain(other).collect_vec())?;
        let density = densities[1..].iter().fold(densities[0].clone(), |rest, &other| rest - other);
        Ok((
            Field::density(&density),
            format!("{kind} density of {}", [label].into_iter().chain(&self.minus).join(" minus ")),
        ))
    }

    fn write_fcidump(&self, path: &Path, source: &Source, memory: usize) -> Result<()> {
        if source.is_unrestricted() {
            return Err(
                source.error("FCIDUMP needs one set of orbitals, and this run is unrestricted")
            );
        }
        let ground = source.of_state(0)?;
        let all = || Ok((0..ground.occupations.len()).collect());
        let active = self.active.as_ref().map_or_else(all, |list| source.select(&ground, list))?;
        fcidump::write(path, source, &ground, &active, memory)?;
        announce(path, &format!("orbitals {}", active.iter().map(|column| column + 1).join(" ")))
    }
}

fn announce(path: &Path, contents: &str) -> Result<()> {
    console::print(format_args!("{}: {contents}\n", path.display()))
}

impl Qcschema {
    fn execute(self) -> Result<()> {
        let stem = files::stem(&self.input);
        let outputs =
            Outputs::new(&self.common.folder(), &stem, std::slice::from_ref(&self.input))?;
        let write = |value: serde_json::Value| {
            outputs.write(".result.json", &format!("{value:#}\n")).map(drop)
        };
        let input = AtomicInput::read(&self.input);
        let fail = |error: &Error| write(AtomicInput::failure(input.as_ref().ok(), error));
        let compute = |input: &AtomicInput| {
            let request = input.request()?;
            // This is what stays if a signal ends the process.
            fail(&Error::new(
                ErrorKind::Interrupted,
                "the job is running, or was stopped; the same command goes on",
            ))?;
            input.result(
                &request,
                &execute::start(&request.job, &format!("{stem}.edft"), &self.common)?,
            )
        };
        match input.as_ref().map_err(Error::clone).and_then(compute) {
            Ok(result) => write(result),
            Err(error) => fail(&error).and(Err(error)),
        }
    }
}
