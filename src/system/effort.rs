//! How much work a molecule's ground state is, for a forecast of its time.
//!
//! All work is counted in the operations that a matrix product does in the same time.

use super::memory::{Allotment, Demand, MOST_FUNCTIONS_IN_BATCH, Route};
use crate::integrals::exchange_operations;
use crate::linalg::ranks;

/// To compute one integral, and to read it twice for a Coulomb matrix.
const COMPUTING: f64 = 600.0;
const READING: f64 = 60.0;
/// A direct Coulomb matrix takes this share of the time of computing all integrals.
const DIRECT_SHARE: f64 = 0.6;
/// To evaluate one basis function at one point.
const FUNCTION_VALUE: f64 = 200.0;
/// The mean pass takes these shares of a full one's time, since most are drafts.
const GRID_SHARE: f64 = 0.5;
const EXCHANGE_SHARE: f64 = 0.6;
const PASSES: f64 = 10.0;

impl Demand {
    pub fn ground_state_operations(&self, allotment: &Allotment) -> f64 {
        let numbers = |bytes: usize| (bytes / size_of::<f64>() * ranks::count()) as f64;
        let integrals = numbers(self.integral_bytes);
        let fitted = self.fitted() as f64;
        let exchange = |is_white: bool| {
            let of_interaction = |&fitted: &usize| {
                let sizes = [fitted, self.functions, self.occupied, 2 * self.pairs[0]];
                exchange_operations(sizes, is_white) as f64
            };
            let all: f64 = self.fitting_functions.iter().map(of_interaction).sum();
            if self.exchange { EXCHANGE_SHARE * all } else { 0.0 }
        };
        let (start, repulsion) = match allotment.route {
            // Most of the passes are in single precision, and half of the whitening.
            Route::White => (
                integrals * (COMPUTING + 0.75 * fitted),
                READING * integrals + 0.6 * exchange(true),
            ),
            // Each of the two sweeps of a pass recomputes what is not stored.
            Route::Raw => {
                let recomputed = numbers(self.integral_bytes.saturating_sub(allotment.integrals));
                let sweeps = READING * integrals + 2.0 * COMPUTING * recomputed;
                (COMPUTING * integrals, sweeps + exchange(false))
            }
            Route::Direct => (0.0, DIRECT_SHARE * COMPUTING * integrals),
            Route::Local => {
                let [near_fitted, near] = self.local_shares();
                let [rows, columns] = [near_fitted * fitted, near * self.functions as f64];
                let products = self.occupied as f64 * rows * columns * (rows + columns);
                (0.0, (DIRECT_SHARE + near) * COMPUTING * integrals + 2.0 * products)
            }
        };
        let values = (self.grid_points * self.functions.min(MOST_FUNCTIONS_IN_BATCH)) as f64;
        let grid = GRID_SHARE * values * (FUNCTION_VALUE + 4.0 * self.occupied as f64);
        start + PASSES * (repulsion + grid)
    }
}
