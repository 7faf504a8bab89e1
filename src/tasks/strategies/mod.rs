//! Ways to choose the weights, each of which goes through a series of ensembles.

mod boltzmann;
mod interpolation;
mod on_the_way;

pub use boltzmann::boltzmann;
pub use interpolation::{interpolate, zero_weight};
