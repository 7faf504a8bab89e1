//! The lowest point at which two states meet, by Newton steps on a Lagrangian.
//!
//! Near a geometry the two levels are Ē ± |c + Bᵀx|, where c is half their gap. B has a column for
//! half the gradient of the gap, and one for their coupling if they have one. A step brings
//! c + Bᵀx to zero, and lowers Ē along the seam that is left.

use itertools::Itertools;
use ndarray::{Axis, array, aview1};

use super::internals::{Internals, forces};
use super::optimizer::Optimizer;
use super::quasi_newton::{self, Sample};
use crate::linalg::{Matrix, Vector, eigh, largest, norm};
use crate::molecule::Positions;

/// Two levels meet below this gap, in Eh.
const MEETING: f64 = 2e-5;
/// Limits on the change of a bond or angle in one step, in bohr or radians. Every step is kept, and
/// the seam's curvature opens the gap after any, so the radius must not vanish.
const FIRST_TRUST: f64 = 0.2;
const WIDEST_TRUST: f64 = 0.3;
const NARROWEST_TRUST: f64 = 0.02;
/// The radius halves below, and grows above, these ratios of the true to the predicted gain.
const POOR_STEP: f64 = 0.1;
const GOOD_STEP: f64 = 0.7;
/// The merit is Ē + μ|c|, with μ this many times the Lagrange multipliers, or times one.
const PENALTY: f64 = 2.0;
/// A direction of B with a smaller squared length, relative to the other's, is none.
const DEPENDENT: f64 = 1e-8;

/// Two states at one geometry.
#[derive(Clone)]
pub struct Crossing {
    /// Their mean energy, with its gradient.
    pub mean: Sample,
    /// The second level less the first.
    pub gap: f64,
    /// B, over the Cartesian coordinates.
    branching: Matrix,
}

impl Crossing {
    /// `interstate` is the coupling times the gap.
    pub fn new([first, second]: [Sample; 2], interstate: Option<&Positions>) -> Self {
        let [lower, upper] = [&first, &second].map(|each| aview1(each.gradient.as_flattened()));
        let mut branching = ((&upper - &lower) / 2.0).insert_axis(Axis(1));
        if let Some(rows) = interstate {
            let column = aview1(rows.as_flattened()).insert_axis(Axis(1));
            branching = ndarray::concatenate![Axis(1), branching, column];
        }
        let gradient = rows(&((&upper + &lower) / 2.0));
        let gap = second.energy - first.energy;
        let mean =
            Sample { energy: first.energy + gap / 2.0, gradient, positions: first.positions };
        Self { mean, gap, branching }
    }

    /// Ē with what is left of its gradient along the seam.
    pub fn along_seam(&self) -> Sample {
        self.lagrangian(&self.multipliers())
    }

    /// The columns of B, once the states are so mixed that they are orthogonal; the longer first.
    pub fn branching_plane(&self) -> Vec<Positions> {
        let axes = self.branching.dot(&eigh(&self.branching.t().dot(&self.branching)).vectors);
        axes.axis_iter(Axis(1)).rev().map(|axis| rows(&axis.to_owned())).collect()
    }

    /// The λ that make ∇Ē − B λ least.
    fn multipliers(&self) -> Vector {
        dual(&self.branching).t().dot(&aview1(self.mean.gradient.as_flattened()))
    }

    fn lagrangian(&self, multipliers: &Vector) -> Sample {
        let gradient =
            &aview1(self.mean.gradient.as_flattened()) - &self.branching.dot(multipliers);
        Sample { gradient: rows(&gradient), ..self.mean.clone() }
    }

    /// Another geometry's multipliers, for the way that the states are mixed and signed here.
    fn translated(&self, other: &Self, multipliers: &Vector) -> Vector {
        let overlap = self.branching.t().dot(&other.branching);
        let Some(&crossed) = overlap.get([0, 1]) else { return multipliers.clone() };
        // The rotation or the reflection Q for which B Q comes nearest to the other's.
        let nearest = |sign: f64| {
            let (x, y) =
                (overlap[[0, 0]] + sign * overlap[[1, 1]], overlap[[1, 0]] - sign * crossed);
            let (sine, cosine) = y.atan2(x).sin_cos();
            (x.hypot(y), array![[cosine, -sign * sine], [sine, sign * cosine]])
        };
        let (rotation, reflection) = (nearest(1.0), nearest(-1.0));
        (if rotation.0 >= reflection.0 { rotation.1 } else { reflection.1 }).dot(multipliers)
    }
}

