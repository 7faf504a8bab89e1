//! How the fitting functions fall into blocks and panels, and those to the ranks.

use std::ops::Range;

use super::kernels::LANES;
use super::storage::Values;
use crate::linalg::{RowShares, ranks};

/// A block ends with the first shell that brings it to this many functions and wastes at most one
/// lane for each `FUNCTIONS_PER_IDLE_LANE` of them, or else that brings it to the most.
const LEAST_BLOCK_FUNCTIONS: usize = 16;
const MOST_BLOCK_FUNCTIONS: usize = 64;
const FUNCTIONS_PER_IDLE_LANE: usize = 24;

/// Whole fitting shells, which are computed together.
#[derive(Clone, Default)]
pub struct Block {
    pub shells: Range<usize>,
    /// Its rows of the metric.
    pub rows: Range<usize>,
    /// Among those of its rank.
    first_place: usize,
    pub first_panel: usize,
}

/// (μν|P) for all pairs μν and up to `LANES` fitting functions P.
pub struct Panel<'a> {
    pub index: usize,
    /// The rows of the metric that its lanes stand for; later lanes are zero.
    pub rows: Range<usize>,
    /// The places of those among this rank's rows.
    pub places: Range<usize>,
    pub values: Values<'a>,
}

impl Block {
    /// From the number of functions in each shell. One block ends before the shell `boundary`.
    pub fn all(sizes: &[usize], boundary: usize) -> Vec<Self> {
        let mut blocks = Vec::new();
        let mut open = Self::default();
        for size in sizes {
            open.shells.end += 1;
            open.rows.end += size;
            let count = open.rows.len();
            let idle = open.panels() * LANES - count;
            let is_tight =
                count >= LEAST_BLOCK_FUNCTIONS && idle <= count / FUNCTIONS_PER_IDLE_LANE;
            let is_last = [boundary, sizes.len()].contains(&open.shells.end);
            if is_tight || is_last || count >= MOST_BLOCK_FUNCTIONS {
                let (shell, row) = (open.shells.end, open.rows.end);
                blocks.push(open);
                open = Self { shells: shell..shell, rows: row..row, ..Self::default() };
            }
        }
        blocks
    }

    /// This rank's blocks, and the rows of every rank.
    pub fn share_out(all: &[Self]) -> (Vec<Self>, RowShares) {
        let mut own: Vec<Self> = Vec::new();
        for block in all.iter().skip(ranks::own()).step_by(ranks::count()) {
            let first_place = own.last().map_or(0, |last| last.first_place + last.rows.len());
            own.push(Self { first_place, first_panel: Self::panels_of(&own), ..block.clone() });
        }
        (own, RowShares::dealt(all.iter().map(|block| block.rows.clone())))
    }

    pub fn panels(&self) -> usize {
        self.rows.len().div_ceil(LANES)
    }

    /// Of a rank's first blocks.
    pub fn panels_of(blocks: &[Self]) -> usize {
        blocks.last().map_or(0, |last| last.first_panel + last.panels())
    }

    /// The places among its rank's rows of one of its panels.
    pub fn places(&self, offset: usize) -> Range<usize> {
        let first = self.first_place + offset * LANES;
        first..(self.first_place + self.rows.len()).min(first + LANES)
    }

    pub fn panel<'a>(&self, offset: usize, values: Values<'a>) -> Panel<'a> {
        let places = self.places(offset);
        let first = self.rows.start + offset * LANES;
        Panel {
            index: self.first_panel + offset,
            rows: first..first + places.len(),
            places,
            values,
        }
    }
}
