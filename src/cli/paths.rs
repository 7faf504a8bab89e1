//! `edft scan` and `edft optimize`.

use std::path::PathBuf;

use super::execute;
use super::options::Common;
use crate::error::{Location, Result};
use crate::io::files::{self, refuse_input};
use crate::io::input::{Document, Node, Value};
use crate::job::Job;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Sweep a weight, the electron number, a lattice parameter, a coordinate or the frames of an XYZ file
    Scan(Box<Scan>),
    /// Relax the geometry of one state
    #[command(alias = "optimise")]
    Optimize(Optimize),
}

#[derive(clap::Args)]
pub struct Input {
    /// The input file
    job: PathBuf,
    /// Override a key, as in method.functional=pbe or state.S1.weight=0.2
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
    /// The label of the state to relax, or "ground" [default: the only [[state]], or the ground state if there is none]
    #[arg(long, value_name = "LABEL")]
    state: Option<String>,
    /// Give up, with exit status 3, after this many steps [default: 100]
    #[arg(long, value_name = "N")]
    max_steps: Option<i64>,
}

/// Keys of one table, as flags gave them.
type Flags = Vec<(&'static str, Node)>;

fn flag(key: &'static str, value: Option<Value>) -> Option<(&'static str, Node)> {
    Some((
        key,
        Node { value: value?, location: Location::new(format!("--{}", key.replace('_', "-"))) },
    ))
}

fn list<T>(
    key: &'static str,
    items: Vec<T>,
    value: fn(T) -> Value,
) -> Option<(&'static str, Node)> {
    let nodes: Vec<Node> =
        items.into_iter().filter_map(|item| Some(flag(key, Some(value(item)))?.1)).collect();
    flag(key, (!nodes.is_empty()).then_some(Value::Array(nodes)))
}

impl Command {
    pub fn execute(self) -> Result<()> {
        match self {
            Self::Scan(scan) => {
                let Scan {
                    input,
                    variable,
                    from,
                    to,
                    points,
                    step,
                    values,
                    fit_exchange_curvature,
                } = *scan;
                let labels = variable
                    .weight
                    .map(|labels| if labels.is_empty() { vec!["all".into()] } else { labels });
                let flags = [
                    list("weight", labels.unwrap_or_default(), Value::Text),
                    flag("electrons", variable.electrons.then_some(Value::Boolean(true))),
                    flag("lattice", variable.lattice.map(Value::Text)),
                    list("bond", variable.bond, Value::Integer),
                    list("angle", variable.angle, Value::Integer),
                    list("dihedral", variable.dihedral, Value::Integer),
                    flag("frames", variable.frames.map(Value::Text)),
                    flag("from", from.map(Value::Float)),
                    flag("to", to.map(Value::Float)),
                    flag("points", points.map(Value::Integer)),
                    flag("step", step.map(Value::Float)),
                    list("values", values, Value::Float),
                    flag(
                        "fit_exchange_curvature",
                        fit_exchange_curvature.then_some(Value::Boolean(true)),
                    ),
                ];
                input.run(Document::scan, flags.into_iter().flatten().collect())
            }
            Self::Optimize(Optimize { input, state, max_steps }) => {
                let flags = [
                    flag("state", state.map(Value::Text)),
                    flag("max_steps", max_steps.map(Value::Integer)),
                ];
                input.run(Document::optimization, flags.into_iter().flatten().collect())
            }
        }
    }
}

impl Input {
    fn run(&self, read: fn(Document, Flags) -> Result<Job>, flags: Flags) -> Result<()> {
        let (job, stem) =
            (read(Document::read(&self.job)?.with(&self.set)?, flags)?, files::stem(&self.job));
        for ending in job.path_products() {
            refuse_input(&self.common.folder().join(format!("{stem}{ending}")), &job.sources)?;
        }
        execute::start(&job, &stem, &self.common).map(drop)
    }
}
