//! A small configuration interaction among improved virtual orbitals. It ranks the configurations
//! that are worth converging, and tells which states need more than one.

mod candidates;
mod space;

pub use candidates::Candidate;
pub use space::{Excited, HoleOrbitals, Space, low_holes};
