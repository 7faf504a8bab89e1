//! Calculations that vary a local potential: the exact theory, optimised potentials, and
//! functionals at a given density.

mod course;
mod eigenstates;
mod input;
mod inversion;
mod kohn_sham;
mod mean_field;
mod models;
mod optimised;
mod real_space;
mod setting;
mod size;

pub use course::{plan, run};
pub use input::{Density, ExactInput, Theory};
