//! The low states of a molecule, found without naming an orbital.

mod converge;
mod describe;
mod findings;
mod ground;
mod input;
mod method;
mod pure_states;
mod search;
mod second_order;

pub use ground::orbitals;
pub use input::{MOST_OF_A_KIND, SecondOrderInput, SpectrumInput};
pub use method::{on_curves, run};
pub use second_order::reserve;
