//! Jobs that vary a local potential: the exact theory, optimised potentials, and functionals at a given density.

mod eigenstates;
mod inversion;
mod mean_field;
mod models;
mod optimised;
mod real_space;
mod rows;
mod setting;
mod size;

use setting::Setting;

use super::{Context, setup};
use crate::error::{ErrorKind, Result};
use crate::job::{ExactInput, Theory};
use crate::system::System;

/// The most that a default regularisation is raised to.
const SMOOTHEST: f64 = 1e-2;

pub fn dry_run(context: &mut Context, input: &ExactInput) -> Result<()> {
    system(context, input, false).map(drop)
}

pub fn run(context: &mut Context, input: &ExactInput) -> Result<()> {
    let system = context.timed("integrals", |context| system(context, input, true))?;
    let mut input = input.clone();
    loop {
        match solve(context, &input, &*system) {
            Err(error)
                if error.kind() == ErrorKind::Convergence
                    && input.may_smooth
                    && input.regularisation < 0.5 * SMOOTHEST =>
            {
                input.regularisation *= 10.0;
                context
                    .results
                    .warn("the basis cannot give the density with the default regularisation, which was raised");
            }
            outcome => return outcome,
        }
    }
}

fn solve(context: &mut Context, input: &ExactInput, system: &dyn System) -> Result<()> {
    let setting = Setting::new(context.job, input, system, context.memory)?;
    match input.theory {
        Theory::Exact => inversion::run(context, &setting)?,
        Theory::MeanField => mean_field::run(context, &setting)?,
        Theory::Oep | Theory::GsEc | Theory::GsIc => optimised::run(context, &setting)?,
    }
    context.results.take_differences();
    Ok(())
}

fn system(context: &mut Context, input: &ExactInput, integrals: bool) -> Result<Box<dyn System>> {
    let (job, limit) = (context.job, context.memory);
    let bytes = size::check(job, input, &size::expected_spins(job, input), limit)?;
    context.memory -= bytes;
    let system = setup::system(context, &setting::method(job, input)?, integrals);
    context.memory = limit;
    if let Some(summary) = &mut context.results.system {
        *summary.estimated_memory_bytes.get_or_insert(0) += bytes;
    }
    if input.theory != Theory::MeanField {
        // The SCF's share of exact exchange says nothing about these functionals.
        context
            .results
            .provenance
            .retain(|key, _| key != "exact_exchange" && key != "long_range_exchange");
    }
    system
}
