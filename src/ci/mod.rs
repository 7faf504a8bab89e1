//! Full configuration interaction (CI), in spin-adapted functions and by dense diagonalisation.

mod sector;
mod space;
mod spin;
mod strings;

pub use sector::{FullCi, Sector, degeneracy};
pub use spin::Spin;
