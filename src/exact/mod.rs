//! Exact ensemble DFT: Lieb maximisation, the extraction of levels, and optimised potentials.
//!
//! Everything here sees a `System` and a set of one-body `Potentials`, so lattices and molecules
//! run the same code.

mod descent;
mod differences;
mod domain;
mod extraction;
mod ground_functional;
mod interacting;
mod kohn_sham;
mod levels;
mod lieb;
mod mean_field;
mod optimised;
mod potentials;
mod reduced;
mod weight_derivative;

pub use domain::representable;
pub use extraction::{Check, Extraction, Inverted};
pub use ground_functional::GroundFunctional;
pub use interacting::{Interacting, Roots};
pub use kohn_sham::{Filled, KohnSham, occupations, orbital_slope};
pub use lieb::Maximum;
pub use mean_field::MeanField;
pub use optimised::{Model, Optimised};
pub use potentials::Potentials;
