//! A validated job: plain data.

use std::path::PathBuf;

use super::calculation::Calculation;
use super::optimize::OptimizeInput;
use super::scan::ScanInput;
use super::spectrum::SpectrumInput;
use crate::orbitals::Guess;

/// A task with its calculation, checked and complete: it needs no file any more.
#[derive(Debug, Clone)]
pub struct Job {
    pub(crate) task: Task,
    pub(crate) calculation: Calculation,
    /// The input with every default filled in.
    pub(crate) input: serde_json::Value,
    /// The files that it was read from, which no output may replace.
    pub(crate) sources: Vec<PathBuf>,
    /// What the reader of the input had to say.
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
    /// It only shortens the way, so a checkpoint does without it.
    pub(crate) guess: Option<Guess>,
}

impl Job {
    /// What it finds without being told the states, once or at each point of a scan.
    pub(crate) fn spectrum(&self) -> Option<&SpectrumInput> {
        match &self.task {
            Task::Spectrum(input) => Some(input),
            Task::Scan(input) => input.spectrum.as_ref(),
            _ => None,
        }
    }
}

/// What to do with the calculation.
#[derive(Debug, Clone, PartialEq)]
pub enum Task {
    Run,
    Orbitals,
    Spectrum(SpectrumInput),
    Scan(ScanInput),
    Optimize(OptimizeInput),
}
