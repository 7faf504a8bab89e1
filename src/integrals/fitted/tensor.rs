//! The three-index integrals, in panels of eight fitting functions by all significant pairs.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use itertools::Itertools;
use ndarray::ArrayViewMut2;
use rayon::prelude::*;

use super::blocks::{Block, Panel};
use super::half::Partners;
use super::kernels::Lanes;
use super::metric::{DEPENDENT, metric};
use super::storage::{Storage, Values};
use crate::basis::{Basis, PlacedShell};
use crate::integrals::hermite::ThreeIndex;
use crate::integrals::pairs::ShellPairs;
use crate::linalg::{PivotedCholesky, RowShares, accumulate, locked};
use crate::resources::return_freed_memory;

/// Rounding a pair with a smaller bound to single precision changes it by less than the pairs that
/// are dropped altogether.
pub const STRONG_PAIR: f64 = 1e-2;

/// A fitting function that the others do not span.
#[derive(Clone, Copy)]
pub struct Kept {
    /// Within its shell.
    pub place: usize,
    /// Of the metric.
    pub row: usize,
}

#[derive(Debug, Clone, Copy)]
pub struct FittedSize {
    pub functions: usize,
    /// Of all this rank's integrals, and of the largest part that is computed at once.
    pub tensor_bytes: usize,
    pub block_bytes: usize,
    /// The pairs of functions, and those of them that single precision does not hold.
    pub pairs: [usize; 2],
}

/// The first fitting functions with some of the pairs.
pub struct Part {
    /// The number of this rank's blocks in it.
    pub blocks: usize,
    pub rows: RowShares,
    /// Of each basis function.
    pub partners: Vec<Partners>,
}

/// The integrals of one block.
pub enum Stored {
    Raw(Storage),
    /// See the module `whitening`.
    White(Storage<f32>),
}

pub struct Tensor {
    pub pairs: Arc<ShellPairs>,
    /// The first pairs, which single precision does not hold.
    pub strong_pairs: usize,
    pub metric: PivotedCholesky,
    /// Whether it has kept all fitting functions.
    pub is_regular: bool,
    pub omega: f64,
    pub integrals: ThreeIndex,
    /// Of each fitting shell.
    pub kept: Vec<Vec<Kept>>,
    /// Those of all ranks, and this rank's.
    pub all_blocks: Vec<Block>,
    pub blocks: Vec<Block>,
    pub whole: Part,
    /// For each block. One that is missing is recomputed.
    stored: Vec<Mutex<Option<Arc<Stored>>>>,
    /// Whether all are stored, over orthonormal combinations of the fitting functions.
    is_white: AtomicBool,
}

impl Tensor {
    /// A block ends before the fitting shell `boundary`.
    pub fn new(
        [basis, fitting]: [&Basis; 2],
        boundary: usize,
        pairs: Arc<ShellPairs>,
        omega: f64,
    ) -> Self {
        let metric = PivotedCholesky::new(&metric(fitting, omega), DEPENDENT);
        let kept_of = |shell: &PlacedShell| {
            let kept = |(place, function)| {
                Some(Kept { place, row: metric.kept.binary_search(&function).ok()? })
            };
            shell.functions.clone().enumerate().filter_map(kept).collect()
        };
        let kept: Vec<Vec<Kept>> = fitting.shells.iter().map(kept_of).collect();
        let places = |kept: &Vec<Kept>| kept.iter().map(|each| each.place).collect();
        let chosen: Vec<Vec<usize>> = kept.iter().map(places).collect();
        let all_blocks = Block::all(&kept.iter().map(Vec::len).collect_vec(), boundary);
        let (blocks, rows) = Block::share_out(&all_blocks);
        let (integrals, partners) = rayon::join(
            || ThreeIndex::new([basis, fitting], &pairs, &chosen, omega),
            || Partners::all(&pairs, |_, _| true),
        );
        Self {
            integrals,
            whole: Part { blocks: blocks.len(), rows, partners },
            strong_pairs: pairs.down_to(STRONG_PAIR),
            pairs,
            is_regular: metric.kept.len() == fitting.size(),
            metric,
            omega,
            stored: blocks.iter().map(|_| Mutex::default()).collect(),
            all_blocks,
            blocks,
            kept,
            is_white: AtomicBool::new(false),
        }
    }

    /// The shells before the boundary, with the pairs down to `least_bound`. If the metric has
    /// dropped functions, the later ones may stand for them, so all stay.
    pub fn draft(&self, boundary: usize, least_bound: f64) -> Part {
        let shells = if self.is_regular { boundary } else { self.kept.len() };
        let pairs = self.pairs.down_to(least_bound);
        Part {
            blocks: self.blocks.partition_point(|block| block.shells.end <= shells),
            rows: self.whole.rows.first(self.kept[..shells].iter().map(Vec::len).sum()),
            partners: Partners::all(&self.pairs, |pair, _| pair.functions.start < pairs),
        }
    }

    /// The number of fitting functions.
    pub fn rows(&self) -> usize {
        self.metric.kept.len()
    }

    /// The number of this rank's panels.
    pub fn panels(&self, part: &Part) -> usize {
        Block::panels_of(&self.blocks[..part.blocks])
    }

    pub fn is_white(&self) -> bool {
        self.is_white.load(Ordering::Relaxed)
    }

