//! Solvers that find the stationary orbitals of an `Energy`.
//!
//! The coupling operator with DIIS goes first. If it stalls, a trust-region method takes over for
//! minima and a Newton–Krylov method for saddle points.

mod canonical;
mod curvature;
mod diis;
mod goal;
mod newton;
mod screening;
mod solver;
mod stability;
mod state;

pub use canonical::{Canonical, canonicalise};
pub use curvature::{Curvature, Preconditioner};
pub use goal::{Aim, Goal};
pub use solver::{Observer, Solver};
pub use state::{Iteration, Reached, SolverState, Stage};
