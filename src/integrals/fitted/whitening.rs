//! Stored integrals that have met half of the metric once and for all: B = L⁻¹ (P|μν).
//!
//! Their metric is 1. That spares every later pass its solve, and lets it work in single precision,
//! where V⁻¹ would magnify the rounding errors a hundredfold or far more. For the same reason only
//! the strong pairs need more than single precision in memory.

use std::sync::Mutex;

use itertools::Itertools;
use ndarray::{ArrayRef2, Axis, concatenate, s};
use rayon::prelude::*;

use super::blocks::Block;
use super::kernels::LANES;
use super::storage::Storage;
use super::tensor::Tensor;
use crate::integrals::hermite::Chunk;
use crate::linalg::single::{Single, narrow, rounded, widen};
use crate::linalg::{Matrix, Precision, locked, ranks, times_lower_transposed};

/// The pairs that a thread transforms at a time.
const PAIRS_AT_ONCE: usize = 256;
/// Weaker pairs may meet the metric in single precision, unless it is so singular that it has
/// dropped functions. That changes the energy of fifty atoms by 2·10⁻⁷ hartree.
const WEAK_PAIR: f64 = 1e-3;

/// A panel to be filled, with the places of its lanes among this rank's rows.
type Target<'a> = (std::ops::Range<usize>, Mutex<&'a mut [[f32; LANES]]>);

impl Tensor {
    /// Computes and keeps all integrals.
    pub fn whiten(&mut self, weak_pairs: Precision) {
        let length = self.white_panel_length();
        let touched = |block: &Block| {
            // Every chunk writes to every panel, so threads would wait for each other's new pages.
            let mut storage = Storage::zeros(block.panels() * length);
            storage.lanes_mut().fill([0.0; LANES]);
            storage
        };
        let mut stored: Vec<_> = self.blocks.par_iter().map(touched).collect();
        let mut targets: Vec<Target> = Vec::new();
        for (block, storage) in self.blocks.iter().zip(&mut stored) {
            let panels = storage.lanes_mut().chunks_mut(length).enumerate();
            targets.extend(panels.map(|(offset, panel)| (block.places(offset), Mutex::new(panel))));
        }

        let is_rough = self.is_regular && weak_pairs == Precision::Single;
        let first_weak = if is_rough { self.pairs.down_to(WEAK_PAIR) } else { usize::MAX };
        let chunks = self.integrals.chunks(PAIRS_AT_ONCE, first_weak);
        let rough = narrow(self.metric.inverse());
        let whitened = |chunk: &Chunk| self.whitened(chunk, first_weak, &rough);
        if ranks::count() == 1 {
            let enter = |chunk: &Chunk| self.enter(&chunk.pairs, &whitened(chunk), &targets);
            chunks.iter().par_bridge().for_each(enter);
        } else {
            for round in chunks.chunks(ranks::count() * rayon::current_num_threads()) {
                let own = round[ranks::own_stretch(round.len())].par_iter().map(whitened).collect();
                self.enter_from_all_ranks(round, own, &targets);
            }
        }
        drop(targets);
        self.store_white(stored);
    }

    /// B, with a row for each pair. `rough` is L⁻¹.
    fn whitened(&self, chunk: &Chunk, first_weak: usize, rough: &Single) -> Matrix {
        let mut rows = self.integrals.compute_chunk(chunk);
        if chunk.pairs.iter().all(|&pair| pair >= first_weak) {
            let mut rows = narrow(&rows);
            times_lower_transposed(&mut rows, rough);
            return widen(&rows);
        }
        times_lower_transposed(&mut rows, self.metric.inverse());
        rows
    }

    /// Each rank has whitened its stretch of the round, and needs its own functions of all.
    fn enter_from_all_ranks(&self, round: &[Chunk], own: Vec<Matrix>, targets: &[Target]) {
        let none = Matrix::zeros((0, self.rows()));
        let own = own.iter().chain([&none]).map(|each| each.view()).collect_vec();
        let own = concatenate(Axis(0), &own).expect("all have a column for each function");
        let pairs_in =
            |chunks: &[Chunk]| chunks.iter().flat_map(|each| each.pairs.clone()).collect_vec();
        let stretches = ranks::stretches(round.len()).into_iter();
        let widths = stretches.map(|chunks| pairs_in(&round[chunks]).len()).collect_vec();
        let dealt = self.whole.rows.deal(own.reversed_axes(), &widths);
        let pairs = pairs_in(round);
        targets.par_chunks(LANES).for_each(|targets| self.enter(&pairs, &dealt.t(), targets));
    }

    /// `values` has a row for each of the pairs, and this rank's fitting functions.
    fn enter(&self, pairs: &[usize], values: &ArrayRef2<f64>, targets: &[Target]) {
        for (places, panel) in targets {
            let mut panel = locked(panel);
            let (high, low) = panel.split_at_mut(self.pairs.functions.len());
            for (&pair, values) in pairs.iter().zip(values.slice(s![.., places.clone()]).rows()) {
                for (lane, &value) in values.iter().enumerate() {
                    high[pair][lane] = rounded(value);
                    if pair < self.strong_pairs {
                        low[pair][lane] = rounded(value - f64::from(high[pair][lane]));
                    }
                }
            }
        }
    }
}
