//! The integrals of all pairs of functions with some fitting shells.

use std::ops::Range;

use itertools::{Itertools, izip};
use multiversion::multiversion;

use super::expansion::Tables;
use super::numbering::count;
use super::potentials::{Potentials, Room, add_potentials};
use super::products::{Batch, Class};
use super::wide::{Wide, reset};
use crate::basis::Basis;
use crate::integrals::pairs::ShellPairs;
use crate::linalg::Matrix;

/// The sums of this many fitting functions stay in registers while they share each E.
const TOGETHER: usize = 4;
/// The potentials of so many fitting shells stay in the cache.
const SHELLS_AT_ONCE: usize = 12;

pub struct ThreeIndex {
    pub(super) classes: Vec<Class>,
    pub(super) potentials: Potentials,
    /// The number of pairs of functions.
    pub(super) pairs: usize,
}

/// Some batches of pairs, to be computed with all fitting functions.
#[derive(Default)]
pub struct Chunk {
    /// The class and the place in it of each.
    batches: Vec<[usize; 2]>,
    /// Their pairs of functions.
    pub pairs: Vec<usize>,
}

/// A thread's buffers.
#[derive(Default)]
pub(super) struct Workspace {
    pub tables: Tables,
    /// E.
    pub coefficients: Vec<Wide>,
    /// (Λ_h|P).
    pub potentials: Vec<Wide>,
    pub room: Room,
}

impl ThreeIndex {
    /// `chosen` has the places of the wanted functions within each fitting shell. With `omega`
    /// above zero the interaction is erf(ωr)/r.
    pub fn new(
        [basis, fitting]: [&Basis; 2],
        pairs: &ShellPairs,
        chosen: &[Vec<usize>],
        omega: f64,
    ) -> Self {
        // A gradient needs one degree more than the products have.
        let degree = 2 * basis.highest_momentum() + 1;
        Self {
            classes: Class::all(basis, pairs),
            potentials: Potentials::new(fitting, chosen, degree, omega),
            pairs: pairs.functions.len(),
        }
    }

    /// Writes a panel over all pairs for each `LANES` of the shells' chosen functions. Pairs of
    /// shells whose first pair of functions is not `wanted` may be left as they are.
    pub fn compute<const LANES: usize>(
        &self,
        shells: Range<usize>,
        wanted: impl Fn(usize) -> bool,
        panels: &mut [[f64; LANES]],
    ) {
        let functions = self.potentials.functions(shells.clone());
        if functions == 0 {
            return;
        }
        let stride = functions.next_multiple_of(TOGETHER);
        let mut space = Workspace::default();
        let mut sums = Vec::new();
        for class in &self.classes {
            for batch in &class.batches {
                if !batch.members.iter().any(|member| wanted(member.start)) {
                    continue;
                }
                reset(&mut sums, class.functions() * stride);
                add_batch(&self.potentials, shells.clone(), class, batch, &mut space, &mut sums);
                for (place, sums) in sums.chunks(stride).enumerate() {
                    for (panel, sums) in sums[..functions].chunks(LANES).enumerate() {
                        for (lane, member) in batch.members.iter().enumerate() {
                            let targets = &mut panels[panel * self.pairs + member.start + place];
                            for (target, sum) in targets.iter_mut().zip(sums) {
                                *target = sum.0[lane];
                            }
                        }
                    }
                }
            }
        }
    }

    /// All pairs, in chunks of about this size. The batches that have none before the pair
    /// `boundary` get chunks of their own.
    pub fn chunks(&self, size: usize, boundary: usize) -> Vec<Chunk> {
        let mut sides = [vec![Chunk::default()], vec![Chunk::default()]];
        for (number, class) in self.classes.iter().enumerate() {
            for (place, batch) in class.batches.iter().enumerate() {
                let starts = batch.members.iter().map(|member| member.start);
                let side = &mut sides[usize::from(starts.clone().all(|start| start >= boundary))];
                let last = side.len() - 1;
                side[last].batches.push([number, place]);
                side[last].pairs.extend(starts.flat_map(|start| start..start + class.functions()));
                if side[last].pairs.len() >= size {
                    side.push(Chunk::default());
                }
            }
        }
        sides.into_iter().flatten().filter(|chunk| !chunk.pairs.is_empty()).collect()
    }

    /// A row for each pair of the chunk, and a column for each chosen fitting function.
    pub fn compute_chunk(&self, chunk: &Chunk) -> Matrix {
        let all = self.potentials.shells();
        let mut rows = Matrix::zeros((chunk.pairs.len(), self.potentials.functions(0..all)));
        let runs = (0..all).step_by(SHELLS_AT_ONCE).map(|at| at..all.min(at + SHELLS_AT_ONCE));
        let runs = runs.filter(|run| self.potentials.functions(run.clone()) > 0).collect_vec();
        let mut space = Workspace::default();
        let mut sums = Vec::new();
        let mut first_row = 0;
        for &[class, place] in &chunk.batches {
            let class = &self.classes[class];
            let batch = &class.batches[place];
            let mut first_column = 0;
            for shells in &runs {
                let functions = self.potentials.functions(shells.clone());
                let stride = functions.next_multiple_of(TOGETHER);
                reset(&mut sums, class.functions() * stride);
                add_batch(&self.potentials, shells.clone(), class, batch, &mut space, &mut sums);
                for (place, sums) in sums.chunks(stride).enumerate() {
                    for lane in 0..batch.members.len() {
                        let row = rows.row_mut(first_row + lane * class.functions() + place);
                        let row = row.into_slice().expect("a row is contiguous");
                        for (target, sum) in row[first_column..][..functions].iter_mut().zip(sums) {
                            *target = sum.0[lane];
                        }
                    }
                }
                first_column += functions;
            }
            first_row += batch.members.len() * class.functions();
        }
        rows
    }
}

/// `sums` runs over the functions of a pair of shells, and then over the fitting functions.
#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
fn add_batch(
    potentials: &Potentials,
    shells: Range<usize>,
    class: &Class,
    batch: &Batch,
    space: &mut Workspace,
    sums: &mut [Wide],
) {
    let expansion = &class.expansion;
    let degree = expansion.degree();
    let hermites = count(degree);
    let stride = sums.len() / class.functions();
    for primitives in &batch.primitives {
        let product = batch.product(primitives);
        expansion.tabulate(&product, &mut space.tables);
        expansion.coefficients(&space.tables, &mut space.coefficients);
        let values = &mut space.potentials;
        reset(values, stride * hermites);
        add_potentials(potentials, shells.clone(), &product, degree, &mut space.room, values);

        for (index, values) in values.chunks_exact(TOGETHER * hermites).enumerate() {
            for (range, places) in expansion.ranges.iter().zip(&class.places) {
                let mut integrals = [Wide::ZERO; TOGETHER];
                let coefficients = &space.coefficients[range.clone()];
                for (&coefficient, &hermite) in
                    izip!(coefficients, &expansion.hermites[range.clone()])
                {
                    for (function, integral) in integrals.iter_mut().enumerate() {
                        *integral += coefficient * values[function * hermites + hermite];
                    }
                }
                for (place, &weight) in places.iter().zip(&primitives.weights) {
                    let targets = &mut sums[place * stride + index * TOGETHER..][..TOGETHER];
                    for (target, &integral) in targets.iter_mut().zip(&integrals) {
                        *target += weight * integral;
                    }
                }
            }
        }
    }
}
