//! How much memory a molecular calculation needs, and how the rest is shared out.

use crate::error::{Error, ErrorKind, Result};

const MEGABYTE: usize = 1 << 20;
/// The program, its libraries and their buffers.
const BASE_BYTES: usize = 40 * MEGABYTE;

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

/// The bytes for stored integrals and for half-transformed ones.
#[derive(Debug, Clone, Copy)]
pub struct Allotment {
    pub integrals: usize,
    pub working: usize,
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
        let per_group = if self.fitted() > 0 { 7 + threads } else { 6 + (2 + 2 * threads) * (1 + self.variations) };
        let matrices = square * (14 + 6 * self.channels + self.groups * per_group);
        let history = 8 * self.functions * self.channels * self.occupied * (60 + 40 * self.variations);
        let metrics: usize = self.fitting_functions.iter().map(|functions| 8 * functions * functions).sum();
        let pairs =
            4 * self.fitted() * self.occupied * self.occupied * (1 + self.variations) * usize::from(self.exchange);
        let batches = threads * (2 * MEGABYTE + 8 * 128 * 6 * (self.functions.min(700) + self.occupied));
        BASE_BYTES + matrices + history + metrics + pairs + batches + 40 * self.grid_points
    }

    /// The half-transformed integrals of some orbitals.
    fn working_bytes(&self, orbitals: usize) -> usize {
        8 * self.fitted() * self.functions * orbitals * if self.exchange { 21 } else { 2 } / 20
    }

    /// Half-transformed integrals come first, up to half the room: they are smaller, and spare a whole second pass.
    pub fn allot(&self, limit: usize) -> Result<Allotment> {
        let (fixed, least_working) = (self.fixed_bytes(), self.working_bytes(6.min(self.occupied)));
        let streaming = rayon::current_num_threads() * self.block_bytes;
        let needed = (fixed + least_working + streaming.min(self.integral_bytes)) * 11 / 10;
        if needed > limit {
            let [needed, limit] = [needed, limit].map(|bytes| bytes.div_ceil(MEGABYTE));
            let message = format!("this job needs at least {needed} MB of memory, and the limit is {limit} MB");
            return Err(Error::new(ErrorKind::Memory, message));
        }
        let room = limit * 19 / 20 - fixed;
        let reserved = self.working_bytes(self.occupied).min(room / 2).max(least_working);
        let (integrals, streaming) = match room - reserved >= self.integral_bytes {
            true => (self.integral_bytes, 0),
            false => ((room - reserved).saturating_sub(streaming), streaming),
        };
        let working = room.saturating_sub(integrals + streaming).min(self.working_bytes(self.occupied));
        Ok(Allotment { integrals, working, peak: fixed + integrals + streaming + working })
    }
}
