//! States, weights and the extraction formula; and the form of an ensemble's energy.

mod ensemble;
mod expression;
mod grouped;
mod layout;
mod overlap;
mod pairing;
mod state;

pub use ensemble::{Ensemble, Kind};
pub use expression::{Couplings, Expression, LocalTerm};
pub use grouped::{Grouped, Variation};
pub use layout::Layout;
pub use overlap::SpinFunction;
pub use pairing::{PairFunction, Pairing};
pub use state::{Configuration, SPIN_NAMES, State};
