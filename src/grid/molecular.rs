//! A molecule's grid: the points around each atom, weighted by its cell and sorted into batches.

use rayon::prelude::*;

use super::atomic::GridSize;
use super::batch::{BATCH, Batch, GridPoint};
use super::partition::Partition;
use crate::basis::{Basis, PlacedShell};
use crate::molecule::Atom;

/// Points of smaller weight, which lie deep in another atom's cell, are dropped.
const LEAST_WEIGHT: f64 = 1e-15;

pub struct Grid {
    pub batches: Vec<Batch>,
}

impl Grid {
    pub fn new(atoms: &[Atom], basis: &Basis, size: GridSize) -> Self {
        let partition = Partition::new(atoms);
        let around = |(index, atom): (usize, &Atom)| {
            let shells = basis.shells.iter().filter(|shell| shell.atom == index);
            let smallest = shells.map(PlacedShell::smallest_exponent).fold(f64::INFINITY, f64::min);
            let place = |(offset, weight)| GridPoint {
                position: atom.point() + offset,
                weight,
                owner: index as u16,
            };
            let mut points: Vec<GridPoint> =
                size.points(atom.element, smallest).into_iter().map(place).collect();
            for chunk in points.chunks_mut(BATCH) {
                let shares = partition.shares(&Batch::new(chunk));
                for (point, share) in chunk.iter_mut().zip(shares) {
                    point.weight *= share;
                }
            }
            points.retain(|point| point.weight.abs() > LEAST_WEIGHT);
            points
        };
        let mut points: Vec<GridPoint> =
            atoms.par_iter().enumerate().flat_map_iter(around).collect();
        arrange(&mut points);
        Self { batches: points.par_chunks(BATCH).map(Batch::new).collect() }
    }

    /// The number of points that have a weight.
    pub fn points(&self) -> usize {
        let weights = self.batches.iter().flat_map(|batch| &batch.weights);
        weights.filter(|&&weight| weight != 0.0).count()
    }
}

/// Orders the points by halving along the longest side, so that every run of `BATCH` is compact.
fn arrange(points: &mut [GridPoint]) {
    if points.len() <= BATCH {
        return;
    }
    let mut low = points[0].position;
    let mut high = low;
    for point in &*points {
        low = low.min(point.position);
        high = high.max(point.position);
    }
    let axis = (high - low).max_position();
    let middle = points.len().div_ceil(BATCH) / 2 * BATCH;
    points.select_nth_unstable_by(middle, |a, b| a.position[axis].total_cmp(&b.position[axis]));
    let (left, right) = points.split_at_mut(middle);
    rayon::join(|| arrange(left), || arrange(right));
}
