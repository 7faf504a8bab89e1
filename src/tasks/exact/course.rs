//! From a calculation to the theory that it asks for.

use super::input::{ExactInput, Theory};
use super::setting::Setting;
use super::{inversion, mean_field, optimised, size};
use crate::error::{ErrorKind, Result};
use crate::orbitals::Start;
use crate::solve::Phase;
use crate::tasks::calculation::Calculation;
use crate::tasks::point::{Built, ExactRemark, Plan, Point, Remark};
use crate::tasks::session::Session;

/// A default regularisation is raised by this factor at a time, and to at most `SMOOTHEST`.
const SMOOTHING: f64 = 10.0;
const SMOOTHEST: f64 = 1e-2;

/// The integrals get the memory that the diagonalisations leave.
pub fn plan(calculation: &Calculation, input: &ExactInput, memory: usize) -> Result<Plan> {
    let bytes = size::check(calculation, input, &size::expected_spins(calculation, input), memory)?;
    let mut plan = Plan::new(calculation, Start::default(), memory - bytes)?;
    *plan.summary.estimated_memory_bytes.get_or_insert(0) += bytes;
    Ok(plan)
}

pub fn run(
    session: &Session,
    calculation: &Calculation,
    start: Start,
    input: &ExactInput,
) -> Result<Point> {
    let plan = session.timed(Phase::Integrals, || plan(calculation, input, session.memory))?;
    let Built { system, method, mut point, .. } = plan.build(session)?;
    let mut input = input.clone();
    loop {
        let setting = Setting::new(session, calculation, &input, &*system, &method);
        let outcome = match input.theory {
            Theory::Exact => inversion::run(&setting, point.clone()),
            Theory::MeanField => mean_field::run(&setting, point.clone()),
            Theory::Oep | Theory::GsEc | Theory::GsIc => {
                optimised::run(&setting, start, point.clone())
            }
        };
        let can_smooth = input.may_smooth && input.regularisation < 0.5 * SMOOTHEST;
        if !can_smooth
            || !outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Convergence)
        {
            return outcome;
        }
        input.regularisation *= SMOOTHING;
        point.remarks.push(Remark::Exact(ExactRemark::RegularisationRaised));
        session.publish(point.clone());
    }
}
