//! One calculation, by whichever way its weights are chosen.

use super::calculation::{Calculation, Strategy};
use super::point::{self, Point};
use super::series::Series;
use super::session::Session;
use super::{exact, reks, strategies};
use crate::error::Result;
use crate::orbitals::Start;

pub fn calculate(session: &Session, calculation: &Calculation, start: Start) -> Result<Point> {
    let strategy = match calculation.strategy {
        Strategy::Weights | Strategy::PureStates => {
            return at_given_weights(session, calculation, start);
        }
        Strategy::ZeroWeight => strategies::zero_weight,
        Strategy::Lim => strategies::interpolate,
        Strategy::Boltzmann => strategies::boltzmann,
    };
    let series = Series::of_weights(session, &at_given_weights, start);
    series.with_one_choice(|series| strategy(series, calculation).map(Some))
}

fn at_given_weights(session: &Session, calculation: &Calculation, start: Start) -> Result<Point> {
    match (&calculation.exact, &calculation.reks) {
        (Some(input), _) => exact::run(session, calculation, start, input),
        (_, Some(input)) => reks::run(session, calculation, start, input),
        _ => point::self_consistent(session, calculation, start),
    }
}
