//! The three-index integrals, in panels of eight fitting functions by all significant pairs.

use std::ops::Range;
use std::sync::Arc;

use itertools::iproduct;
use rayon::prelude::*;

use super::half::Partners;
use super::kernels::{LANES, Lanes};
use super::storage::Storage;
use crate::basis::{Basis, PlacedShell};
use crate::integrals::engine::{Engine, Workspace};
use crate::integrals::hermite::ThreeIndex;
use crate::integrals::pairs::ShellPairs;
use crate::linalg::{Matrix, PivotedCholesky, accumulate, ranks};

/// Fitting functions are dropped once the others span them this closely.
const DEPENDENT: f64 = 1e-11;
/// A block ends with the first shell that brings it to this many functions and wastes at most one
/// lane for each `FUNCTIONS_PER_IDLE_LANE` of them, or else that brings it to the most.
const LEAST_BLOCK_FUNCTIONS: usize = 16;
const MOST_BLOCK_FUNCTIONS: usize = 64;
const FUNCTIONS_PER_IDLE_LANE: usize = 24;

/// Whole fitting shells, which are computed together.
pub struct Block {
    shells: Range<usize>,
    /// Its rows of the metric.
    rows: Range<usize>,
    first_panel: usize,
}

impl Block {
    fn panels(&self) -> usize {
        self.rows.len().div_ceil(LANES)
    }

    /// The rows of the metric in one of its panels.
    pub fn rows_of(&self, panel: usize) -> Range<usize> {
        let first = self.rows.start + panel * LANES;
        first..self.rows.end.min(first + LANES)
    }
}

/// (μν|P) for all pairs μν and up to `LANES` fitting functions P.
pub struct Panel<'a> {
    pub index: usize,
    /// The rows of the metric that its lanes stand for; later lanes are zero.
    pub rows: Range<usize>,
    pub values: &'a [Lanes],
}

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
}

pub struct Tensor {
    pub pairs: Arc<ShellPairs>,
    pub metric: PivotedCholesky,
    /// Of each basis function.
    pub partners: Vec<Partners>,
    pub omega: f64,
    pub integrals: ThreeIndex,
    /// Of each fitting shell.
    pub kept: Vec<Vec<Kept>>,
    /// This rank's.
    pub blocks: Vec<Block>,
    /// The integrals of the first blocks, as many as fit the memory. The rest are recomputed.
    pub stored: Vec<Storage>,
    /// Whether those are all, and are over orthonormal combinations of the fitting functions.
    pub is_white: bool,
}

impl Tensor {
    pub fn new(basis: &Basis, fitting: &Basis, pairs: Arc<ShellPairs>, omega: f64) -> Self {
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
        Self {
            integrals: ThreeIndex::new([basis, fitting], &pairs, &chosen, omega),
            partners: partners(&pairs),
            pairs,
            metric,
            omega,
            blocks: own_blocks(&kept),
            kept,
            stored: Vec::new(),
            is_white: false,
        }
    }

    /// The number of fitting functions.
    pub fn rows(&self) -> usize {
        self.metric.kept.len()
    }

