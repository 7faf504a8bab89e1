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
            let ratio = (atoms[first].element.covalent_radius() / atoms[second].element.covalent_radius()).sqrt();
            let shift = (0.25 * (1.0 / ratio - ratio)).clamp(-0.5, 0.5);
            Boundary { first, second, inverse_distance: 1.0 / atoms[first].distance(&atoms[second]), shift }
        };
        let pairs = itertools::Itertools::tuple_combinations(0..atoms.len()).map(boundary).collect();
        Self { centres: atoms.iter().map(Atom::point).collect(), pairs }
    }

    /// The share of each point that belongs to its owner.
    pub(super) fn shares(&self, batch: &Batch) -> Row {
        let cells = cells(&self.pairs, &self.distances(batch));
        from_fn(|at| cells[usize::from(batch.owners[at])][at] / cells.iter().map(|cell| cell[at]).sum::<f64>())
    }

    fn distances(&self, batch: &Batch) -> Vec<Row> {
        let [x, y, z] = &batch.coordinates;
        self.centres.iter().map(|centre| from_fn(|at| (Point::new(x[at], y[at], z[at]) - centre).norm())).collect()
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
