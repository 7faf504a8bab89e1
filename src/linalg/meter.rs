//! A kernel's floating-point operations and wall time, for the benchmarks.

use std::sync::Mutex;
use std::time::Instant;

use serde::{Deserialize, Serialize};

/// What a kernel has done so far.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Work {
    pub operations: f64,
    pub seconds: f64,
}

/// A running total that threads share.
#[derive(Default)]
pub struct Meter(Mutex<Work>);

impl Meter {
    /// Counts a call that began at `since` and has just ended.
    pub fn add(&self, operations: usize, since: Instant) {
        if let Ok(mut work) = self.0.lock() {
            work.operations += operations as f64;
            work.seconds += since.elapsed().as_secs_f64();
        }
    }

    /// None if the kernel has not run.
    pub fn read(&self) -> Option<Work> {
        self.0.lock().ok().map(|work| *work).filter(|work| work.seconds > 0.0)
    }
}
