//! Files that other programs read.

pub mod cube;
pub mod fcidump;
pub mod molden;
mod orbitals;
pub mod qcschema;

pub use orbitals::{Orbitals, Source};
