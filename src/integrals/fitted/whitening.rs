//! Stored integrals that have met half of the metric once and for all: B = L⁻¹ (P|μν).
//!
//! Their metric is 1. That spares every later pass its solve, and lets it work in single precision,
//! where V⁻¹ would magnify the rounding errors a hundredfold or far more.

use ndarray::{ArrayViewMut2, s};
use rayon::prelude::*;

use super::kernels::Lanes;
use super::tensor::Tensor;
use crate::linalg::{Matrix, ranks};

/// The pairs that a thread transforms at a time.
const PAIRS_AT_ONCE: usize = 256;
/// About how often an SCF applies the exchange operator.
const USUAL_PASSES: usize = 12;

impl Tensor {
    /// Whitens the integrals if this rank holds them all, and an SCF with exchange among so many
    /// orbitals repays it.
    pub fn whiten_for(&mut self, orbitals: usize) {
        let pairs = self.pairs.functions.len();
        let transformed = self.pairs.basis_size * orbitals;
        // In operations for each fitting function: the solves of the passes and of an exchange
        // matrix, and half of the passes' products.
        let solves = self.rows() * (USUAL_PASSES * orbitals * orbitals + transformed);
        let products = USUAL_PASSES * 2 * orbitals * (pairs + transformed);
        let is_whole = ranks::count() == 1 && self.stored.len() == self.blocks.len();
        if is_whole && !self.is_white && self.rows() * pairs < solves + products {
            self.whiten();
        }
    }

    fn whiten(&mut self) {
        let pairs = self.pairs.functions.len();
        let size = self.rows();
        // Each panel's rows of the metric, and its integrals in stretches of pairs.
        let mut rows = Vec::new();
        let mut stretches = Vec::new();
        for (block, storage) in self.blocks.iter().zip(&mut self.stored) {
            for (offset, panel) in storage.lanes_mut().chunks_mut(pairs).enumerate() {
                rows.push(block.rows_of(offset));
                stretches.push(panel.chunks_mut(PAIRS_AT_ONCE));
            }
        }
        let across_panels = |_| stretches.iter_mut().flat_map(Iterator::next).collect();
        let tasks = (0..pairs.div_ceil(PAIRS_AT_ONCE)).map(across_panels).par_bridge();
        let buffer = || Matrix::zeros((PAIRS_AT_ONCE.min(pairs), size));
        tasks.for_each_init(buffer, |buffer, mut panels: Vec<&mut [Lanes]>| {
            for (rows, panel) in rows.iter().zip(&panels) {
                let values = ndarray::aview2(panel).slice_move(s![.., ..rows.len()]);
                buffer.slice_mut(s![..panel.len(), rows.clone()]).assign(&values);
            }
            self.metric.half_solve_rows(buffer);
            for (rows, panel) in rows.iter().zip(&mut panels) {
                let values = buffer.slice(s![..panel.len(), rows.clone()]);
                ndarray::aview_mut2(panel).slice_mut(s![.., ..rows.len()]).assign(&values);
            }
        });
        self.is_white = true;
    }

    /// Applies L⁻¹ of the panels' own metric.
    pub fn half_solve(&self, columns: ArrayViewMut2<f64>) {
        if !self.is_white {
            self.metric.half_solve(columns);
        }
    }

    /// Applies its transpose.
    pub fn finish_solve(&self, columns: ArrayViewMut2<f64>) {
        if !self.is_white {
            self.metric.finish_solve(columns);
        }
    }

    /// Applies both.
    pub fn solve(&self, columns: ArrayViewMut2<f64>) {
        if !self.is_white {
            self.metric.solve(columns);
        }
    }
}
