//! `edft orbitals` and `edft spectrum`, which start from a geometry file or from an input.

use std::path::PathBuf;

use super::execute;
use super::options::Common;
use crate::error::{Error, Result};
use crate::io::files;
use crate::io::input::{Command, Document, Flags};

#[derive(clap::Args)]
pub struct Molecule {
    /// The geometry, as XYZ or a Z-matrix; or a .toml input, whose keys the flags override
    geometry: PathBuf,
    /// An embedded basis set, or a file; needed with a geometry
    #[arg(long)]
    basis: Option<String>,
    /// That of the orbitals or of pure states, which a spectrum then has [default: sogga11-x]
    #[arg(long)]
    functional: Option<String>,
    /// [default: that in the file's comment line, or 0]
    #[arg(long, allow_negative_numbers = true)]
    charge: Option<i64>,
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
    multiplicity: Option<i64>,
}

/// Without any count, three singlets and three triplets are found.
#[derive(clap::Args)]
pub struct Spectrum {
    #[command(flatten)]
    molecule: Molecule,
    /// second-order, in which the states mix, or pure-states [default: second-order, but
    /// pure-states with --functional or --shared]
    #[arg(long, value_name = "NAME")]
    method: Option<String>,
    /// How many singly excited singlets
    #[arg(long, value_name = "N")]
    singlets: Option<i64>,
    /// How many triplets
    #[arg(long, value_name = "N")]
    triplets: Option<i64>,
    /// How many doubly excited singlets
    #[arg(long, value_name = "N")]
    doubles: Option<i64>,
    /// Add the ionization potential, the electron affinity and the gap
    #[arg(long)]
    ions: bool,
    /// Take all states from one ensemble: faster, and less accurate
    #[arg(long)]
    shared: bool,
}

impl Molecule {
    fn document(&self) -> Result<Document> {
        if files::has_extension(&self.geometry, "toml") {
            return Document::read(&self.geometry);
        }
        if self.basis.is_none() {
            return Err(Error::input("a geometry needs --basis, as in --basis aug-cc-pvdz"));
        }
        Document::of_geometry_file(&self.geometry)
    }

    /// `--set` comes last, and so overrides the other flags.
    fn execute(self, command: Command, mut flags: Flags) -> Result<()> {
        let document = self.document()?;
        if let Some(name) = &self.basis {
            flags.basis(name);
        }
        flags.value("method", "functional", self.functional);
        flags.value("molecule", "charge", self.charge);
        let job = document.with_flags(flags)?.with(&self.set)?.job(command)?;
        execute::start(&job, &files::stem(&self.geometry), &self.common).map(drop)
    }
}

impl Orbitals {
    pub fn execute(self) -> Result<()> {
        let mut flags = Flags::default();
        flags.value("molecule", "multiplicity", self.multiplicity);
        self.molecule.execute(Command::Orbitals, flags)
    }
}

impl Spectrum {
    pub fn execute(self) -> Result<()> {
        let mut flags = Flags::default();
        flags.value("spectrum", "method", self.method);
        flags.value("spectrum", "singlets", self.singlets);
        flags.value("spectrum", "triplets", self.triplets);
        flags.value("spectrum", "doubles", self.doubles);
        flags.switch("spectrum", "ions", self.ions);
        flags.switch("spectrum", "shared", self.shared);
        self.molecule.execute(Command::Spectrum, flags)
    }
}
