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
use crate::error::Result;
use crate::job::{ExactInput, Theory};

pub fn dry_run(context: &mut Context, input: &ExactInput) -> Result<()> {
    system(context, input, false).map(drop)
}

pub fn run(context: &mut Context, input: &ExactInput) -> Result<()> {
    let system = context.timed("integrals", |context| system(context, input, true))?;
    let setting = Setting::new(context.job, input, &*system, context.memory)?;
    match input.theory {
        Theory::Exact => inversion::run(context, &setting)?,
        Theory::MeanField => mean_field::run(context, &setting)?,
        Theory::Oep | Theory::GsEc | Theory::GsIc => optimised::run(context, &setting)?,
    }
    context.results.take_differences();
    Ok(())
}

fn system(context: &mut Context, input: &ExactInput, integrals: bool) -> Result<Box<dyn crate::system::System>> {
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
        context.results.provenance.retain(|key, _| key != "exact_exchange" && key != "long_range_exchange");
    }
    system
}
