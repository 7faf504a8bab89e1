//! `edft scan` and `edft optimize`.

use std::path::PathBuf;

use super::execute;
use super::options::Common;
use crate::error::Result;
use crate::io::input::{Command, Document, Flags};
use crate::io::{files, report};

#[derive(clap::Args)]
pub struct Input {
    /// The input file
    job: PathBuf,
    /// Override a key, as in method.functional=pbe or state.1.weight=0.2
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    common: Common,
}

/// Each flag stands for the key of the same name in the input's [scan] table.
#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Scan {
    #[command(flatten)]
    input: Input,
    #[command(flatten, next_help_heading = "What to sweep")]
    variable: Variable,
    /// The first value
    #[arg(long, value_name = "X", help_heading = "Range")]
    from: Option<f64>,
    /// The last value
    #[arg(long, value_name = "X", help_heading = "Range")]
    to: Option<f64>,
    /// The number of evenly spaced values, ends included [default: 11]
    #[arg(long, value_name = "N", help_heading = "Range")]
    points: Option<i64>,
    /// The spacing, in place of --points
    #[arg(long, value_name = "X", help_heading = "Range", conflicts_with = "points")]
    step: Option<f64>,
    /// The values themselves, as in 1.4,1.6,2
    #[arg(
        long,
        value_name = "X,X,...",
        help_heading = "Range",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    values: Vec<f64>,
    /// First fit the swept state's exchange_curvature, and scan with it
    #[arg(long)]
    fit_exchange_curvature: bool,
    /// Find this many singlets at each geometry, as `edft spectrum` does
    #[arg(long, value_name = "N", help_heading = "Without any [[state]]")]
    singlets: Option<i64>,
    /// And this many triplets
    #[arg(long, value_name = "N", help_heading = "Without any [[state]]")]
    triplets: Option<i64>,
}

#[derive(clap::Args)]
#[group(multiple = false)]
pub struct Variable {
    /// The weight of these states, or of all excited states
    #[arg(long, value_name = "LABEL", num_args = 0.., value_delimiter = ',')]
    weight: Option<Vec<String>>,
    /// The electron number, from N - 1 to N + 1 at most
    #[arg(long)]
    electrons: bool,
    /// U, t, dv of a dimer, or the potential of one site as v1, v2, ...
    #[arg(long, value_name = "NAME")]
    lattice: Option<String>,
    /// The distance of two atoms, numbered from 1, in the input's units
    #[arg(long, value_name = "ATOM", num_args = 1..=2, value_delimiter = ',')]
    bond: Vec<i64>,
    /// The angle of three atoms, in degrees
    #[arg(long, value_name = "ATOM", num_args = 1..=3, value_delimiter = ',')]
    angle: Vec<i64>,
    /// The dihedral of four atoms, in degrees
    #[arg(long, value_name = "ATOM", num_args = 1..=4, value_delimiter = ',')]
    dihedral: Vec<i64>,
    /// The geometries of an XYZ file
    #[arg(long, value_name = "FILE")]
    frames: Option<String>,
}

/// Each flag stands for the key of the same name in the input's [optimize] table.
#[derive(clap::Args)]
pub struct Optimize {
    #[command(flatten)]
    input: Input,
    /// The label of the state to relax, or "ground" [default: the only [[state]], or the ground
    /// state if there is none]
    #[arg(long, value_name = "LABEL")]
    state: Option<String>,
    /// Find the lowest point at which these two states meet: a conical intersection, or a
    /// singlet-triplet crossing
    #[arg(long, num_args = 2, value_names = ["LOWER", "UPPER"], conflicts_with = "state")]
    intersection: Vec<String>,
    /// Give up, with exit status 3, after this many steps [default: 100]
    #[arg(long, value_name = "N")]
    max_steps: Option<i64>,
}

impl Scan {
    pub fn execute(self) -> Result<()> {
        let mut flags = self.variable.flags();
        flags.value("scan", "from", self.from);
        flags.value("scan", "to", self.to);
        flags.value("scan", "points", self.points);
        flags.value("scan", "step", self.step);
        flags.list("scan", "values", self.values);
        flags.switch("scan", "fit_exchange_curvature", self.fit_exchange_curvature);
        flags.value("spectrum", "singlets", self.singlets);
        flags.value("spectrum", "triplets", self.triplets);
        self.input.execute(Command::Scan, flags)
    }
}

impl Variable {
    fn flags(self) -> Flags {
        let mut flags = Flags::default();
        if let Some(labels) = self.weight {
            flags.list(
                "scan",
                "weight",
                if labels.is_empty() { vec!["all".into()] } else { labels },
            );
        }
        flags.switch("scan", "electrons", self.electrons);
        flags.value("scan", "lattice", self.lattice);
        flags.list("scan", "bond", self.bond);
        flags.list("scan", "angle", self.angle);
        flags.list("scan", "dihedral", self.dihedral);
        flags.value("scan", "frames", self.frames);
        flags
    }
}

impl Optimize {
    pub fn execute(self) -> Result<()> {
        let mut flags = Flags::default();
        flags.value("optimize", "state", self.state);
        flags.list("optimize", "intersection", self.intersection);
        flags.value("optimize", "max_steps", self.max_steps);
        self.input.execute(Command::Optimize, flags)
    }
}

impl Input {
    fn execute(&self, command: Command, flags: Flags) -> Result<()> {
        let job = Document::read(&self.job)?.with(&self.set)?.with_flags(flags)?.job(command)?;
        let stem = files::stem(&self.job);
        // A file that would replace an input is refused before the work, and not after it.
        for ending in report::product_endings(&job) {
            let product = self.common.folder().join(format!("{stem}{ending}"));
            files::refuse_input(&product, &job.sources)?;
        }
        execute::start(&job, &stem, &self.common).map(drop)
    }
}
