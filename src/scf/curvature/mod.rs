//! A model of the orbital Hessian, block by block, from the coupling operators F_g − F_k.
//!
//! Between groups g and k it is the map K → 2(Δ_kk K − K Δ_gg) with Δ = F_g − F_k. It never divides
//! by a difference of occupations. A single frontier orbital also gets its own two-electron
//! response, without which a particle would seem to repel itself.

mod block;
mod model;
mod preconditioner;

pub use model::{Curvature, largest_angle};
pub use preconditioner::Preconditioner;
