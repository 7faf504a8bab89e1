//! Files that other programs read.

pub mod cube;
pub mod fcidump;
pub mod molden;
mod orbitals;
pub mod qcschema;
mod selection;
mod source;

pub use orbitals::Orbitals;
pub use source::Source;
