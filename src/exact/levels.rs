//! The weighted sum Σ θ_p ε_p of the eigenvalues of H + Σ b_k g_k, with its first two derivatives.
//!
//! Kohn–Sham orbitals and interacting states both have this form. Where two levels of different weight meet, the sum
//! has a kink. Their half-gap δ is then rounded to √(δ² + τ²), which mixes in the ensemble with the two swapped.

use super::lieb::Point;
use crate::linalg::{Matrix, Vector, largest};

/// A swap with a smaller share is an artefact of the rounding.
const LEAST_SHARE: f64 = 1e-8;

/// Each level that trades places with the next, and the share of the ensemble in which it does.
#[derive(Clone, Default)]
pub struct Swaps(pub Vec<(usize, f64)>);

impl Swaps {
    pub fn mix(&self, weights: &Vector) -> Vector {
        let mut mixed = weights.clone();
        for &(level, share) in &self.0 {
            let moved = share * (weights[level] - weights[level + 1]);
            mixed[level] -= moved;
            mixed[level + 1] += moved;
        }
        mixed
    }
}

/// The number of levels whose couplings `weighted_sum` needs.
pub fn coupled_levels(weights: &Vector) -> usize {
    weights.iter().rposition(|&weight| weight != 0.0).map_or(0, |last| last + 2).min(weights.len())
}

/// `couplings[p]` holds ⟨q|g_k|p⟩ with a row for each k, and `width` is τ.
pub fn weighted_sum(
    values: &Vector,
    couplings: &[Matrix],
    weights: &Vector,
    width: f64,
    count: usize,
) -> Point<Swaps> {
    let mut point = Point::zero(count, Swaps::default());
    for level in (0..couplings.len().saturating_sub(1)).filter(|_| width > 0.0) {
        let (step, half_gap) =
            (weights[level] - weights[level + 1], 0.5 * (values[level + 1] - values[level]));
        let rounded = half_gap.hypot(width);
        if step > 1e-14 && half_gap >= 0.0 {
            point.state.0.push((level, 0.5 * width * width / (rounded * (rounded + half_gap))));
            point.smoothing -= step * width * width / rounded;
            let slope =
                (&couplings[level + 1].column(level + 1) - &couplings[level].column(level)) * 0.5;
            point.subtract_outer(step * width * width / rounded.powi(3), &slope);
        }
    }
    let mixed = point.state.mix(weights);
    for (p, coupling) in couplings.iter().enumerate() {
        let factor = |q: usize| match (mixed[p] - mixed[q], values[q] - values[p]) {
            (step, _) if q <= p || step.abs() < 1e-14 => 0.0,
            (step, gap) => -2.0 * step / gap.abs().max(1e-13).copysign(gap),
        };
        point.moments.scaled_add(mixed[p], &coupling.column(p));
        point.response +=
            &(coupling * &Vector::from_shape_fn(values.len(), factor)).dot(&coupling.t());
    }
    point.energy = mixed.dot(values);
    point.state.0.retain(|swap| swap.1 > LEAST_SHARE);
    if !point.state.0.is_empty() {
        point.noise = 1e-15 * largest(values) / width;
    }
    point
}
