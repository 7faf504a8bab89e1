//! Exact exchange between single excitations: the attraction of electron and hole.
//!
//! Its integrals (ij|w|ab) are taken between localised holes, of which only neighbours overlap.

use std::sync::{Arc, Mutex, PoisonError};

use itertools::Itertools;
use ndarray::linalg::general_mat_mul;
use ndarray::{Array1, Array3, Axis, concatenate, s};
use rayon::prelude::*;

use super::cache::{Block, Cache, Quantised};
use super::form::Form;
use super::space::Space;
use crate::integrals::{PairFactors, orbital_pairs};
use crate::linalg::single::{
    self, Single, add_widened, narrow, packed_index, reshaped, times_packed, triangle, widen,
};
use crate::linalg::{Matrix, Vector, accumulate, localising_rotation, product, ranks};

/// The factors whose terms are summed in single precision, as one task.
const FACTORS_AT_ONCE: usize = 32;
/// The pairs ij whose integrals are formed at a time.
pub const PAIRS_AT_ONCE: usize = 256;

/// Products with (ij|w|ab) and (ib|w|ja), where w is the hybrid's share of the repulsion.
pub struct Attraction {
    /// w for each factor.
    pub shares: Array1<f32>,
    /// From the canonical holes to the localised ones.
    localising: Matrix,
    /// The pairs i ≥ j of those that overlap, and a row of w B^Q_ij for each.
    pairs: Vec<(usize, usize)>,
    pair_factors: Single,
    cache: Arc<Cache>,
}

impl Attraction {
    pub fn new(space: &Space, factors: &PairFactors, form: &Form, cache: Arc<Cache>) -> Self {
        let exact = form.exact_exchange;
        let shares = factors.long_range.mapv(|long| (exact + (1.0 - exact) * long) as f32);
        let charges = &space.system.charges;
        let lowdin = product(&charges.orthogonaliser, &space.holes);
        let localising = localising_rotation(&lowdin, &charges.owners);
        let rotation = narrow(&localising);

        let all = orbital_pairs(space.shape().0).collect_vec();
        let mut local = Single::zeros((factors.count(), all.len()));
        let rows = local.outer_iter_mut().zip(factors.hole_hole.outer_iter());
        rows.par_bridge().for_each(|(mut row, canonical)| {
            let between = rotation.t().dot(&canonical.dot(&rotation));
            row.assign(&all.iter().map(|&pair| between[pair]).collect::<Array1<f32>>());
        });
        let self_repulsions = ranks::summed(local.pow2().sum_axis(Axis(0)));
        let negligible = form.shortcuts().negligible_overlap as f32;
        let kept = self_repulsions.iter().positions(|&value| value >= negligible).collect_vec();
        let pair_factors = local.t().select(Axis(0), &kept) * &shares;
        let pairs = kept.iter().map(|&pair| all[pair]).collect();
        Self { shares, localising, pairs, pair_factors, cache }
    }

    /// (ii|w|aa).
    pub fn diagonal(&self, factors: &PairFactors) -> Vector {
        let (count, holes, particles) = factors.hole_particle.dim();
        let density = |(i, factor)| self.shares[factor] * factors.hole_hole[[factor, i, i]];
        let hole_densities = Single::from_shape_fn((holes, count), density);
        let squares = (0..particles).map(|a| packed_index(a, a)).collect_vec();
        let particle_densities = factors.particle_particle.select(Axis(1), &squares);
        let diagonal = ranks::summed(single::product(&hole_densities, &particle_densities));
        reshaped(widen(&diagonal), holes * particles)
    }

    /// (ij|w|ab) for one i, with a row for each j ≤ i, and the packed pairs of the first particles.
    pub fn of_hole(&self, factors: &PairFactors, i: usize, particles: usize) -> Single {
        let hole_pairs = &factors.hole_hole.slice(s![.., i, ..=i]).t() * &self.shares;
        let particle_pairs = factors.particle_particle.slice(s![.., ..triangle(particles)]);
        ranks::summed(single::product(&hole_pairs, &particle_pairs))
    }

