//! Excited states that mix.

pub mod ranking;
