//! How the outputs of a spectrum group its states.

use crate::io::schema::StateResult;

/// What the outputs call a state that one configuration cannot describe.
pub const FLAG: &str = "multiconfigurational";

#[derive(Clone, Copy, PartialEq)]
pub enum Excitation {
    Singlet,
    Triplet,
    Double,
}

impl Excitation {
    /// None for the ground state and for ions.
    pub fn of(state: &StateResult) -> Option<Self> {
        match (state.excitation_level, state.multiplicity) {
            (0, _) => None,
            (2, _) => Some(Self::Double),
            (_, 3) => Some(Self::Triplet),
            _ => Some(Self::Singlet),
        }
    }
}

pub fn excited(states: &[StateResult]) -> impl Iterator<Item = &StateResult> {
    states.iter().filter(|state| Excitation::of(state).is_some())
}

pub fn is_flagged(state: &StateResult) -> bool {
    state.spectrum.multiconfigurational == Some(true)
}

pub fn is_confined(state: &StateResult) -> bool {
    state.spectrum.confined == Some(true)
}
