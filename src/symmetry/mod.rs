//! Point groups, Mulliken labels, and orbitals adapted to them.

mod adapted;
mod characters;
mod frame;
mod group;
mod operations;

pub use adapted::{AdaptedOrbital, Symmetry, shell_rotations};
pub use group::PointGroup;
pub use operations::TOLERANCE_ANGSTROM;

/// An orthogonal map of space.
type Operation = glam::DMat3;
