//! An energy as a function of the atoms' positions.

use super::quasi_newton::Sample;
use crate::error::{Error, Result};
use crate::molecule::Positions;

/// What a surface gives at one geometry.
pub enum Reading<Stop> {
    Found(Stop),
    /// There is no energy here, but there may be nearby.
    Failed(Error),
    /// The surface has become another one, on which the earlier energies no longer hold.
    Changed,
}

/// An error from any method ends the walk across it.
pub trait Surface {
    /// A sample, with whatever else the surface computed there.
    type Stop: AsRef<Sample>;

    /// The energy and gradient at the next geometry of the walk.
    fn sample(&mut self, positions: &Positions) -> Result<Reading<Self::Stop>>;

    /// The same at a geometry beside the walk, as for a second derivative.
    fn probe(&mut self, positions: &Positions) -> Result<Reading<Self::Stop>> {
        self.sample(positions)
    }

    /// The walk goes on from here.
    fn accept(&mut self, _stop: &Self::Stop) {}

    /// The walk tries a shorter step after this failure.
    fn retreat(&mut self, _cause: &Error) {}
}
