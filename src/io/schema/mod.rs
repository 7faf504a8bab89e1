//! The records that files hold. Their shape is fixed, so that the program's own types can change.

pub mod job;
mod spelling;
mod status;

pub use spelling::spelling;
pub use status::Status;
