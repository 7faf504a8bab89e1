//! The three-index integrals, in panels of eight fitting functions by all significant pairs.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::kernels::{LANES, Lanes};
use crate::basis::Basis;
use crate::integrals::ShellPairs;
use crate::integrals::engine::{Engine, Workspace};
use crate::linalg::{Matrix, PivotedCholesky, accumulate, ranks};

/// Fitting functions are dropped once the others span them this closely.
const DEPENDENT: f64 = 1e-11;
/// A block is closed at the first end of a shell past this many functions that wastes few lanes.
const BLOCK_FUNCTIONS: usize = 16;

/// Integrals that start on a cache line, in huge pages where the system offers them.
struct Storage {
    values: Vec<f64>,
    start: usize,
}

impl Storage {
    fn zeros(length: usize) -> Self {
        let values = vec![0.0; (length + 1) * LANES];
        #[cfg(target_os = "linux")]
        if let Some(pages) = values.get(values.as_ptr().align_offset(4096)..) {
            // SAFETY: the range starts on a page and lies within the vector, and advice changes no contents.
            unsafe {
                libc::madvise(
                    pages.as_ptr().cast_mut().cast(),
                    size_of_val(pages),
                    libc::MADV_HUGEPAGE,
                )
            };
        }
        Self { start: values.as_ptr().align_offset(size_of::<Lanes>()), values }
    }

    fn lanes(&self) -> &[Lanes] {
        self.values[self.start..][..self.values.len() - LANES].as_chunks().0
    }

    fn lanes_mut(&mut self) -> &mut [Lanes] {
        let length = self.values.len() - LANES;
        self.values[self.start..][..length].as_chunks_mut().0
    }
}

/// Whole fitting shells, which are computed together.
struct Block {
    shells: Range<usize>,
    /// Its rows of the metric.
    rows: Range<usize>,
    first_panel: usize,
}

pub struct Panel<'a> {
    pub index: usize,
    /// The rows of the metric that its lanes stand for; later lanes are zero.
    pub rows: Range<usize>,
    pub values: &'a [Lanes],
}

#[derive(Debug, Clone, Copy)]
pub struct FittedSize {
    pub functions: usize,
    pub tensor_bytes: usize,
    pub block_bytes: usize,
}

pub struct Tensor {
    pub pairs: Arc<ShellPairs>,
    pub metric: PivotedCholesky,
    /// For each basis function μ, its partners ν and the index of their pair.
    pub partners: Vec<(Vec<u32>, Vec<u32>)>,
    pub omega: f64,
    engine: Engine,
    orbital_shells: usize,
    /// For each fitting shell, its kept functions: their place in the shell and their row.
    pub kept: Vec<Vec<(usize, usize)>>,
    /// This rank's.
    blocks: Vec<Block>,
    stored: Vec<Storage>,
}

impl Tensor {
    pub fn new(basis: &Basis, fitting: &Basis, pairs: Arc<ShellPairs>, omega: f64) -> Self {
        let metric = PivotedCholesky::new(&metric(fitting, omega), DEPENDENT);
        let row_of = |function: usize| metric.kept.binary_search(&function).ok();
        let kept_of = |functions: Range<usize>| {
            functions.enumerate().filter_map(|(at, f)| Some((at, row_of(f)?))).collect()
        };
        let kept: Vec<Vec<_>> =
            fitting.shells.iter().map(|shell| kept_of(shell.functions.clone())).collect();

        let (mut blocks, mut closed) = (Vec::new(), 0..);
        let mut open = Block { shells: 0..0, rows: 0..0, first_panel: 0 };
        for (shell, functions) in kept.iter().enumerate() {
            (open.shells.end, open.rows.end) = (shell + 1, open.rows.end + functions.len());
            let (count, waste) =
                (open.rows.len(), open.rows.len().next_multiple_of(LANES) - open.rows.len());
            if (count >= BLOCK_FUNCTIONS && waste <= count / 24)
                || count >= 4 * BLOCK_FUNCTIONS
                || shell + 1 == kept.len()
            {
                let own = closed.next().is_some_and(ranks::owns);
                let first_panel = open.first_panel + if own { count.div_ceil(LANES) } else { 0 };
                let next = Block {
                    shells: shell + 1..shell + 1,
                    rows: open.rows.end..open.rows.end,
                    first_panel,
                };
                blocks.extend(Some(std::mem::replace(&mut open, next)).filter(|_| own));
            }
        }

        let mut partners = vec![(Vec::new(), Vec::new()); basis.size()];
        for pair in &pairs.list {
            for index in pair.functions.clone() {
                let [row, column] = pairs.functions[index];
                for [own, other] in
                    [[row, column], [column, row]].into_iter().take(pair.multiplicity() as usize)
                {
                    partners[own as usize].0.push(other);
                    partners[own as usize].1.push(index as u32);
                }
            }
        }
        let engine = Engine::new("int3c2e", &[basis, fitting], omega).optimised();
        Self {
            pairs,
            metric,
            partners,
            omega,
            engine,
            orbital_shells: basis.shells.len(),
            kept,
            blocks,
            stored: Vec::new(),
        }
    }

