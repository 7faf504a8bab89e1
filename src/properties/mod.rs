//! What is measured on converged orbitals and densities.

mod character;
mod moments;

pub use character::{OrbitalCharacter, characters};
pub use moments::Moments;
