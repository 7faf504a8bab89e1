//! Floating-point operations and wall time: a kernel's, and the most that the machine can do.

use std::sync::Mutex;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::{Matrix, ranks};

/// The operations a second of matrix products on all threads and ranks, from a trial on one.
pub fn multiplication_rate() -> f64 {
    const SIZE: usize = 256;
    const TRIALS: usize = 5;
    let matrix = Matrix::ones((SIZE, SIZE));
    let seconds = |_| {
        let start = Instant::now();
        std::hint::black_box(matrix.dot(&matrix));
        start.elapsed().as_secs_f64()
    };
    let least = (0..TRIALS).map(seconds).fold(f64::INFINITY, f64::min);
    (2 * SIZE.pow(3) * rayon::current_num_threads() * ranks::count()) as f64 / least
}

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
