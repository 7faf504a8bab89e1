//! The low states of a molecule, found without naming an orbital.

mod converge;
mod ground;
mod input;
mod pure_states;
mod search;
mod value;

pub use ground::orbitals;
pub use input::SpectrumInput;
pub use pure_states::run;
pub use value::{Spectrum, SpectrumRemark};
