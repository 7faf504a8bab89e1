//! Workflows that take a job through a series of calculations: scans, optimisations and the weight strategies.

mod character;
mod exchange_fit;
mod linearity;
mod optimize;
mod scan;
mod strategies;
mod trail;

pub use strategies::run as run_strategy;

use super::Context;
use crate::error::Result;
use crate::job::PathTask;

pub fn run(context: &mut Context, task: &PathTask) -> Result<()> {
    match task {
        PathTask::Scan(input) => scan::run(context, input),
        PathTask::Optimize(input) => optimize::run(context, input),
    }
}
