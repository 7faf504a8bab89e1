//! The weighted sum Σ θ_p ε_p of the eigenvalues of H + Σ b_k g_k, with its first two derivatives.
//!
//! Kohn–Sham orbitals and interacting states both have this form. Where two levels of different
//! weight meet, the sum has a kink. Their half-gap δ is then rounded to √(δ² + τ²), which mixes in
//! the ensemble with the two swapped.

use super::lieb::Point;
use crate::linalg::{Matrix, Vector, largest};

/// A swap with a smaller share is an artefact of the rounding.
const LEAST_SHARE: f64 = 1e-8;
/// Weights this close differ only by rounding.
const SAME_WEIGHT: f64 = 1e-14;
/// Keeps the response finite where levels of different weight meet.
const LEAST_GAP: f64 = 1e-13;
/// The error of an eigenvalue, as a share of the largest.
const ROUNDING: f64 = 1e-15;

/// A level that trades places with the next, and the share of the ensemble in which it does.
#[derive(Clone, Copy)]
pub struct Swap {
    pub level: usize,
    pub share: f64,
}

#[derive(Clone, Default)]
pub struct Swaps(pub Vec<Swap>);

impl Swaps {
    /// The weights of the levels in the mixture.
    pub fn mix(&self, weights: &Vector) -> Vector {
        let mut mixed = weights.clone();
        for &Swap { level, share } in &self.0 {
            let moved = share * (weights[level] - weights[level + 1]);
            mixed[level] -= moved;
            mixed[level + 1] += moved;
        }
        mixed
    }
}

/// The number of levels whose couplings `weighted_sum` needs.
pub fn coupled_levels(weights: &Vector) -> usize {
    let last = weights.iter().rposition(|&weight| weight != 0.0);
    last.map_or(0, |last| last + 2).min(weights.len())
}

/// `couplings[p]` holds ⟨q|g_k|p⟩ with a row for each of the `count` g_k, and `width` is τ.
pub fn weighted_sum(
    values: &Vector,
    couplings: &[Matrix],
    weights: &Vector,
    width: f64,
    count: usize,
) -> Point<Swaps> {
    let mut point = Point::zero(count, Swaps::default());
    if width > 0.0 {
        round_kinks(&mut point, values, couplings, weights, width);
    }
    let mixed = point.state.mix(weights);
    point.energy = mixed.dot(values);

    // m_k = Σ θ_p ⟨p|g_k|p⟩, and χ_kl = −2 Σ_{q>p} (θ_p − θ_q)/(ε_q − ε_p) ⟨p|g_k|q⟩⟨q|g_l|p⟩.
    for (p, coupling) in couplings.iter().enumerate() {
        let factors = Vector::from_shape_fn(values.len(), |q| {
            let step = mixed[p] - mixed[q];
            let gap = values[q] - values[p];
            if q <= p || step.abs() < SAME_WEIGHT {
                return 0.0;
            }
            -2.0 * step / gap.abs().max(LEAST_GAP).copysign(gap)
        });
        point.moments.scaled_add(mixed[p], &coupling.column(p));
        point.response += &(coupling * &factors).dot(&coupling.t());
    }

    point.state.0.retain(|swap| swap.share > LEAST_SHARE);
    if !point.state.0.is_empty() {
        // A share depends on δ/τ, which magnifies the error of δ.
        point.noise = ROUNDING * largest(values) / width;
    }
    point
}

/// Enters a swap for each step down in the weights, with what it adds to the energy and response.
fn round_kinks(
    point: &mut Point<Swaps>,
    values: &Vector,
    couplings: &[Matrix],
    weights: &Vector,
    width: f64,
) {
    for level in 0..couplings.len().saturating_sub(1) {
        let step = weights[level] - weights[level + 1];
        let half_gap = 0.5 * (values[level + 1] - values[level]);
        if step > SAME_WEIGHT && half_gap >= 0.0 {
            // With r = √(δ² + τ²) the share is (1 − δ/r)/2, here without the cancellation.
            let rounded = half_gap.hypot(width);
            let share = 0.5 * width * width / (rounded * (rounded + half_gap));
            point.state.0.push(Swap { level, share });
            point.smoothing -= step * width * width / rounded;

            // The term −step r has the curvature −step τ²/r³ in δ.
            let upper = couplings[level + 1].column(level + 1);
            let lower = couplings[level].column(level);
            let half_gap_slope = (&upper - &lower) * 0.5;
            point.subtract_outer(step * width * width / rounded.powi(3), &half_gap_slope);
        }
    }
}
