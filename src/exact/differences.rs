//! Derivatives by finite differences, of a function whose domain may end nearby on either side.
//!
//! The quotients (f(h) − f(0))/h are taken at h, −h, h/2, −h/2, …, wherever f exists, and are
//! extrapolated to h = 0 by Bulirsch and Stoer's rational functions. As in Ridders's method, the
//! result is the entry of the tableau that agrees best with its parents.

use itertools::izip;

use crate::linalg::Vector;

/// The longest step, short enough for one Newton search to cover it. As a power of two, it
/// is added to a weight without rounding.
const FIRST_STEP: f64 = 1.0 / 256.0;
/// A shorter step leaves too few digits in a quotient.
const LAST_STEP: f64 = 1e-9;
/// An error, in units of the function's rounding error, that no shorter step need improve on.
const GOOD_ENOUGH: f64 = 3e5;
/// The most quotients that one extrapolation uses.
const MOST_QUOTIENTS: usize = 12;

/// The derivative of each component, with an estimate of its error, which may be infinite.
#[derive(Clone)]
pub struct Derivative {
    pub value: Vector,
    pub error: Vector,
}

impl Derivative {
    pub fn zeros(components: usize) -> Self {
        Self { value: Vector::zeros(components), error: Vector::zeros(components) }
    }

    pub fn scaled_add(&mut self, factor: f64, other: &Self) {
        self.value.scaled_add(factor, &other.value);
        self.error.scaled_add(factor.abs(), &other.error);
    }
}

/// The derivative at 0, where the function is `centre` with the rounding errors `noise`.
/// At the step `edge`, which may be infinite, it ends like √(edge − h).
pub fn differentiate(
    function: impl Fn(f64) -> Option<Vector>,
    centre: &Vector,
    noise: &Vector,
    edge: f64,
) -> Derivative {
    let mut tableaus: Vec<Tableau> = noise.iter().map(|&noise| Tableau::new(noise)).collect();
    let mut length = FIRST_STEP;
    while length > LAST_STEP && tableaus.iter().any(|tableau| tableau.may_gain_from(length)) {
        for step in [length, -length] {
            let Some(values) = function(step) else { continue };
            // In t = 2 edge (1 − √(1 − h/edge)) the root is gone, and dt/dh = 1 at 0. So the steps
            // can stay long near an edge, where short ones would drown in rounding errors.
            let step = 2.0 * step / (1.0 + (1.0 - step / edge).max(0.0).sqrt());
            for (tableau, value, centre) in izip!(&mut tableaus, &values, centre) {
                tableau.add(step, (value - centre) / step);
            }
        }
        length /= 2.0;
    }
    Derivative {
        value: tableaus.iter().map(|tableau| tableau.best).collect(),
        error: tableaus.iter().map(|tableau| tableau.error).collect(),
    }
}

/// The extrapolation of one component.
struct Tableau {
    noise: f64,
    steps: Vec<f64>,
    /// Entry k is extrapolated from the latest k + 1 quotients.
    row: Vec<f64>,
    best: f64,
    error: f64,
}

impl Tableau {
    fn new(noise: f64) -> Self {
        Self { noise, steps: Vec::new(), row: Vec::new(), best: 0.0, error: f64::INFINITY }
    }

    fn may_gain_from(&self, length: f64) -> bool {
        self.error > self.noise * GOOD_ENOUGH.max(1.0 / length)
    }

    fn add(&mut self, step: f64, quotient: f64) {
        let mut row = vec![quotient];
        let mut best = 0.0;
        let mut least_error = f64::INFINITY;
        for (order, earlier) in self.steps.iter().rev().take(MOST_QUOTIENTS - 1).enumerate() {
            // T = a + (a − b) / [(h'/h) (1 − (a − b)/(a − c)) − 1], with the parents a and b,
            // their common parent c, and the earliest step h'.
            let newer = row[order];
            let older = self.row[order];
            let common = if order == 0 { 0.0 } else { self.row[order - 1] };
            let difference = newer - older;
            let divisor = earlier / step * (1.0 - difference / (newer - common)) - 1.0;
            let correction = difference / divisor;
            // Where the parents agree to the last digit, the formula is 0/0.
            let entry = if correction.is_finite() { newer + correction } else { newer };
            row.push(entry);

            // The quotients at h and −h alone agree for any odd function, which proves nothing.
            let disagreement = (entry - newer).abs().max((entry - older).abs());
            let error = disagreement + self.noise / step.abs();
            if order > 0 && error < least_error {
                best = entry;
                least_error = error;
            }
        }

        // Steps much longer than the function's own scale can agree on a wrong limit. Where a
        // shorter one contradicts them, their error is at least the contradiction.
        self.error = self.error.max((self.best - best).abs() - least_error);
        if least_error < self.error {
            self.best = best;
            self.error = least_error;
        }
        self.steps.push(step);
        self.row = row;
    }
}