    pub fn rows(&self) -> usize {
        self.metric.kept.len()
    }

    pub fn panels(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.first_panel + block.rows.len().div_ceil(LANES))
    }

    fn length(&self, block: &Block) -> usize {
        block.rows.len().div_ceil(LANES) * self.pairs.functions.len()
    }

    pub fn size(&self) -> FittedSize {
        let bytes = || self.blocks.iter().map(|block| size_of::<Lanes>() * self.length(block));
        FittedSize {
            functions: self.rows(),
            tensor_bytes: bytes().sum(),
            block_bytes: bytes().max().unwrap_or(0),
        }
    }

    pub fn store(&mut self, cache_bytes: usize) {
        let mut bytes = 0;
        let fits = |block: &&Block| {
            bytes += size_of::<Lanes>() * self.length(block);
            bytes <= cache_bytes
        };
        let count = self.blocks.iter().take_while(fits).count();
        self.stored = self.blocks[..count]
            .par_iter()
            .with_max_len(1)
            .map(|block| self.compute(block))
            .collect();
    }

    fn compute(&self, block: &Block) -> Storage {
        let mut storage = Storage::zeros(self.length(block));
        let values = storage.lanes_mut();
        let mut space = Workspace::default();
        for pair in &self.pairs.list {
            let count = pair.functions.len();
            for shell in block.shells.clone().filter(|&shell| !self.kept[shell].is_empty()) {
                let computed = self.engine.compute(
                    [pair.shells[0], pair.shells[1], self.orbital_shells + shell],
                    &mut space,
                );
                for &(place, row) in &self.kept[shell] {
                    let (panel, lane) =
                        ((row - block.rows.start) / LANES, (row - block.rows.start) % LANES);
                    let targets =
                        &mut values[panel * self.pairs.functions.len()..][pair.functions.clone()];
                    targets
                        .iter_mut()
                        .zip(&computed[place * count..])
                        .for_each(|(target, &value)| target[lane] = value);
                }
            }
        }
        storage
    }

    /// One pass over this rank's panels, in parallel. `ranks::sum` must follow.
    pub fn sweep<A: Send>(
        &self,
        start: impl Fn() -> A + Sync,
        work: impl Fn(&mut A, Panel) + Sync,
        merge: impl Fn(A, A) -> A,
    ) -> A {
        let visit = |accumulator: &mut A, task: usize| {
            // Recomputed blocks take longest, so they go first.
            let index = self.blocks.len() - 1 - task;
            let block = &self.blocks[index];
            let computed = (index >= self.stored.len()).then(|| self.compute(block));
            let values = computed.as_ref().unwrap_or_else(|| &self.stored[index]).lanes();
            for (offset, values) in values.chunks(self.pairs.functions.len()).enumerate() {
                let first = block.rows.start + offset * LANES;
                let rows = first..block.rows.end.min(first + LANES);
                work(accumulator, Panel { index: block.first_panel + offset, rows, values });
            }
        };
        accumulate(self.blocks.len(), start, visit, merge)
    }
}

/// V_PQ = (P|Q).
fn metric(fitting: &Basis, omega: f64) -> Matrix {
    let engine = Engine::new("int2c2e", &[fitting], omega).optimised();
    let mut matrix = Matrix::zeros((fitting.size(), fitting.size()));
    let mut space = Workspace::default();
    for (first, left) in fitting.shells.iter().enumerate() {
        for (second, right) in fitting.shells[..=first].iter().enumerate() {
            let places = itertools::iproduct!(right.functions.clone(), left.functions.clone());
            for ((column, row), &value) in places.zip(engine.compute([first, second], &mut space)) {
                (matrix[[row, column]], matrix[[column, row]]) = (value, value);
            }
        }
    }
    matrix
}
