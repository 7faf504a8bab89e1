//! Becke's fuzzy cells, with Treutler's adjustment for the atoms' sizes.
//!
//! The cell P_A of an atom is a product of smoothed steps, one for each other atom, and a point of
//! that atom keeps the share P_A / Σ_B P_B of its weight.

use std::array::from_fn;

use itertools::{Itertools, iproduct};
use multiversion::multiversion;

use super::batch::{BATCH, Batch, Row};
use crate::molecule::{Atom, Point};

/// With a larger shift, ν would no longer rise with μ.
const MOST_SHIFT: f64 = 0.5;
/// Stand in for a zero divisor, where the dividend vanishes too.
const LEAST_DISTANCE: f64 = 1e-100;
const LEAST_STEP: f64 = 1e-14;

pub struct Partition {
    centres: Vec<Point>,
    pairs: Vec<Boundary>,
}

/// The wall between two cells, at ν = μ + a(1 − μ²) = 0 with μ = (r_first − r_second) / distance.
struct Boundary {
    first: usize,
    second: usize,
    inverse_distance: f64,
    /// a.
    shift: f64,
}

impl Partition {
    pub fn new(atoms: &[Atom]) -> Self {
        let pairs = (0..atoms.len()).tuple_combinations();
        Self {
            centres: atoms.iter().map(Atom::point).collect(),
            pairs: pairs.map(|(first, second)| Boundary::new(atoms, first, second)).collect(),
        }
    }

    /// The share of each point that belongs to its owner.
    pub(super) fn shares(&self, batch: &Batch) -> Row {
        let cells = cells(&self.pairs, &self.distances(batch));
        from_fn(|at| {
            let total: f64 = cells.iter().map(|cell| cell[at]).sum();
            cells[usize::from(batch.owners[at])][at] / total
        })
    }

    /// The derivative of each point's weight with respect to each atom's x, y and z.
    pub fn weight_derivatives(&self, batch: &Batch) -> Vec<[Row; 3]> {
        let distances = self.distances(batch);
        let sensitivities = sensitivities(batch, &cells(&self.pairs, &distances));
        let directions = self.directions(batch, &distances);

        let mut derivatives = at_fixed_points(self, &distances, &sensitivities, &directions);

        // A point moves with its owner, and moving everything changes no weight.
        for (axis, at) in iproduct!(0..3, 0..BATCH) {
            let all: f64 = derivatives.iter().map(|atom| atom[axis][at]).sum();
            derivatives[usize::from(batch.owners[at])][axis][at] -= all;
        }
        derivatives
    }

    /// From each atom to the points.
    fn distances(&self, batch: &Batch) -> Vec<Row> {
        let [x, y, z] = &batch.coordinates;
        let from =
            |centre: &Point| from_fn(|at| (Point::new(x[at], y[at], z[at]) - centre).length());
        self.centres.iter().map(from).collect()
    }

    /// The unit vectors from each atom to the points.
    fn directions(&self, batch: &Batch, distances: &[Row]) -> Vec<[Row; 3]> {
        let from = |(centre, distance): (&Point, &Row)| {
            [0, 1, 2].map(|axis| {
                let coordinates = &batch.coordinates[axis];
                from_fn(|at| (coordinates[at] - centre[axis]) / distance[at].max(LEAST_DISTANCE))
            })
        };
        self.centres.iter().zip(distances).map(from).collect()
    }
}

/// At a fixed point, ∂μ/∂R = ∓(u + μ e)/distance for the first and the second atom, with the unit
/// vectors u from that atom to the point and e from the second to the first.
#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
fn at_fixed_points(
    partition: &Partition,
    distances: &[Row],
    sensitivities: &[Row],
    directions: &[[Row; 3]],
) -> Vec<[Row; 3]> {
    let centres = &partition.centres;
    let mut derivatives = vec![[[0.0; BATCH]; 3]; centres.len()];
    for pair in &partition.pairs {
        let [mu, slope] = pair.slopes(distances, sensitivities);
        let bond = (centres[pair.first] - centres[pair.second]) * pair.inverse_distance;
        for ((atom, sign), axis) in iproduct!([(pair.first, -1.0), (pair.second, 1.0)], 0..3) {
            let target = &mut derivatives[atom][axis];
            let direction = &directions[atom][axis];
            let bond = bond[axis];
            for at in 0..BATCH {
                target[at] += sign * slope[at] * (direction[at] + mu[at] * bond);
            }
        }
    }
    derivatives
}