    /// The number of this rank's panels.
    pub fn panels(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.first_panel + block.panels())
    }

    /// In sets of lanes.
    fn length(&self, block: &Block) -> usize {
        block.panels() * self.pairs.functions.len()
    }

    fn bytes(&self, block: &Block) -> usize {
        size_of::<Lanes>() * self.length(block)
    }

    pub fn size(&self) -> FittedSize {
        let bytes = || self.blocks.iter().map(|block| self.bytes(block));
        FittedSize {
            functions: self.rows(),
            tensor_bytes: bytes().sum(),
            block_bytes: bytes().max().unwrap_or(0),
        }
    }

    /// Computes and keeps as many blocks as fit `cache_bytes`.
    pub fn store(&mut self, cache_bytes: usize) {
        let mut bytes = 0;
        let fits = |block: &&Block| {
            bytes += self.bytes(block);
            bytes <= cache_bytes
        };
        let count = self.blocks.iter().take_while(fits).count();
        let blocks = self.blocks[..count].par_iter().with_max_len(1);
        self.stored = blocks.map(|block| self.compute(block)).collect();
        self.is_white = false;
    }

    fn compute(&self, block: &Block) -> Storage {
        let mut storage = Storage::zeros(self.length(block));
        self.integrals.compute(block.shells.clone(), storage.lanes_mut());
        storage
    }

    /// One pass over this rank's panels, in parallel. `ranks::sum` must follow.
    pub fn sweep<A: Send>(
        &self,
        start: impl Fn() -> A + Sync,
        work: impl Fn(&mut A, Panel) + Sync,
        merge: impl Fn(A, A) -> A,
    ) -> A {
        self.sweep_needing(self.panels(), start, work, merge)
    }

    /// The same, where only the first `needed` panels are sure to have their values.
    pub fn sweep_needing<A: Send>(
        &self,
        needed: usize,
        start: impl Fn() -> A + Sync,
        work: impl Fn(&mut A, Panel) + Sync,
        merge: impl Fn(A, A) -> A,
    ) -> A {
        let visit = |accumulator: &mut A, task: usize| {
            // Recomputed blocks take longest, so they go first.
            let index = self.blocks.len() - 1 - task;
            let block = &self.blocks[index];
            let is_missing = index >= self.stored.len() && block.first_panel < needed;
            let computed = is_missing.then(|| self.compute(block));
            let storage = computed.as_ref().or(self.stored.get(index));
            let mut panels = storage.map(|each| each.lanes().chunks(self.pairs.functions.len()));
            for offset in 0..block.panels() {
                let values = panels.as_mut().and_then(Iterator::next).unwrap_or_default();
                let rows = block.rows_of(offset);
                work(accumulator, Panel { index: block.first_panel + offset, rows, values });
            }
        };
        accumulate(self.blocks.len(), start, visit, merge)
    }

    /// A pass that sums nothing.
    pub fn visit(&self, work: impl Fn(Panel) + Sync) {
        self.sweep(|| (), |_, panel| work(panel), |_, _| ());
    }
}

/// Groups the fitting shells into blocks, and keeps those of this rank.
fn own_blocks(kept: &[Vec<Kept>]) -> Vec<Block> {
    let mut blocks = Vec::new();
    let mut closed = 0;
    let mut open = Block { shells: 0..0, rows: 0..0, first_panel: 0 };
    for functions in kept {
        open.shells.end += 1;
        open.rows.end += functions.len();
        let count = open.rows.len();
        let idle = open.panels() * LANES - count;
        let is_tight = count >= LEAST_BLOCK_FUNCTIONS && idle <= count / FUNCTIONS_PER_IDLE_LANE;
        if !(is_tight || count >= MOST_BLOCK_FUNCTIONS || open.shells.end == kept.len()) {
            continue;
        }
        let mut next = Block {
            shells: open.shells.end..open.shells.end,
            rows: open.rows.end..open.rows.end,
            first_panel: open.first_panel,
        };
        if ranks::owns(closed) {
            next.first_panel += open.panels();
            blocks.push(open);
        }
        closed += 1;
        open = next;
    }
    blocks
}

/// The significant pairs, listed under each of their two functions.
fn partners(pairs: &ShellPairs) -> Vec<Partners> {
    let mut partners = vec![Partners::default(); pairs.basis_size];
    let mut add = |own: u32, other: u32, index: usize| {
        partners[own as usize].functions.push(other);
        partners[own as usize].pairs.push(index as u32);
    };
    for pair in &pairs.list {
        for index in pair.functions.clone() {
            let [row, column] = pairs.functions[index];
            add(row, column, index);
            // Within one shell, both orders are listed already.
            if pair.shells[0] != pair.shells[1] {
                add(column, row, index);
            }
        }
    }
    partners
}

/// V_PQ = (P|Q).
pub(super) fn metric(fitting: &Basis, omega: f64) -> Matrix {
    let engine = Engine::new("int2c2e", &[fitting], omega).optimised();
    let mut matrix = Matrix::zeros((fitting.size(), fitting.size()));
    let mut space = Workspace::default();
    for (first, left) in fitting.shells.iter().enumerate() {
        for (second, right) in fitting.shells[..=first].iter().enumerate() {
            let places = iproduct!(right.functions.clone(), left.functions.clone());
            for ((column, row), &value) in places.zip(engine.compute([first, second], &mut space)) {
                matrix[[row, column]] = value;
                matrix[[column, row]] = value;
            }
        }
    }
    matrix
}
