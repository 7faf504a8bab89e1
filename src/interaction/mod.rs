//! Configurations that interact.

pub mod ranking;
pub mod reks;
pub mod second_order;
