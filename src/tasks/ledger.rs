//! What a job has cost: its solves, the time of its phases, and the work of its kernels.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::linalg::Work;
use crate::scf::{SolverState, Stage};
use crate::solve::Phase;

#[derive(Debug, Clone, Default)]
pub struct Ledger {
    /// In the order in which they stopped.
    pub solves: Vec<SolveSummary>,
    pub seconds: BTreeMap<Phase, f64>,
    pub exchange_work: Option<Work>,
    pub grid_work: Option<Work>,
    pub second_order_work: Option<Work>,
}

#[derive(Debug, Clone)]
pub struct SolveSummary {
    /// As the user is shown it.
    pub title: String,
    pub iterations: usize,
    pub seconds: f64,
    /// The last one.
    pub gradient: Option<f64>,
    pub stages: Vec<Stage>,
}

impl Ledger {
    /// A solve that goes on to a tighter goal replaces its earlier entry.
    pub fn enter_solve(&mut self, title: String, state: &SolverState) {
        let history = &state.history;
        self.solves.retain(|solve| solve.title != title);
        self.solves.push(SolveSummary {
            title,
            iterations: history.len(),
            seconds: history.iter().map(|iteration| iteration.seconds).sum(),
            gradient: history.last().map(|last| last.gradient),
            stages: history.iter().map(|iteration| iteration.stage).dedup().collect(),
        });
    }

    /// Takes over the entries of a step.
    pub fn adopt(&mut self, step: &Ledger) {
        self.solves.extend(step.solves.iter().cloned());
        for (&phase, seconds) in step.seconds.iter().filter(|(phase, _)| **phase != Phase::Total) {
            *self.seconds.entry(phase).or_default() += seconds;
        }
        self.exchange_work = step.exchange_work.or(self.exchange_work);
        self.grid_work = step.grid_work.or(self.grid_work);
        self.second_order_work = step.second_order_work.or(self.second_order_work);
    }
}
