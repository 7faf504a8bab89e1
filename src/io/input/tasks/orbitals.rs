//! `edft orbitals`: the ground state alone.

use super::reader::TaskReader;
use crate::error::{Error, Result};
use crate::io::input::calculation::single_point;
use crate::io::input::document::Document;
use crate::tasks::{Calculation, Job, Task};

pub const READER: TaskReader = TaskReader { table: None, read };

/// That of `edft spectrum`, whose orbitals this command shows.
const DEFAULT_FUNCTIONAL: &str = "sogga11-x";

fn read(mut document: Document) -> Result<Job> {
    Ok(Job { task: Task::Orbitals, ..ground_state(&mut document)? })
}

/// The job of a molecule's restricted ground state.
pub(super) fn ground_state(document: &mut Document) -> Result<Job> {
    if let Some(lattice) = document.root.get("lattice") {
        return Err(lattice.location.error("this command is for molecules"));
    }
    document.set_default("method", "functional", DEFAULT_FUNCTIONAL)?;
    let job = single_point(document)?;
    let Calculation { states, reks, exact, method, .. } = &job.calculation;
    if !states.is_empty() || reks.is_some() || exact.is_some() || method.unrestricted {
        return Err(Error::input(
            "this command takes a restricted ground state; use `edft run` for anything else",
        ));
    }
    Ok(job)
}
