//! Atom-centred quadrature, in spatially compact batches, and the basis functions on it.

mod atomic;
mod partition;
mod values;

pub use atomic::GridSize;
pub use partition::Partition;
use rayon::prelude::*;
pub use values::{BasisValues, Evaluator};

use crate::basis::Basis;
use crate::molecule::{Atom, Point};

/// The number of points in a batch. The last ones may have no weight.
pub const BATCH: usize = 128;

/// One number for each point of a batch.
pub type Row = [f64; BATCH];

pub struct Batch {
    pub coordinates: [Row; 3],
    pub weights: Row,
    /// The atom that each point moves with.
    pub owners: [u16; BATCH],
}

#[derive(Clone, Copy)]
struct GridPoint {
    position: Point,
    weight: f64,
    owner: u16,
}

impl Batch {
    fn new(points: &[GridPoint]) -> Self {
        let point = |index: usize| points[index.min(points.len() - 1)];
        Self {
            coordinates: [0, 1, 2]
                .map(|axis| std::array::from_fn(|index| point(index).position[axis])),
            weights: std::array::from_fn(|index| {
                points.get(index).map_or(0.0, |point| point.weight)
            }),
            owners: std::array::from_fn(|index| point(index).owner),
        }
    }
}

pub struct Grid {
    pub batches: Vec<Batch>,
}

impl Grid {
    pub fn new(atoms: &[Atom], basis: &Basis, size: GridSize) -> Self {
        let partition = Partition::new(atoms);
        let around = |(index, atom): (usize, &Atom)| {
            let shells = basis.shells.iter().filter(|shell| shell.atom == index);
            let smallest =
                shells.map(|shell| shell.smallest_exponent()).fold(f64::INFINITY, f64::min);
            let place = |(offset, weight)| GridPoint {
                position: atom.point() + offset,
                weight,
                owner: index as u16,
            };
            let mut points: Vec<GridPoint> =
                size.points(atom.element, smallest).into_iter().map(place).collect();
            for chunk in points.chunks_mut(BATCH) {
                let shares = partition.shares(&Batch::new(chunk));
                chunk.iter_mut().zip(shares).for_each(|(point, share)| point.weight *= share);
            }
            points.retain(|point| point.weight.abs() > 1e-15);
            points
        };
        let mut points: Vec<GridPoint> =
            atoms.par_iter().enumerate().flat_map_iter(around).collect();
        arrange(&mut points);
        Self { batches: points.par_chunks(BATCH).map(Batch::new).collect() }
    }

    pub fn points(&self) -> usize {
        self.batches
            .iter()
            .flat_map(|batch| &batch.weights)
            .filter(|&&weight| weight != 0.0)
            .count()
    }
}

/// Orders the points by halving along the longest side, so that every run of `BATCH` is compact.
fn arrange(points: &mut [GridPoint]) {
    if points.len() <= BATCH {
        return;
    }
    let corners = (points[0].position, points[0].position);
    let (low, high) = points
        .iter()
        .fold(corners, |(low, high), point| (low.min(point.position), high.max(point.position)));
    let axis = (high - low).max_position();
    let middle = points.len().div_ceil(BATCH) / 2 * BATCH;
    points.select_nth_unstable_by(middle, |a, b| a.position[axis].total_cmp(&b.position[axis]));
    let (left, right) = points.split_at_mut(middle);
    rayon::join(|| arrange(left), || arrange(right));
}
