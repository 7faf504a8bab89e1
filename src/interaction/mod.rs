//! Configurations that interact.

pub mod ranking;
pub mod second_order;
