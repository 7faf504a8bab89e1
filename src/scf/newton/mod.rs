//! The second-order stages. Both take steps of bounded length within a Krylov subspace of the true
//! Hessian.
//!
//! The trust-region method lowers the energy. The saddle-point method lowers the preconditioned
//! residual, so it holds on to whichever stationary point is near.

mod stage;
mod steps;
