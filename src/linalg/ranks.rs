//! Sharing work among MPI ranks. Without the `mpi` feature there is one rank, and nothing here
//! does anything.
//!
//! Every rank runs the whole program. Sums whose order is not fixed all pass through `sum`, which
//! gives every rank the same bits, so the ranks take the same decisions without further messages.

use ndarray::{Array, Dimension};

/// This process among all that run the job.
#[derive(Clone, Copy)]
struct Place {
    rank: usize,
    count: usize,
    /// The ranks that share this one's memory, itself included.
    on_node: usize,
}

const ALONE: Place = Place { rank: 0, count: 1, on_node: 1 };

#[cfg(feature = "mpi")]
mod backend {
    use std::sync::OnceLock;

    use mpi::Threading;
    use mpi::collective::SystemOperation;
    use mpi::topology::SimpleCommunicator;
    use mpi::traits::{Communicator, CommunicatorCollectives};

    use super::{ALONE, Place};

    /// Bounds the copy that a sum needs, and keeps its length within MPI's 32-bit counts.
    const LONGEST_MESSAGE: usize = 1 << 20;

    static PLACE: OnceLock<Place> = OnceLock::new();

    /// Whether any thread may call MPI.
    static MULTIPLE: OnceLock<bool> = OnceLock::new();

    /// MPI ends when the value is dropped. Only the thread that calls this sends messages, but the
    /// one that answers signals may have to abort.
    pub fn start() -> impl Sized {
        let started = mpi::initialize_with_threading(Threading::Multiple);
        if let Some((universe, threading)) = &started {
            let world = universe.world();
            MULTIPLE.get_or_init(|| *threading == Threading::Multiple);
            PLACE.get_or_init(|| Place {
                rank: world.rank() as usize,
                count: world.size() as usize,
                on_node: world.split_shared(0).size() as usize,
            });
        }
        started
    }

    pub fn any_thread_may_abort() -> bool {
        MULTIPLE.get() == Some(&true)
    }

    pub(super) fn place() -> Place {
        PLACE.get().copied().unwrap_or(ALONE)
    }

    pub fn add_up(values: &mut [f64]) {
        for piece in values.chunks_mut(LONGEST_MESSAGE) {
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
    use super::{ALONE, Place};

    pub struct Alone;

    pub fn start() -> Alone {
        Alone
    }

    pub(super) fn place() -> Place {
        ALONE
    }

    pub fn add_up(_: &mut [f64]) {}

    pub fn abort(_: u8) {}

    pub fn any_thread_may_abort() -> bool {
        true
    }
}

pub use backend::start;

/// How many ranks run the job.
pub fn count() -> usize {
    backend::place().count
}

/// How many of them share this node.
pub fn on_node() -> usize {
    backend::place().on_node
}

/// The rank that reports and writes files.
pub fn is_first() -> bool {
    backend::place().rank == 0
}

/// Whether a task falls to this rank.
pub fn owns(task: usize) -> bool {
    task % count() == backend::place().rank
}

/// Replaces every number with its sum over the ranks.
pub fn sum_slice(values: &mut [f64]) {
    if count() > 1 {
        backend::add_up(values);
    }
}

/// Replaces every array with its sum over the ranks.
pub fn sum<'a, D: Dimension + 'a>(arrays: impl IntoIterator<Item = &'a mut Array<f64, D>>) {
    if count() == 1 {
        return;
    }
    for array in arrays {
        // All ranks must send their elements in the same order, whatever their layout.
        if let Some(values) = array.as_slice_mut() {
            sum_slice(values);
            continue;
        }
        let mut values: Vec<f64> = array.iter().copied().collect();
        sum_slice(&mut values);
        for (element, value) in array.iter_mut().zip(values) {
            *element = value;
        }
    }
}

/// The least of the ranks' values.
pub fn least(value: usize) -> usize {
    // Each rank fills its own slot, so that the sum is a list of all values.
    let mut all = vec![0.0; count()];
    all[backend::place().rank] = value as f64;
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

/// The same from another thread than the one that started MPI. Where the library forbids that, the
/// launcher ends the others once this process has gone.
pub fn abort_others_from_any_thread(status: u8) {
    if backend::any_thread_may_abort() {
        abort_others(status);
    }
}
