//! Gaussian basis sets and core potentials: the embedded library, user files and fitting sets.

mod fitting;
mod harmonics;
mod library;
mod placed;
mod readers;
mod set;

pub use fitting::matching_fitting_set;
pub use harmonics::{Polynomial, angular_functions, cartesian_powers};
pub use library::{embedded, screening_charges};
pub use placed::{Basis, PlacedShell};
pub use readers::parse;
pub use set::{BasisSet, CoreTerm, ElementBasis, HIGHEST_MOMENTUM, MOMENTUM_LETTERS, Shell};
