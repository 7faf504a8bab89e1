//! Relaxing the geometry of one state.

mod input;
mod intersection;
mod relax;
mod split;
mod surface;
mod value;

pub use input::OptimizeInput;
pub use relax::run;
pub use value::{Intersection, Optimization, OptimizationRemark, SymmetryKept, Waypoint};
