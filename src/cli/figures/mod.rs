//! `edft figures`: plots of the exact theory, with their data.

mod correlation;
mod mean_field;

use super::console;
use super::options::Common;
use crate::error::{Error, Result};
use crate::io::files::Outputs;
use crate::io::plot::Panel;
use crate::io::{csv, plot};
use crate::job::{Job, Results};
use crate::scf::Silent;
use crate::workflows::{self, Context};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Draw figures of exact ensemble DFT as SVG, with their data as CSV
    Figures {
        #[arg(value_enum, default_value = "dimer")]
        subject: Subject,
        #[command(flatten)]
        common: Common,
    },
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Subject {
    /// The review's five figures of the Hubbard dimer
    Dimer,
    /// The correlation split of He and H2, and SAHF in stretched H2
    Molecules,
}

/// A name, and what draws it within a memory limit.
type Figure = (&'static str, fn(usize) -> Result<Vec<Panel>>);

const DIMER: [Figure; 5] = [
    ("lattice-energy-angle", mean_field::energy_against_angle),
    ("lattice-potential-density", mean_field::potential_density_maps),
    ("lattice-lieb-functional", mean_field::lieb_functional),
    ("lattice-correlation-models", correlation::dimer_models),
    ("lattice-correlation-split", correlation::dimer_split),
];
const MOLECULES: [Figure; 2] = [
    ("exact-correlation-split", correlation::molecular_split),
    ("exact-sahf-stretched-h2", mean_field::stretched_hydrogen),
];

impl Command {
    pub fn execute(self) -> Result<()> {
        let Self::Figures { subject, common } = self;
        if common.limits.wall_time.is_some() {
            return Err(Error::input("figures have no checkpoint, so --wall-time does not apply"));
        }
        let outputs = Outputs::new(&common.folder(), "", &[])?;
        common.limits.start_threads()?;
        let figures = match subject {
            Subject::Dimer => &DIMER[..],
            Subject::Molecules => &MOLECULES,
        };
        for (name, draw) in figures {
            let panels = draw(common.limits.memory())?;
            for (ending, text) in [
                ("svg", plot::svg(&panels, if panels.len() == 3 { 3 } else { 2 })?),
                ("csv", table(&panels)),
            ] {
                console::print(format_args!(
                    "{}\n",
                    outputs.write(&format!("{name}.{ending}"), &text)?.display()
                ))?;
            }
        }
        Ok(())
    }
}

/// A row for each point.
fn table(panels: &[Panel]) -> String {
    let mut rows = Vec::new();
    for panel in panels {
        for series in &panel.series {
            let names = [&panel.title, &series.label, &panel.x_label, &panel.y_label]
                .map(|name| csv::text(name));
            let points = series.points.iter().filter(|point| point.1.is_finite());
            rows.extend(
                points.map(|&(x, y)| [&names[..], &[csv::number(x), csv::number(y)]].concat()),
            );
        }
    }
    csv::table(&["panel", "curve", "x_quantity", "y_quantity", "x", "y"], rows)
}

/// `count` equal steps, with both ends.
fn steps(from: f64, to: f64, count: usize) -> Vec<f64> {
    (0..=count)
        .map(|step| (from * (count - step) as f64 + to * step as f64) / count as f64)
        .collect()
}

/// The ground state and the first singlet of a system, both given as lines of input.
fn biensemble(system: &str, method: &str, weight: f64) -> Result<Job> {
    Job::from_toml(&format!(
        "{system}\n{method}\nstate = [{{ from = 'HOMO', to = 'LUMO', weight = {weight:?} }}]"
    ))
}

fn solve(memory: usize, system: &str, method: &str, weight: f64) -> Result<Results> {
    let job = biensemble(system, method, weight)?;
    let mut results = Results::of(&job);
    workflows::run(&mut Context::new(&job, memory, &mut Silent, &mut results))?;
    Ok(results)
}

fn dimer(repulsion: f64, asymmetry: f64) -> String {
    format!(
        "lattice = {{ U = {repulsion:?}, potential = [{:?}, {:?}] }}",
        -asymmetry / 2.0,
        asymmetry / 2.0
    )
}

/// The distance is in bohr.
fn hydrogen(distance: f64, basis: &str) -> String {
    format!(
        "molecule = {{ atoms = \"H 0 0 0\\nH 0 0 {distance}\", units = 'bohr' }}\nbasis.name = '{basis}'"
    )
}
