//! How far an ensemble energy is from the straight line of the exact theory.

use std::ops::RangeInclusive;

use itertools::Itertools;

use super::value::{Linearity, ScanPoint};
use crate::linalg::{Matrix, Vector, solve_symmetric};

/// Values closer than this are one point.
const SAME_VALUE: f64 = 1e-9;
/// Keeps every eigenvalue of the normal equations that is not rounding noise.
const FIT_CUTOFF: f64 = 1e-14;

/// A converged point.
#[derive(Clone, Copy)]
struct Known {
    place: usize,
    value: f64,
    energy: f64,
}

/// Fills in the deviation and curvature of the converged points in a range, if there are three.
pub fn measure(points: &mut [ScanPoint], range: RangeInclusive<f64>) -> Option<Linearity> {
    let known = |(place, point): (usize, &ScanPoint)| {
        Some(Known { place, value: point.value, energy: point.point.ensemble_energy? })
    };
    let mut known = points.iter().enumerate().filter_map(known).collect_vec();
    known.retain(|point| range.contains(&point.value));
    known.sort_by(|a, b| a.value.total_cmp(&b.value));
    known.dedup_by(|a, b| (a.value - b.value).abs() < SAME_VALUE);
    let [first, _, .., last] = known[..] else { return None };

    // With x from 0 to 1 along the stretch, the deviation is E(x) − E(0) − x [E(1) − E(0)].
    let width = last.value - first.value;
    let fractions: Vector = known.iter().map(|point| (point.value - first.value) / width).collect();
    let rises: Vector = known.iter().map(|point| point.energy - first.energy).collect();
    let deviations = rises - &fractions * (last.energy - first.energy);
    for (point, &deviation) in known.iter().zip(&deviations) {
        points[point.place].deviation = Some(deviation);
    }

    // Second divided differences.
    let slope = |from: &Known, to: &Known| (to.energy - from.energy) / (to.value - from.value);
    for (left, middle, right) in known.iter().tuple_windows() {
        let bend = slope(middle, right) - slope(left, middle);
        points[middle.place].curvature = Some(2.0 * bend / (right.value - left.value));
    }

    // The least-squares parabola in x − ½.
    let powers = Matrix::from_shape_fn((known.len(), 3), |(point, power)| {
        (fractions[point] - 0.5).powi(power as i32)
    });
    let normal = powers.t().dot(&powers);
    let parabola = solve_symmetric(&normal, &powers.t().dot(&deviations), FIT_CUTOFF);
    Some(Linearity {
        from: first.value,
        to: last.value,
        curvature: 2.0 * parabola[2] / (width * width),
        largest_deviation: deviations.into_iter().max_by(|a, b| a.abs().total_cmp(&b.abs()))?,
    })
}
