//! The overlaps of the states' couplings to the doubles, which are most of the method's time.
//!
//! At one Laplace node the damped V is Cᵀ Z, with C = F B̄ and the orthonormal rows Z = Λ⁻¹ F B,
//! both damped. So Σ V^k_iajb V^l_iajb = C^k · C^l, and Σ V^k_iajb V^l_jbia = tr N^k N^l for
//! N = C Zᵀ. F meets the factors before the amplitudes do, so that all states share that product:
//!
//! ```text
//! C^S_ia = exp(−t Δ_ia / 2) [Σ_c x_ic (F B)^S_ac − Σ_m (F B)^S_im x_ma]
//! ```
//!
//! Each rank takes a stretch of the holes i.

use std::ops::Range;

use itertools::izip;
use ndarray::linalg::general_mat_mul;
use ndarray::{Array3, ArrayView1, ArrayView2, ArrayView3, ArrayViewMut3, Axis, Zip, s};
use rayon::prelude::*;

use super::laplace::Node;
use super::level::Spin;
use super::observer::{Observer, Tally};
use super::space::Space;
use crate::error::Result;
use crate::integrals::PairFactors;
use crate::linalg::single::{self, Single, add_widened, reshaped, times_packed};
use crate::linalg::{Matrix, ranks, sum_over};

/// The rows of F that meet the factors at a time, and the rows of C, over all states, that a
/// thread multiplies at a time. Fewer would not repay the reading of the other matrix.
const PROJECTED_ROWS: usize = 128;
const DRESSED_ROWS: usize = 384;

/// How many rows of F are worked on at a time.
pub struct Rows {
    pub of_thread: usize,
    pub projected: usize,
}

impl Rows {
    pub fn new(states: usize) -> Self {
        let threads = rayon::current_num_threads();
        let of_thread = (DRESSED_ROWS / states.max(1)).min(PROJECTED_ROWS / threads).max(1);
        Self { of_thread, projected: PROJECTED_ROWS.next_multiple_of(of_thread * threads) }
    }
}

/// The operations of `coupling_overlaps` for each state: those that form C, and those that form N.
pub fn operations_per_state((holes, particles): (usize, usize), ranks: &[usize]) -> f64 {
    let of_node = |&rank: &usize| (rank * (holes + particles + rank)) as f64;
    2.0 * (holes * particles) as f64 * ranks.iter().map(of_node).sum::<f64>()
}

/// The operations that all states share: those of F B.
pub fn shared_operations(
    (holes, particles): (usize, usize),
    factors: usize,
    ranks: &[usize],
) -> f64 {
    let pairs = holes * (holes + particles) + single::triangle(particles);
    2.0 * (pairs * factors) as f64 * ranks.iter().sum::<usize>() as f64
}

/// For each node, ½ Σ U^k U^l exp(−t (Δ_ia + Δ_jb)).
pub fn coupling_overlaps(
    (space, factors): (&Space, &PairFactors),
    spin: Spin,
    nodes: &[Node],
    amplitudes: &Matrix,
    observer: &mut dyn Observer,
) -> Result<Vec<Matrix>> {
    let amplitudes = space.stacked(amplitudes);
    let mut tally = Tally::new(observer, spin.multiplicity(), nodes.iter().map(Node::rank).sum());
    let mut overlaps = Vec::new();
    for node in nodes {
        let Dressed { direct, crossed } = dress(factors, [node, node], &amplitudes, &mut tally)?;
        overlaps.push(direct + traces(&crossed, &crossed) * spin.sign());
    }
    tally.advance(0)?;
    Ok(overlaps)
}

/// The couplings at one node.
pub struct Dressed {
    /// C^k · C^l.
    pub direct: Matrix,
    /// N, indexed by the row of C, the state and the row of Z.
    pub crossed: Array3<f32>,
}

