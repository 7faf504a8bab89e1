//! How the outputs of a spectrum group its states.

use crate::io::schema::StateResult;
use crate::tasks::Job;
use crate::tasks::point::Series;

/// What the outputs call a state with more configurations than its method can describe.
pub const FLAG: &str = "multiconfigurational";

/// None for the ground state and for ions.
pub fn series_of(state: &StateResult) -> Option<Series> {
    Series::of(state.excitation_level, state.multiplicity)
}

pub fn excited(states: &[StateResult]) -> impl Iterator<Item = &StateResult> {
    states.iter().filter(|state| series_of(state).is_some())
}

pub fn is_flagged(state: &StateResult) -> bool {
    state.spectrum.multiconfigurational == Some(true)
}

pub fn is_confined(state: &StateResult) -> bool {
    state.spectrum.confined == Some(true)
}

/// Whether the job's method is the second-order one.
pub fn is_mixed(job: &Job) -> bool {
    job.spectrum().is_some_and(|input| input.second_order.is_some())
}
