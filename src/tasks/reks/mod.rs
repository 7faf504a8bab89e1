//! One REKS calculation: its active orbitals, their minimum, and the states on them.

mod course;
mod levels;
mod respond;

pub use course::run;
