//! Exact ensemble DFT: full CI, Lieb maximisation and optimised effective potentials.
//!
//! Everything here sees a `System` and a set of one-body `Potentials`, so lattices and molecules run the same code.

mod descent;
mod ground_functional;
mod interacting;
mod kohn_sham;
mod levels;
mod lieb;
mod mean_field;
mod optimised;
mod potentials;
mod space;

pub use ground_functional::GroundFunctional;
pub use interacting::{Eigenstate, Interacting, Roots};
pub use kohn_sham::{Filled, KohnSham, Orbitals, occupations, orbital_slope};
pub use lieb::{Maximum, representable};
pub use mean_field::MeanField;
pub use optimised::{Model, Optimised};
pub use potentials::Potentials;
pub use space::Spin;
