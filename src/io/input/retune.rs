//! The keys that a restart may change: they leave a job the same problem.

use std::ops::RangeInclusive;

use super::document::Document;
use super::section::Section;
use crate::error::Result;
use crate::tasks::Job;

/// From the limit of double precision to where orbitals stop meaning anything.
pub(super) const TOLERANCES: RangeInclusive<f64> = 1e-15..=1e-2;
pub(super) const ITERATIONS: RangeInclusive<usize> = 1..=100_000;

/// Applies assignments to those keys, and refuses any other.
pub fn retune(job: &mut Job, assignments: &[String]) -> Result<()> {
    let root = Document::empty("--set").with(assignments)?.root;
    Section::new(Some(&root), "a restart", &["scf"], &root.location)?;
    let keys = ["tolerance", "max_iterations"];
    let mut section = Section::new(root.get("scf"), "a restart", &keys, &root.location)?;

    let scf = &mut job.calculation.scf;
    scf.tolerance = section.number_or("tolerance", scf.tolerance, TOLERANCES)?;
    scf.max_iterations = section.count_or("max_iterations", scf.max_iterations, ITERATIONS)?;
    if let Some(recorded) = job.input["scf"].as_object_mut() {
        recorded.extend(section.resolved);
    }
    Ok(())
}
