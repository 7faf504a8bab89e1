//! From a system and its states to converged orbitals: which SCFs to run, in which order, and what
//! to try when one fails.

mod aufbau;
mod diradical;
mod driver;
mod ensemble;
mod filling;
mod frontier;
mod ground;
mod journal;
mod name;
mod pairs;
mod settings;
mod solution;
mod stability;

pub use diradical::Diradical;
pub use driver::Driver;
pub use ensemble::{EnsembleProblem, Solved};
pub use filling::{Ground, GroundProblem};
pub use journal::{Journal, Phase, SolveEvent, SolveRemark};
pub use name::{SolveName, Subject, Turn};
pub use settings::{FrontierRotation, ScfInput, Stability};
pub use solution::Solution;
