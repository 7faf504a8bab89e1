//! The table, the plot and the equivalent inputs of `edft spectrum`.

mod bands;
mod equivalent;
mod excitation;
mod ions;
mod stamped;
mod summary;

pub use summary::PART;
