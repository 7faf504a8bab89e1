//! The paragraphs and files of scans, optimisations and the linear interpolation.

mod optimization;
mod scan;

use itertools::Itertools;

use super::{Report, Table, fixed};
use crate::error::Result;
use crate::io::files::Outputs;
use crate::job::{Job, PathTask, Results, Task};

impl Job {
    /// The endings of the files that a scan or an optimisation writes besides its results and checkpoint.
    pub(crate) fn path_products(&self) -> &[&str] {
        match self.task {
            Task::Path(PathTask::Scan(_)) => &scan::FILES,
            Task::Path(PathTask::Optimize(_)) => &optimization::FILES,
            _ => &[],
        }
    }
}

pub fn add(report: &mut Report, job: &Job, results: &Results) {
    let rows = results.paths.equiensembles.iter().flatten().map(|ensemble| {
        [
            ensemble.weights.iter().map(|&weight| fixed(weight, 4)).join(" "),
            fixed(ensemble.ensemble_energy, 8),
        ]
    });
    report.add("Linear interpolation", Table::new(["<weights", "ensemble energy"], rows));
    results.paths.scan.iter().for_each(|scan| scan::add(report, job, scan));
    results
        .paths
        .optimization
        .iter()
        .for_each(|optimization| optimization::add(report, job, optimization));
}

pub fn write_products(job: &Job, results: &Results, outputs: &Outputs) -> Result<()> {
    let texts = match (&results.paths.scan, &results.paths.optimization) {
        (Some(scan), _) => scan::files(job, scan)?,
        (_, Some(optimization)) if !optimization.geometry.is_empty() => {
            optimization::files(job, optimization)
        }
        _ => return Ok(()),
    };
    job.path_products()
        .iter()
        .zip(texts)
        .try_for_each(|(ending, text)| outputs.write(ending, &text).map(drop))
}
