//! The repulsion from four-index integrals, stored as far as the memory allows.

mod gradient;
mod matrices;

pub use matrices::ExactRepulsion;
