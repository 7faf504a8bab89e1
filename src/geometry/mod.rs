//! The shape of a molecule: its bonds and internal coordinates, and steps in them.

mod alignment;
mod internals;
mod primitives;
pub mod quasi_newton;
pub mod rigid;

pub use alignment::best_rotation;
pub use internals::{Internals, forces};