/// The amplitudes belong to the pairs of the `own` node, and F to the spectators'.
pub fn dress(
    factors: &PairFactors,
    [own, spectators]: [&Node; 2],
    amplitudes: &Array3<f32>,
    tally: &mut Tally,
) -> Result<Dressed> {
    let (states, holes, particles) = amplitudes.dim();
    let rows = Rows::new(states);
    let own_holes = ranks::own_stretch(holes);
    let orthonormal = orthonormal_rows(factors, own);
    let dressing = Dressing {
        holes: own_holes.clone(),
        amplitudes: amplitudes.view(),
        decay: own.decay.slice(s![own_holes.start * particles..own_holes.end * particles]),
        orthonormal: orthonormal.view(),
    };

    let mut direct = Matrix::zeros((states, states));
    let mut crossed = Array3::zeros((spectators.rank(), states, own.rank()));
    let roots = spectators.root.axis_chunks_iter(Axis(0), rows.projected);
    for (root, mut crossed) in roots.zip(crossed.axis_chunks_iter_mut(Axis(0), rows.projected)) {
        tally.advance(root.nrows())?;
        let hole_pairs = ranks::summed(single::product(&root, &factors.hole_pairs()));
        let particle_pairs = ranks::summed(single::product(&root, &factors.particle_particle));
        let each = root.nrows().div_ceil(rayon::current_num_threads()).min(rows.of_thread);
        let tasks: Vec<_> = izip!(
            hole_pairs.axis_chunks_iter(Axis(0), each),
            particle_pairs.axis_chunks_iter(Axis(0), each),
            crossed.axis_chunks_iter_mut(Axis(0), each)
        )
        .collect();
        let parts: Vec<Matrix> = tasks
            .into_par_iter()
            .map(|(holes, particles, crossed)| dressing.overlaps(holes, particles, crossed))
            .collect();
        direct = parts.iter().fold(direct, |sum, part| sum + part);
    }
    ranks::sum([&mut direct]);
    Ok(Dressed { direct, crossed: ranks::summed(crossed) })
}

/// Z for this rank's holes.
fn orthonormal_rows(factors: &PairFactors, node: &Node) -> Single {
    let (_, holes, particles) = factors.hole_particle.dim();
    let mut own = Single::zeros((0, 0));
    for (rank, stretch) in ranks::stretches(holes).into_iter().enumerate() {
        let columns = stretch.start * particles..stretch.end * particles;
        let pairs = factors.excitations().slice_move(s![.., columns.clone()]);
        let projected = ranks::summed(single::product(node.unscreened_root(), &pairs));
        if rank == ranks::own() {
            own = projected;
            let decay = node.decay.slice(s![columns]);
            own.outer_iter_mut().zip(&node.eigenvalues).par_bridge().for_each(
                |(mut row, eigenvalue)| {
                    row.zip_mut_with(&decay, |value, decay| *value *= decay / eigenvalue);
                },
            );
        }
    }
    own
}

/// What the rows of one node share.
struct Dressing<'a> {
    holes: Range<usize>,
    amplitudes: ArrayView3<'a, f32>,
    decay: ArrayView1<'a, f32>,
    /// Z.
    orthonormal: ArrayView2<'a, f32>,
}

impl Dressing<'_> {
    /// From some rows of F B: gives their share of C^k · C^l, and fills in their rows of N.
    fn overlaps(
        &self,
        hole_pairs: ArrayView2<f32>,
        particle_pairs: ArrayView2<f32>,
        mut crossed: ArrayViewMut3<f32>,
    ) -> Matrix {
        let (states, holes, particles) = self.amplitudes.dim();
        let own = self.holes.len();
        let mut direct = Matrix::zeros((states, states));
        if own == 0 {
            return direct;
        }
        let by_hole = self.amplitudes.slice(s![.., self.holes.clone(), ..]).to_owned();
        let by_hole = reshaped(by_hole, (states * own, particles));
        let mut dressed = Single::zeros((hole_pairs.nrows() * states, own * particles));
        let mut square = Vec::new();
        for (between_holes, between_particles, mut target) in izip!(
            hole_pairs.rows(),
            particle_pairs.rows(),
            dressed.axis_chunks_iter_mut(Axis(0), states)
        ) {
            let between_holes = reshaped(between_holes.to_owned(), (holes, holes));
            let between_holes = between_holes.slice(s![self.holes.clone(), ..]);
            let mut sums = times_packed(&by_hole, &between_particles, &mut square);
            let of_states = sums.axis_chunks_iter_mut(Axis(0), own);
            for (mut sum, state) in of_states.zip(self.amplitudes.outer_iter()) {
                general_mat_mul(-1.0, &between_holes, &state, 1.0, &mut sum);
            }
            Zip::from(&mut target)
                .and(&reshaped(sums, (states, own * particles)))
                .and_broadcast(self.decay)
                .for_each(|target, sum, decay| *target = sum * decay);
            add_widened(&mut direct, 1.0, &target.dot(&target.t()));
        }
        let products = reshaped(dressed.dot(&self.orthonormal.t()), crossed.dim());
        crossed.assign(&products);
        direct
    }
}

/// tr N^k N^l, with N^k from the left and N^l from the right.
pub fn traces(left: &Array3<f32>, right: &Array3<f32>) -> Matrix {
    let (rank, states, _) = left.dim();
    let add_row = |sums: &mut [Matrix], _: &mut (), row: usize| {
        let column = right.slice(s![.., .., row]).as_standard_layout().into_owned();
        add_widened(&mut sums[0], 1.0, &left.index_axis(Axis(0), row).dot(&column));
    };
    sum_over(rank, &[Matrix::zeros((states, states))], add_row).swap_remove(0)
}
