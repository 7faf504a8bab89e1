//! The levels of a radical, or of any other high-spin ground state.
//!
//! Each determinant g of the ground state has the closed shell's theory with its two spins kept
//! apart. Its single excitations have no definite spin, so the states are built from their
//! projections on one, which Λ takes back to the excitations without a change of length:
//!
//! ```text
//! H = Λᵀ [⊕_g A^g + c (G^g + L^g + T^g)] Λ + Δ
//! ```
//!
//! Δ is what that misses of the repulsion between the open shells. In first order, and for one
//! determinant, this is close to the spin-adapted Tamm–Dancoff form of Li and Liu.
//!
//! t and u are the open orbitals, which count both as holes and as particles. Start at `method.rs`.

mod channels;
mod configurations;
mod correlation;
mod describe;
mod determinant;
mod fock_space;
mod method;
mod multiplets;
mod shared;
mod singles;

pub use method::Sought;
pub use shared::{OpenShell, OpenShellMethod};

#[cfg(test)]
mod tests;
