//! How far an ensemble energy is from the straight line of the exact theory.

use itertools::Itertools;

use crate::job::{Linearity, ScanPoint};
use crate::linalg::{Matrix, Vector, solve_symmetric};

/// Fills in the deviation and curvature of the converged points in a range, if there are at least three.
pub fn measure(
    points: &mut [ScanPoint],
    range: std::ops::RangeInclusive<f64>,
) -> Option<Linearity> {
    let inside = points.iter().enumerate().filter(|(_, point)| range.contains(&point.value));
    let known =
        inside.filter_map(|(index, point)| Some((index, point.value, point.ensemble_energy?)));
    let known = known
        .sorted_by(|a, b| a.1.total_cmp(&b.1))
        .dedup_by(|a, b| (a.1 - b.1).abs() < 1e-9)
        .collect_vec();
    let [(_, from, first), _, .., (_, to, last)] = known[..] else { return None };
    let fractions: Vector = known.iter().map(|point| (point.1 - from) / (to - from)).collect();
    let deviations =
        known.iter().map(|point| point.2 - first).collect::<Vector>() - &fractions * (last - first);
    known
        .iter()
        .zip(&deviations)
        .for_each(|(point, &deviation)| points[point.0].deviation = Some(deviation));
    for (left, middle, right) in known.iter().tuple_windows() {
        let slopes = [(left, middle), (middle, right)].map(|(a, b)| (b.2 - a.2) / (b.1 - a.1));
        points[middle.0].curvature = Some(2.0 * (slopes[1] - slopes[0]) / (right.1 - left.1));
    }
    let powers = Matrix::from_shape_fn((known.len(), 3), |(point, power)| {
        (fractions[point] - 0.5).powi(power as i32)
    });
    let parabola = solve_symmetric(&powers.t().dot(&powers), &powers.t().dot(&deviations), 1e-14);
    let largest_deviation = deviations.into_iter().max_by(|a, b| a.abs().total_cmp(&b.abs()))?;
    Some(Linearity {
        from,
        to,
        curvature: 2.0 * parabola[2] / (to - from).powi(2),
        largest_deviation,
    })
}
