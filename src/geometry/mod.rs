//! The shape of a molecule: its bonds and internal coordinates, and steps in them.

mod alignment;
mod bonds;
mod internals;
mod optimizer;
mod primitives;
pub mod quasi_newton;
mod redundant;
pub mod rigid;
mod seam;
mod surface;

pub use alignment::best_rotation;
pub use bonds::Bonds;
pub use internals::forces;
pub use optimizer::{Descent, Escape, Optimizer};
pub use seam::{Crossing, Seam};
pub use surface::{Reading, Surface};