/// B (BᵀB)⁺.
fn dual(columns: &Matrix) -> Matrix {
    let metric = eigh(&columns.t().dot(columns));
    let least = DEPENDENT * largest(&metric.values);
    columns.dot(&metric.select(|value| value > least).function(f64::recip))
}

fn rows(flat: &Vector) -> Positions {
    flat.iter().copied().tuples().map(|(x, y, z)| [x, y, z]).collect()
}

/// The last step's promise.
struct Promise {
    merit: f64,
    change: f64,
    penalty: f64,
    length: f64,
}

/// A search that is told each new geometry, and proposes the next.
pub struct Seam<'a> {
    optimizer: Optimizer<'a>,
    history: Vec<Crossing>,
    trust: f64,
    promise: Option<Promise>,
}

impl<'a> Seam<'a> {
    pub fn new(optimizer: Optimizer<'a>) -> Self {
        Self { optimizer, history: Vec::new(), trust: FIRST_TRUST, promise: None }
    }

    pub fn is_minimum(&self, here: &Crossing) -> bool {
        let Sample { positions, gradient, .. } = here.along_seam();
        here.gap.abs() < MEETING
            && largest(&forces(&positions, &gradient)) < self.optimizer.tolerance
    }

    /// Learns from a geometry, and gives the next with the largest change of a bond or angle.
    pub fn step(&mut self, here: &Crossing) -> (Positions, f64) {
        if let Some(Promise { merit, change, penalty, length }) = self.promise.take() {
            let quality = (here.mean.energy + penalty * here.gap.abs() / 2.0 - merit) / change;
            if quality < POOR_STEP {
                self.trust = NARROWEST_TRUST.max(length.min(self.trust) / 2.0);
            } else if quality > GOOD_STEP {
                self.trust = (1.5 * length).clamp(self.trust, WIDEST_TRUST);
            }
        }
        self.history.push(here.clone());
        self.propose(here)
    }

    /// A shorter step from the same geometry, since the last one led to none.
    pub fn retreat(&mut self, here: &Crossing) -> (Positions, f64) {
        self.trust =
            self.promise.as_ref().map_or(self.trust, |last| last.length.min(self.trust)) / 2.0;
        self.propose(here)
    }

    fn propose(&mut self, here: &Crossing) -> (Positions, f64) {
        let internals = self.optimizer.internals(&here.mean.positions);
        let multipliers = here.multipliers();
        let lagrangian = |past: &Crossing| past.lagrangian(&past.translated(here, &multipliers));
        let samples = self.history.iter().map(lagrangian).collect_vec();
        let hessian = quasi_newton::hessian(&internals, &samples);
        let gradient = internals.gradient(&here.mean.positions, &here.mean.gradient);
        let branching = in_internals(&internals, here);
        let mut offset = Vector::zeros(branching.ncols());
        offset[0] = here.gap / 2.0;

        // First onto the seam, x = −B (BᵀB)⁺ c, and then along it.
        let dual = dual(&branching);
        let mut onto = -dual.dot(&offset);
        onto *= (self.trust / internals.largest_change(&onto)).min(1.0);
        let across = dual.dot(&branching.t());
        let along = Matrix::eye(internals.size()) - &across;
        let step = &onto
            + &quasi_newton::bounded(
                &internals,
                &(along.dot(&hessian).dot(&along) + across),
                &along.dot(&(&gradient + &hessian.dot(&onto))),
                self.trust,
            );

        let penalty = PENALTY * norm(&multipliers).max(1.0);
        let closing = norm(&(&offset + &branching.t().dot(&step))) - norm(&offset);
        let change = step.dot(&(gradient + hessian.dot(&step) / 2.0)) + penalty * closing;
        let length = internals.largest_change(&step);
        let merit = here.mean.energy + penalty * norm(&offset);
        self.promise = Some(Promise { merit, change, penalty, length });
        (internals.displaced(&step), length)
    }
}

fn in_internals(internals: &Internals, here: &Crossing) -> Matrix {
    let mut columns = Matrix::zeros((internals.size(), here.branching.ncols()));
    for (mut column, own) in columns.columns_mut().into_iter().zip(here.branching.columns()) {
        column.assign(&internals.gradient(&here.mean.positions, &rows(&own.to_owned())));
    }
    columns
}
