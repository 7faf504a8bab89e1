//! Becke's fuzzy cells, with Treutler's adjustment for the atoms' sizes.

use std::array::from_fn;

use multiversion::multiversion;

use super::{BATCH, Batch, Row};
use crate::molecule::{Atom, Point};

pub struct Partition {
    centres: Vec<Point>,
    pairs: Vec<Boundary>,
}

/// The wall between two cells, at ν = μ + a(1 − μ²) = 0 with μ = (r_first − r_second) / distance.
struct Boundary {
    first: usize,
    second: usize,
    inverse_distance: f64,
    shift: f64,
}

impl Partition {
    pub fn new(atoms: &[Atom]) -> Self {
        let boundary = |(first, second): (usize, usize)| {
            let ratio = (atoms[first].element.covalent_radius()
                / atoms[second].element.covalent_radius())
            .sqrt();
            let shift = (0.25 * (1.0 / ratio - ratio)).clamp(-0.5, 0.5);
            Boundary {
                first,
                second,
                inverse_distance: 1.0 / atoms[first].distance(&atoms[second]),
                shift,
            }
        };
        let pairs =
            itertools::Itertools::tuple_combinations(0..atoms.len()).map(boundary).collect();
        Self { centres: atoms.iter().map(Atom::point).collect(), pairs }
    }

    /// The share of each point that belongs to its owner.
    pub(super) fn shares(&self, batch: &Batch) -> Row {
        let cells = cells(&self.pairs, &self.distances(batch));
        from_fn(|at| {
            cells[usize::from(batch.owners[at])][at]
                / cells.iter().map(|cell| cell[at]).sum::<f64>()
        })
    }

    /// The derivative of each point's weight with respect to each atom's x, y and z. A point moves with its owner.
    pub fn weight_derivatives(&self, batch: &Batch) -> Vec<[Row; 3]> {
        let distances = self.distances(batch);
        let cells = cells(&self.pairs, &distances);
        let total: Row = from_fn(|at| cells.iter().map(|cell| cell[at]).sum());
        // ∂w/∂ln P of each cell P.
        let sensitivity = |(atom, cell): (usize, &Row)| -> Row {
            from_fn(|at| {
                batch.weights[at]
                    * (f64::from(u8::from(usize::from(batch.owners[at]) == atom))
                        - cell[at] / total[at])
            })
        };
        let sensitivities: Vec<Row> = cells.iter().enumerate().map(sensitivity).collect();
        let direction = |(centre, distance): (&Point, &Row)| {
            [0, 1, 2].map(|axis| {
                from_fn(|at| {
                    (batch.coordinates[axis][at] - centre[axis]) / distance[at].max(1e-100)
                })
            })
        };
        let directions: Vec<[Row; 3]> =
            self.centres.iter().zip(&distances).map(direction).collect();
        let mut derivatives = vec![[[0.0; BATCH]; 3]; self.centres.len()];
        for pair in &self.pairs {
            let [mu, slope] = pair.slopes(&distances, &sensitivities);
            let bond =
                (self.centres[pair.first] - self.centres[pair.second]) * pair.inverse_distance;
            for ((atom, sign), axis) in
                itertools::iproduct!([(pair.first, -1.0), (pair.second, 1.0)], 0..3)
            {
                let (target, direction, bond) =
                    (&mut derivatives[atom][axis], &directions[atom][axis], bond[axis]);
                (0..BATCH).for_each(|at| {
                    target[at] += sign * slope[at] * (direction[at] + mu[at] * bond)
                });
            }
        }
        for (axis, at) in itertools::iproduct!(0..3, 0..BATCH) {
            let all: f64 = derivatives.iter().map(|atom| atom[axis][at]).sum();
            derivatives[usize::from(batch.owners[at])][axis][at] -= all;
        }
        derivatives
    }

    fn distances(&self, batch: &Batch) -> Vec<Row> {
        let [x, y, z] = &batch.coordinates;
        self.centres
            .iter()
            .map(|centre| from_fn(|at| (Point::new(x[at], y[at], z[at]) - centre).length()))
            .collect()
    }
}

impl Boundary {
    /// μ, and ∂w/∂μ over the distance between the two atoms.
    fn slopes(&self, distances: &[Row], sensitivities: &[Row]) -> [Row; 2] {
        let mu: Row = from_fn(|at| {
            (distances[self.first][at] - distances[self.second][at]) * self.inverse_distance
        });
        let (first, second) = (&sensitivities[self.first], &sensitivities[self.second]);
        let slope = from_fn(|at| {
            let nu = mu[at] + self.shift * (1.0 - mu[at] * mu[at]);
            let (once, twice) = (smooth(nu), smooth(smooth(nu)));
            let step = 0.5 * smooth(twice);
            let chain = 0.5
                * 1.5f64.powi(3)
                * (1.0 - nu * nu)
                * (1.0 - once * once)
                * (1.0 - twice * twice)
                * (1.0 - 2.0 * self.shift * mu[at]);
            chain
                * self.inverse_distance
                * (second[at] / (0.5 + step).max(1e-14) - first[at] / (0.5 - step).max(1e-14))
        });
        [mu, slope]
    }
}

fn smooth(nu: f64) -> f64 {
    nu * (1.5 - 0.5 * nu * nu)
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn cells(pairs: &[Boundary], distances: &[Row]) -> Vec<Row> {
    let mut cells = vec![[1.0; BATCH]; distances.len()];
    for pair in pairs {
        let (before, after) = cells.split_at_mut(pair.second);
        let (first, second) = (&mut before[pair.first], &mut after[0]);
        let (to_first, to_second) = (&distances[pair.first], &distances[pair.second]);
        for at in 0..BATCH {
            let mu = (to_first[at] - to_second[at]) * pair.inverse_distance;
            let step = 0.5 * smooth(smooth(smooth(mu + pair.shift * (1.0 - mu * mu))));
            first[at] *= 0.5 - step;
            second[at] *= 0.5 + step;
        }
    }
    cells
}