    fn bytes(&self, block: &Block) -> usize {
        size_of::<Lanes>() * block.panels() * self.pairs.functions.len()
    }

    pub fn size(&self) -> FittedSize {
        FittedSize {
            functions: self.rows(),
            tensor_bytes: self.blocks.iter().map(|block| self.bytes(block)).sum(),
            block_bytes: self.all_blocks.iter().map(|block| self.bytes(block)).max().unwrap_or(0),
            pairs: [self.pairs.functions.len(), self.strong_pairs],
        }
    }

    /// Computes and keeps as many of the first blocks as fit `cache_bytes`.
    pub fn store_raw(&mut self, cache_bytes: usize) {
        let mut bytes = 0;
        let fits = |block: &&Block| {
            bytes += self.bytes(block);
            bytes <= cache_bytes
        };
        let count = self.blocks.iter().take_while(fits).count();
        let blocks = self.blocks[..count].par_iter().zip(&self.stored).with_max_len(1);
        blocks.for_each(|(block, slot)| *locked(slot) = Some(self.compute(block)));
    }

    pub fn store_white(&mut self, blocks: Vec<Storage<f32>>) {
        let slot = |block| Mutex::new(Some(Arc::new(Stored::White(block))));
        self.stored = blocks.into_iter().map(slot).collect();
        self.is_white = AtomicBool::new(true);
    }

    fn compute(&self, block: &Block) -> Arc<Stored> {
        let mut storage = Storage::zeros(block.panels() * self.pairs.functions.len());
        self.integrals.compute(block.shells.clone(), |_| true, storage.lanes_mut());
        Arc::new(Stored::Raw(storage))
    }

    fn panels_in<'a>(
        &'a self,
        block: &'a Block,
        stored: Option<&'a Stored>,
    ) -> impl Iterator<Item = Panel<'a>> {
        let pairs = self.pairs.functions.len();
        let values = move |offset: usize| match stored {
            None => Values::Double(&[]),
            Some(Stored::Raw(storage)) => {
                Values::Double(&storage.lanes()[offset * pairs..][..pairs])
            }
            Some(Stored::White(storage)) => {
                let length = self.white_panel_length();
                let (high, low) = storage.lanes()[offset * length..][..length].split_at(pairs);
                Values::Split { high, low }
            }
        };
        (0..block.panels()).map(move |offset| block.panel(offset, values(offset)))
    }

    /// In sets of lanes.
    pub fn white_panel_length(&self) -> usize {
        self.pairs.functions.len() + self.strong_pairs + 1
    }

    /// One pass over this rank's panels, in parallel. `ranks::sum` must follow.
    pub fn sweep<A: Send>(
        &self,
        part: &Part,
        start: impl Fn() -> A + Sync,
        work: impl Fn(&mut A, Panel) + Sync,
        merge: impl Fn(A, A) -> A,
    ) -> A {
        self.sweep_needing(part, usize::MAX, start, work, merge)
    }

    /// The same, where only the first `needed` panels are sure to have their values.
    pub fn sweep_needing<A: Send>(
        &self,
        part: &Part,
        needed: usize,
        start: impl Fn() -> A + Sync,
        work: impl Fn(&mut A, Panel) + Sync,
        merge: impl Fn(A, A) -> A,
    ) -> A {
        let visit = |accumulator: &mut A, task: usize| {
            // Recomputed blocks take longest, so they go first.
            let index = part.blocks - 1 - task;
            let block = &self.blocks[index];
            let stored = locked(&self.stored[index]).clone();
            let stored =
                stored.or_else(|| (block.first_panel < needed).then(|| self.compute(block)));
            self.panels_in(block, stored.as_deref()).for_each(|panel| work(accumulator, panel));
        };
        accumulate(part.blocks, start, visit, merge)
    }

    /// A pass that sums nothing.
    pub fn visit(&self, part: &Part, work: impl Fn(Panel) + Sync) {
        self.sweep(part, || (), |_, panel| work(panel), |_, _| ());
    }

    /// A last such pass, which frees each block when it is done. Later ones recompute them all.
    pub fn drain(&self, work: impl Fn(Panel) + Sync) {
        let visit = |_: &mut (), index: usize| {
            let block = &self.blocks[index];
            let stored = locked(&self.stored[index]).take();
            let stored = stored.unwrap_or_else(|| self.compute(block));
            self.panels_in(block, Some(&stored)).for_each(&work);
            drop(stored);
            return_freed_memory();
        };
        accumulate(self.blocks.len(), || (), visit, |_, _| ());
        self.release();
    }

    /// Frees all blocks.
    pub fn release(&self) {
        self.stored.iter().for_each(|slot| *locked(slot) = None);
        self.is_white.store(false, Ordering::Relaxed);
    }

    /// Applies L⁻¹ of the panels' own metric to columns of which this rank has its rows.
    pub fn half_solve(&self, part: &Part, columns: ArrayViewMut2<f64>) {
        if !self.is_white() {
            part.rows.update_columns(columns, |whole| self.metric.half_solve(whole));
        }
    }

    /// Applies its transpose.
    pub fn finish_solve(&self, part: &Part, columns: ArrayViewMut2<f64>) {
        if !self.is_white() {
            part.rows.update_columns(columns, |whole| self.metric.finish_solve(whole));
        }
    }
}
