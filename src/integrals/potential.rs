//! Integrals that the exact theory needs.