/// ∂w/∂ln P_A = w (δ_{A,owner} − P_A / Σ_B P_B), for each cell.
fn sensitivities(batch: &Batch, cells: &[Row]) -> Vec<Row> {
    let total: Row = from_fn(|at| cells.iter().map(|cell| cell[at]).sum());
    let sensitivity = |(atom, cell): (usize, &Row)| {
        from_fn(|at| {
            let own = if usize::from(batch.owners[at]) == atom { 1.0 } else { 0.0 };
            batch.weights[at] * (own - cell[at] / total[at])
        })
    };
    cells.iter().enumerate().map(sensitivity).collect()
}

impl Boundary {
    fn new(atoms: &[Atom], first: usize, second: usize) -> Self {
        let radius = |atom: usize| atoms[atom].element.covalent_radius();
        let ratio = (radius(first) / radius(second)).sqrt();
        Self {
            first,
            second,
            inverse_distance: 1.0 / atoms[first].distance(&atoms[second]),
            shift: (0.25 * (1.0 / ratio - ratio)).clamp(-MOST_SHIFT, MOST_SHIFT),
        }
    }

    /// μ, and ∂w/∂μ over the distance between the two atoms.
    #[inline(always)]
    fn slopes(&self, distances: &[Row], sensitivities: &[Row]) -> [Row; 2] {
        let to_first = &distances[self.first];
        let to_second = &distances[self.second];
        let first = &sensitivities[self.first];
        let second = &sensitivities[self.second];
        let mut mu = [0.0; BATCH];
        let mut slope = [0.0; BATCH];
        for at in 0..BATCH {
            mu[at] = (to_first[at] - to_second[at]) * self.inverse_distance;
            let nu = mu[at] + self.shift * (1.0 - mu[at] * mu[at]);
            let once = smooth(nu);
            let twice = smooth(once);
            let step = 0.5 * smooth(twice);
            // ∂step/∂μ, where each smoothing has the slope 1.5 (1 − ν²).
            let chain = 0.5
                * 1.5f64.powi(3)
                * (1.0 - nu * nu)
                * (1.0 - once * once)
                * (1.0 - twice * twice)
                * (1.0 - 2.0 * self.shift * mu[at]);
            // The two cells have the factors ½ − step and ½ + step.
            let of_first = first[at] / (0.5 - step).max(LEAST_STEP);
            let of_second = second[at] / (0.5 + step).max(LEAST_STEP);
            slope[at] = chain * self.inverse_distance * (of_second - of_first);
        }
        [mu, slope]
    }
}

/// Becke's polynomial, which three applications turn into a step from −1 to 1.
fn smooth(nu: f64) -> f64 {
    nu * (1.5 - 0.5 * nu * nu)
}

/// P_A of each atom.
#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
fn cells(pairs: &[Boundary], distances: &[Row]) -> Vec<Row> {
    let mut cells = vec![[1.0; BATCH]; distances.len()];
    for pair in pairs {
        let (before, after) = cells.split_at_mut(pair.second);
        let first = &mut before[pair.first];
        let second = &mut after[0];
        let to_first = &distances[pair.first];
        let to_second = &distances[pair.second];
        for at in 0..BATCH {
            let mu = (to_first[at] - to_second[at]) * pair.inverse_distance;
            let step = 0.5 * smooth(smooth(smooth(mu + pair.shift * (1.0 - mu * mu))));
            first[at] *= 0.5 - step;
            second[at] *= 0.5 + step;
        }
    }
    cells
}
