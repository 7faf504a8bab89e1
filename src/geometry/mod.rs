//! The shape of a molecule: its bonds and internal coordinates, and steps in them.

mod alignment;
mod bonds;
mod internals;
mod primitives;
pub mod quasi_newton;
mod redundant;
pub mod rigid;

pub use alignment::best_rotation;
pub use bonds::Bonds;
pub use internals::{Internals, forces};
