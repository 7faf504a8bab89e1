//! The unit of work on a grid: a fixed number of points, stored for vector instructions.

use std::array::from_fn;

use crate::molecule::Point;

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
pub(super) struct GridPoint {
    pub position: Point,
    pub weight: f64,
    pub owner: u16,
}

impl Batch {
    /// Copies of the last point, without weight, fill it up.
    pub(super) fn new(points: &[GridPoint]) -> Self {
        let point = |index: usize| points[index.min(points.len() - 1)];
        Self {
            coordinates: from_fn(|axis| from_fn(|index| point(index).position[axis])),
            weights: from_fn(|index| points.get(index).map_or(0.0, |point| point.weight)),
            owners: from_fn(|index| point(index).owner),
        }
    }
}
