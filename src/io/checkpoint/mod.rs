//! Checkpoints: a job with everything that has been computed for it, in one HDF5 file.

mod contents;
mod datasets;
mod layout;
mod storage;
mod version_1;

pub use contents::Checkpoint;
pub use storage::previous;
