//! How much work a molecule's ground state is, for a forecast of its time.
//!
//! All work is counted in the operations that a matrix product does in the same time.

use super::memory::{Allotment, Demand, MOST_FUNCTIONS_IN_BATCH};

/// To compute one integral, and to read it twice for a Coulomb matrix.
const COMPUTING: f64 = 600.0;
const READING: f64 = 60.0;
/// To evaluate one basis function at one point.
const FUNCTION_VALUE: f64 = 200.0;
/// The mean pass takes this share of the full grid's time, since most are on the draft.
const GRID_SHARE: f64 = 0.5;
const PASSES: f64 = 10.0;

impl Demand {
    pub fn ground_state_operations(&self, allotment: &Allotment) -> f64 {
        let [functions, occupied] = [self.functions, self.occupied].map(|count| count as f64);
        let numbers = |bytes: usize| (bytes / size_of::<f64>()) as f64;
        let integrals = numbers(self.integral_bytes);
        let recomputed = numbers(self.integral_bytes.saturating_sub(allotment.integrals));

        // Each of the two sweeps of a pass recomputes what is not stored.
        let mut pass = READING * integrals + 2.0 * COMPUTING * recomputed;
        for &fitted in self.fitting_functions.iter().filter(|_| self.exchange) {
            // The half-transformation, two products with its result, and the metric's solve.
            let half = 4.0 * integrals / self.fitting_functions.len() as f64;
            pass +=
                occupied * (half + fitted as f64 * occupied * (4.0 * functions + fitted as f64));
        }
        let values = (self.grid_points * self.functions.min(MOST_FUNCTIONS_IN_BATCH)) as f64;
        pass += GRID_SHARE * values * (FUNCTION_VALUE + 4.0 * occupied);
        COMPUTING * integrals + PASSES * pass
    }
}
