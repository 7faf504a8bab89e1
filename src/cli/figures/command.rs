//! The command, and the figures of each subject.

use super::{correlation, mean_field};
use crate::cli::console;
use crate::cli::options::Common;
use crate::error::{Error, Result};
use crate::io::files::Outputs;
use crate::io::plot::Panel;
use crate::io::{csv, plot};

#[derive(clap::Args)]
pub struct Figures {
    #[arg(value_enum, default_value = "dimer")]
    subject: Subject,
    #[command(flatten)]
    common: Common,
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

impl Figures {
    pub fn execute(self) -> Result<()> {
        let Self { subject, common } = self;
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
            let columns = if panels.len() == 3 { 3 } else { 2 };
            for (ending, text) in [("svg", plot::svg(&panels, columns)?), ("csv", table(&panels))] {
                let path = outputs.write(&format!("{name}.{ending}"), &text)?;
                console::print(format_args!("{}\n", path.display()))?;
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
            for &(x, y) in series.points.iter().filter(|(_, y)| y.is_finite()) {
                rows.push([&names[..], &[csv::number(x), csv::number(y)]].concat());
            }
        }
    }
    csv::table(&["panel", "curve", "x_quantity", "y_quantity", "x", "y"], rows)
}