    /// Σ_jb (ij|w|ab) x_jb. The matrix of a pair ij is symmetric in a and b, and takes x_j to i as
    /// it takes x_i to j.
    pub fn direct(&self, factors: &PairFactors, amplitudes: &Array3<f32>) -> Matrix {
        let (sets, holes, particles) = amplitudes.dim();
        let by_hole = amplitudes.view().permuted_axes([1, 0, 2]).as_standard_layout().into_owned();
        let rotation = narrow(&self.localising.t());
        let local = single::product(&rotation, &reshaped(by_hole, (holes, sets * particles)));
        let local = reshaped(local, (holes, sets, particles));

        let mut sums = Array3::<f64>::zeros(local.dim());
        let targets = sums.outer_iter_mut().map(Mutex::new).collect_vec();
        let target = |hole: usize| targets[hole].lock().unwrap_or_else(PoisonError::into_inner);
        for (index, pairs) in self.pairs.chunks(PAIRS_AT_ONCE).enumerate() {
            let own = &pairs[ranks::own_stretch(pairs.len())];
            let integrals = self.integrals(factors, index);
            own.par_iter().zip(&*integrals).for_each_init(Vec::new, |square, (&(i, j), pair)| {
                let [of_i, of_j] = [i, j].map(|hole| local.index_axis(Axis(0), hole));
                let images =
                    times_packed(&concatenate![Axis(0), of_j, of_i], &pair.values(), square);
                let (to_i, to_j) = images.view().split_at(Axis(0), sets);
                add_widened(&mut target(i), 1.0, &to_i);
                if j < i {
                    add_widened(&mut target(j), 1.0, &to_j);
                }
            });
        }
        drop(targets);
        ranks::sum([&mut sums]);

        let canonical = product(&self.localising, &reshaped(sums, (holes, sets * particles)));
        let by_set = reshaped(canonical, (holes, sets, particles)).permuted_axes([1, 0, 2]);
        reshaped(by_set, (sets, holes * particles))
    }

    /// Of this rank's stretch of one block of pairs.
    fn integrals(&self, factors: &PairFactors, index: usize) -> Block {
        let rows = index * PAIRS_AT_ONCE..self.pairs.len().min((index + 1) * PAIRS_AT_ONCE);
        let numbers = rows.len().div_ceil(ranks::count()) * factors.particle_particle.ncols();
        self.cache.block(index, size_of::<i16>() * numbers, || {
            let hole_pairs = self.pair_factors.slice(s![rows.clone(), ..]);
            let all = ranks::summed(single::product(&hole_pairs, &factors.particle_particle));
            let own = ranks::own_stretch(rows.len()).into_par_iter();
            Arc::new(own.map(|row| Quantised::new(&all.row(row))).collect())
        })
    }

    /// Σ_jb (ib|w|ja) x_jb.
    pub fn crossed(&self, factors: &PairFactors, amplitudes: &Array3<f32>) -> Matrix {
        crossed(factors, &self.shares, amplitudes)
    }
}

/// Σ_Q share_Q Σ_jb B^Q_ib B^Q_ja x_jb.
pub fn crossed(factors: &PairFactors, shares: &Array1<f32>, amplitudes: &Array3<f32>) -> Matrix {
    let (sets, holes, particles) = amplitudes.dim();
    let rows = reshaped(amplitudes.clone(), (sets * holes, particles));
    let shape = (sets, holes * particles);
    let work = |total: &mut Matrix, task: usize| {
        let mut sums = Array3::zeros(amplitudes.dim());
        for factor in (task * FACTORS_AT_ONCE..factors.count()).take(FACTORS_AT_ONCE) {
            let pairs = factors.hole_particle.index_axis(Axis(0), factor);
            let half = rows.dot(&pairs.t());
            for (half, mut sum) in half.axis_chunks_iter(Axis(0), holes).zip(sums.outer_iter_mut())
            {
                general_mat_mul(shares[factor], &half.t(), &pairs, 1.0, &mut sum);
            }
        }
        add_widened(total, 1.0, &reshaped(sums, shape));
    };
    let tasks = factors.count().div_ceil(FACTORS_AT_ONCE);
    let mut total = accumulate(tasks, || Matrix::zeros(shape), work, |left, right| left + right);
    ranks::sum([&mut total]);
    total
}
