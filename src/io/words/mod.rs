//! The words for what tasks remark on, and for their progress.

mod exact;
mod paths;
mod point;
mod progress;
mod spectrum;
mod worded;

pub use paths::{change, optimization, scan};
pub use point::point;
pub use progress::{event, expected_time};
pub use worded::Worded;
