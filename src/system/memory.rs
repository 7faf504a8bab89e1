//! How much memory a molecular calculation needs, and how the rest is shared out.

use crate::error::{Error, ErrorKind, Result};

const MEGABYTE: usize = 1 << 20;
/// The program, its libraries and their buffers.
const BASE_BYTES: usize = 30 * MEGABYTE;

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
    pub exchange: bool,
}

/// The bytes for each use.
#[derive(Debug, Clone, Copy)]
pub struct Allotment {
    pub integrals: usize,
    /// Half-transformed integrals that are kept between two passes, over all interactions.
    pub kept: usize,
    /// Those of the orbitals whose exchange matrix is being formed.
    pub batch: usize,
    /// The expected peak of the whole process.
    pub peak: usize,
}

impl Demand {
    fn fitted(&self) -> usize {
        self.fitting_functions.iter().copied().max().unwrap_or(0)
    }

    /// What cannot be recomputed or streamed.
    fn fixed_bytes(&self) -> usize {
        let threads = rayon::current_num_threads();
        let square = 8 * self.functions * self.functions;
        let per_group = if self.fitted() > 0 {
            7 + threads
        } else {
            6 + (2 + 2 * threads) * (1 + self.variations)
        };
        let matrices = square * (14 + 6 * self.channels + self.groups * per_group);
        let history =
            8 * self.functions * self.channels * self.occupied * (60 + 40 * self.variations);
        let metrics: usize =
            self.fitting_functions.iter().map(|functions| 8 * functions * functions).sum();
        let pairs = 4
            * self.fitted()
            * self.occupied
            * self.occupied
            * (1 + self.variations)
            * usize::from(self.exchange);
        let batches =
            threads * (2 * MEGABYTE + 8 * 128 * 6 * (self.functions.min(700) + self.occupied));
        BASE_BYTES + matrices + history + metrics + pairs + batches + 40 * self.grid_points
    }

    /// Half-transformed integrals come first, up to half the room: they are smaller, and spare a whole second pass.
    pub fn allot(&self, limit: usize) -> Result<Allotment> {
        let per_orbital = 8 * self.fitted() * self.functions;
        let exchanged = if self.exchange { self.occupied } else { self.groups - self.channels };
        let [least_batch, full_batch] =
            [6, 18].map(|orbitals| per_orbital * exchanged.min(orbitals));
        let (fixed, streaming) = (
            self.fixed_bytes(),
            (rayon::current_num_threads() * self.block_bytes).min(self.integral_bytes),
        );
        let needed = (fixed + least_batch + streaming) * 23 / 20;
        if needed > limit {
            let [needed, limit] = [needed, limit].map(|bytes| bytes.div_ceil(MEGABYTE));
            let message = format!(
                "this job needs at least {needed} MB of memory, and the limit is {limit} MB"
            );
            return Err(Error::new(ErrorKind::Memory, message));
        }
        let room = (limit / 10 * 9).saturating_sub(fixed + least_batch);
        let all_kept = 8
            * self.fitting_functions.iter().sum::<usize>()
            * self.functions
            * self.occupied
            * usize::from(self.exchange)
            * 21
            / 20;
        let kept = all_kept
            .min(room.saturating_sub(streaming) / 2)
            .max(all_kept.min(room.saturating_sub(self.integral_bytes)));
        let (integrals, streaming) = match room - kept >= self.integral_bytes {
            true => (self.integral_bytes, 0),
            false => ((room - kept).saturating_sub(streaming), streaming),
        };
        let batch = full_batch.min(least_batch + room.saturating_sub(kept + integrals + streaming));
        Ok(Allotment { integrals, kept, batch, peak: fixed + integrals + streaming + kept + batch })
    }
}
