//! How much memory a molecular calculation needs, and how the rest is shared out.

use crate::error::{Error, ErrorKind, Result};
use crate::grid::BATCH;

const MEGABYTE: usize = 1 << 20;
/// The program, its libraries and their buffers.
const BASE_BYTES: usize = 30 * MEGABYTE;
const NUMBER_BYTES: usize = size_of::<f64>();
/// A grid point's coordinates, weight and owner.
const POINT_BYTES: usize = 40;
/// About how many basis functions matter in one batch of points, however large the molecule.
pub(super) const MOST_FUNCTIONS_IN_BATCH: usize = 700;
/// The fewest and the most orbitals from which an exchange matrix is formed at once.
const BATCH_ORBITALS: [usize; 2] = [6, 24];

/// The sizes that decide the memory.
#[derive(Debug, Clone, Default)]
pub struct Demand {
    pub functions: usize,
    /// Occupied orbitals and their groups, over all channels.
    pub occupied: usize,
    pub groups: usize,
    pub channels: usize,
    /// How many variations a response calculation carries at once.
    pub variations: usize,
    pub grid_points: usize,
    /// For each fitted interaction, its functions.
    pub fitting_functions: Vec<usize>,
    /// All integrals, and the part that a thread recomputes at a time.
    pub integral_bytes: usize,
    pub block_bytes: usize,
    /// What libcint holds.
    pub library_bytes: usize,
    /// Whether exchange is applied to all occupied orbitals.
    pub exchange: bool,
    pub reserve: Reserve,
}

/// The bytes that a task needs beside its SCFs: the least, and those for its full speed.
#[derive(Debug, Clone, Copy, Default)]
pub struct Reserve {
    pub least: usize,
    pub ample: usize,
}

/// The bytes for each use.
#[derive(Debug, Clone, Copy)]
pub struct Allotment {
    pub integrals: usize,
    /// Half-transformed integrals that are kept between two passes, over all interactions.
    pub kept: usize,
    /// Those of the orbitals whose exchange matrix is being formed.
    pub batch: usize,
    /// What is left for the task, which is no less than its least reserve.
    pub spare: usize,
    /// The expected peak of the whole process.
    pub peak: usize,
}

impl Demand {
    /// The functions of the largest fitting basis; 0 with exact integrals.
    fn fitted(&self) -> usize {
        self.fitting_functions.iter().copied().max().unwrap_or(0)
    }

    /// What cannot be recomputed or streamed. The counts of matrices and vectors are those that
    /// the solvers hold at their peak.
    fn fixed_bytes(&self) -> usize {
        let threads = rayon::current_num_threads();
        // Exact integrals need J and K of every group and variation in every thread.
        let per_group = if self.fitted() > 0 {
            7 + threads
        } else {
            6 + (2 + 2 * threads) * (1 + self.variations)
        };
        let matrices = self.functions.pow(2) * (14 + 6 * self.channels + self.groups * per_group);
        let history = self.functions * self.channels * self.occupied * (60 + 40 * self.variations);
        let metrics: usize = self.fitting_functions.iter().map(|functions| functions.pow(2)).sum();
        // The fitted pairs of occupied orbitals, which fill a triangle.
        let pair_bytes = if self.exchange {
            NUMBER_BYTES / 2 * self.fitted() * self.occupied.pow(2) * (1 + self.variations)
        } else {
            0
        };
        // Each thread has some six rows of points for every function and orbital in its batch.
        let rows = 6 * (self.functions.min(MOST_FUNCTIONS_IN_BATCH) + self.occupied);
        let thread_bytes = 2 * MEGABYTE + NUMBER_BYTES * BATCH * rows;
        BASE_BYTES
            + NUMBER_BYTES * (matrices + history + metrics)
            + pair_bytes
            + self.library_bytes
            + threads * thread_bytes
            + POINT_BYTES * self.grid_points
    }

    /// All half-transformed integrals, with a twentieth more for the panels' idle lanes.
    fn half_transformed_bytes(&self) -> usize {
        if !self.exchange {
            return 0;
        }
        let fitted: usize = self.fitting_functions.iter().sum();
        NUMBER_BYTES * fitted * self.functions * self.occupied * 21 / 20
    }

    /// Shares out `limit` bytes, or says how many the job needs.
    pub fn allot(&self, limit: usize) -> Result<Allotment> {
        let fixed = self.fixed_bytes();
        let per_orbital = NUMBER_BYTES * self.fitted() * self.functions;
        let exchanged = if self.exchange { self.occupied } else { self.groups - self.channels };
        let [least_batch, full_batch] =
            BATCH_ORBITALS.map(|orbitals| per_orbital * exchanged.min(orbitals));
        // Each thread holds the block that it is recomputing.
        let mut streaming =
            (rayon::current_num_threads() * self.block_bytes).min(self.integral_bytes);

        // The estimates are rough, so a job needs 15% more than them, and plans with 90%.
        let needed = (fixed + least_batch + streaming + self.reserve.least) * 23 / 20;
        if needed > limit {
            return Err(too_little(needed, limit));
        }
        let planned = limit / 10 * 9;
        let room = planned.saturating_sub(fixed + least_batch);
        let reserved =
            (room.saturating_sub(streaming) / 2).min(self.reserve.ample).max(self.reserve.least);
        let room = room.saturating_sub(reserved);

        // Half-transformed integrals come first: they are smaller, and spare a whole second pass.
        // They get up to half the room, or more if the integrals leave more.
        let half = room.saturating_sub(streaming) / 2;
        let beyond_integrals = room.saturating_sub(self.integral_bytes);
        let kept = self.half_transformed_bytes().min(half.max(beyond_integrals));
        let integrals = if room - kept >= self.integral_bytes {
            streaming = 0;
            self.integral_bytes
        } else {
            (room - kept).saturating_sub(streaming)
        };
        let left = room.saturating_sub(kept + integrals + streaming);
        let batch = full_batch.min(least_batch + left);
        let own = fixed + integrals + streaming + kept + batch;
        let spare = planned.saturating_sub(own).max(reserved);
        Ok(Allotment { integrals, kept, batch, spare, peak: own + reserved })
    }
}

fn too_little(needed: usize, limit: usize) -> Error {
    let [needed, limit] = [needed, limit].map(|bytes| bytes.div_ceil(MEGABYTE));
    let message =
        format!("this job needs at least {needed} MB of memory, and the limit is {limit} MB");
    Error::new(ErrorKind::Memory, message)
}
