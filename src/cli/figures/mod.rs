//! `edft figures`: plots of the exact theory, with their data.

mod command;
mod correlation;
mod jobs;
mod mean_field;

pub use command::Figures;
