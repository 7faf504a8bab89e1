//! From a spectrum's input to its method.

use super::input::SpectrumInput;
use super::second_order::Singlets;
use super::{pure_states, second_order};
use crate::error::Result;
use crate::orbitals::Start;
use crate::tasks::calculation::Calculation;
use crate::tasks::point::Point;
use crate::tasks::session::Session;

/// The ground state's calculation, with the other levels after its own, by energy.
pub fn run(
    session: &Session,
    calculation: &Calculation,
    start: Start,
    input: &SpectrumInput,
) -> Result<Point> {
    with(session, calculation, start, input, Singlets::Singles)
}

/// The same at one point of a scan, where a singlet may turn into a double.
pub fn on_curves(
    session: &Session,
    calculation: &Calculation,
    start: Start,
    input: &SpectrumInput,
) -> Result<Point> {
    with(session, calculation, start, input, Singlets::Lowest)
}

fn with(
    session: &Session,
    calculation: &Calculation,
    start: Start,
    input: &SpectrumInput,
    singlets: Singlets,
) -> Result<Point> {
    match &input.second_order {
        Some(method) => second_order::run(session, calculation, start, (input, method), singlets),
        None => pure_states::run(session, calculation, start, input),
    }
}
