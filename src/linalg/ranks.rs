//! Sharing work among MPI ranks. Without the `mpi` feature there is one rank, and nothing here does anything.
//!
//! Every rank runs the whole program. Sums whose order is not fixed all pass through `sum`, which gives every rank the
//! same bits, so the ranks take the same decisions without further messages.

use ndarray::{Array, Dimension};

#[cfg(feature = "mpi")]
mod backend {
    use std::sync::OnceLock;

    use mpi::collective::SystemOperation;
    use mpi::topology::SimpleCommunicator;
    use mpi::traits::{Communicator, CommunicatorCollectives};

    static PLACE: OnceLock<[usize; 2]> = OnceLock::new();

    /// MPI ends when the value is dropped. Only the thread that calls this sends messages.
    pub fn start() -> impl Sized {
        let universe =
            mpi::initialize_with_threading(mpi::Threading::Funneled).map(|(universe, _)| universe);
        if let Some(world) = universe.as_ref().map(|universe| universe.world()) {
            PLACE.get_or_init(|| [world.rank() as usize, world.size() as usize]);
        }
        universe
    }

    pub fn place() -> [usize; 2] {
        PLACE.get().copied().unwrap_or([0, 1])
    }

    pub fn add_up(values: &mut [f64]) {
        for piece in values.chunks_mut(1 << 20) {
            SimpleCommunicator::world().all_reduce_into(
                &piece.to_vec()[..],
                piece,
                SystemOperation::sum(),
            );
        }
    }

    pub fn abort(status: u8) {
        SimpleCommunicator::world().abort(status.into())
    }
}

#[cfg(not(feature = "mpi"))]
mod backend {
    pub struct Alone;

    pub fn start() -> Alone {
        Alone
    }

    pub fn place() -> [usize; 2] {
        [0, 1]
    }

    pub fn add_up(_: &mut [f64]) {}

    pub fn abort(_: u8) {}
}

pub use backend::start;

pub fn count() -> usize {
    backend::place()[1]
}

/// The rank that reports and writes files.
pub fn is_first() -> bool {
    backend::place()[0] == 0
}

/// Whether a task falls to this rank.
pub fn owns(task: usize) -> bool {
    task % count() == backend::place()[0]
}

/// Replaces every number with its sum over the ranks.
pub fn sum_slice(values: &mut [f64]) {
    if count() > 1 {
        backend::add_up(values);
    }
}

pub fn sum<'a, D: Dimension + 'a>(arrays: impl IntoIterator<Item = &'a mut Array<f64, D>>) {
    for array in arrays.into_iter().filter(|_| count() > 1) {
        if !array.is_standard_layout() {
            *array = array.as_standard_layout().into_owned();
        }
        sum_slice(array.as_slice_mut().unwrap_or_default());
    }
}

/// The least of the ranks' values.
pub fn least(value: usize) -> usize {
    let mut all: Vec<f64> =
        (0..count()).map(|rank| if owns(rank) { value as f64 } else { 0.0 }).collect();
    sum_slice(&mut all);
    all.into_iter().fold(f64::INFINITY, f64::min) as usize
}

/// No rank goes on before all have come this far.
pub fn meet() {
    least(0);
}

/// Ends all ranks after a failure that the others may not share, and would wait on for ever.
pub fn abort_others(status: u8) {
    if count() > 1 {
        backend::abort(status);
    }
}
