//! Exact exchange between single excitations: the attraction of electron and hole.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array1, Array3, Axis, CowArray, Ix2, concatenate, s};

use super::form::Form;
use crate::integrals::PairFactors;
use crate::linalg::single::{
    self, Single, add_widened, packed_index, reshaped, times_packed, triangle, widen,
};
use crate::linalg::{Matrix, Vector, sum_over};

/// The factors whose terms are summed in single precision, as one task.
const FACTORS_AT_ONCE: usize = 32;

/// Products with (ij|w|ab) and (ib|w|ja), where w is the hybrid's share of the repulsion.
pub struct Attraction {
    /// w for each factor.
    shares: Array1<f32>,
    /// w B^Q_ij, with a row for each pair i ≥ j.
    hole_pairs: Single,
    /// (ij|w|ab) for i ≥ j and a ≥ b. Making it costs as much as a few products from the factors,
    /// and makes every product some twenty times cheaper, so it is kept if there is room.
    stored: Option<Single>,
}

impl Attraction {
    pub fn new(factors: &PairFactors, form: &Form, store: bool) -> Self {
        let exact = form.exact_exchange;
        let shares = factors.long_range.mapv(|long| (exact + (1.0 - exact) * long) as f32);
        let holes = factors.hole_hole.dim().1;
        let mut hole_pairs = Single::zeros((triangle(holes), factors.count()));
        for i in 0..holes {
            for j in 0..=i {
                let weighted = &factors.hole_hole.slice(s![.., i, j]) * &shares;
                hole_pairs.row_mut(packed_index(i, j)).assign(&weighted);
            }
        }
        let stored = store.then(|| single::product(&hole_pairs, &factors.particle_particle));
        Self { shares, hole_pairs, stored }
    }

    /// (ii|w|aa).
    pub fn diagonal(&self, factors: &PairFactors) -> Vector {
        let (_, holes, particles) = factors.hole_particle.dim();
        let squares = |count| (0..count).map(|p| packed_index(p, p)).collect::<Vec<_>>();
        let hole_densities = self.hole_pairs.select(Axis(0), &squares(holes));
        let particle_densities = factors.particle_particle.select(Axis(1), &squares(particles));
        reshaped(widen(&hole_densities.dot(&particle_densities)), holes * particles)
    }

    /// (ij|w|ab) for one i, with a row for each j ≤ i, and the packed pairs of the first particles.
    pub fn of_hole(
        &self,
        factors: &PairFactors,
        i: usize,
        particles: usize,
    ) -> CowArray<'_, f32, Ix2> {
        let rows = triangle(i)..triangle(i + 1);
        let columns = ..triangle(particles);
        match &self.stored {
            Some(stored) => stored.slice(s![rows, columns]).into(),
            None => {
                let particle_pairs = factors.particle_particle.slice(s![.., columns]);
                single::product(&self.hole_pairs.slice(s![rows, ..]), &particle_pairs).into()
            }
        }
    }

    /// Σ_jb (ij|w|ab) x_jb.
    pub fn direct(&self, factors: &PairFactors, amplitudes: &Array3<f32>) -> Matrix {
        match &self.stored {
            Some(stored) => from_integrals(stored, amplitudes),
            None => self.direct_from_factors(factors, amplitudes),
        }
    }

    /// Σ_jb (ib|w|ja) x_jb.
    pub fn crossed(&self, factors: &PairFactors, amplitudes: &Array3<f32>) -> Matrix {
        crossed(factors, &self.shares, amplitudes)
    }

    fn direct_from_factors(&self, factors: &PairFactors, amplitudes: &Array3<f32>) -> Matrix {
        let (sets, holes, particles) = amplitudes.dim();
        let rows = reshaped(amplitudes.clone(), (sets * holes, particles));
        sum_over_factors(factors, amplitudes, |factor, sums, square| {
            let half = times_packed(&rows, &factors.particle_particle.row(factor), square);
            let between_holes = factors.hole_hole.index_axis(Axis(0), factor);
            for (half, mut sum) in half.axis_chunks_iter(Axis(0), holes).zip(sums.outer_iter_mut())
            {
                general_mat_mul(self.shares[factor], &between_holes, &half, 1.0, &mut sum);
            }
        })
    }
}

/// Σ_Q share_Q Σ_jb B^Q_ib B^Q_ja x_jb.
pub fn crossed(factors: &PairFactors, shares: &Array1<f32>, amplitudes: &Array3<f32>) -> Matrix {
    let (sets, holes, particles) = amplitudes.dim();
    let rows = reshaped(amplitudes.clone(), (sets * holes, particles));
    sum_over_factors(factors, amplitudes, |factor, sums, _| {
        let pairs = factors.hole_particle.index_axis(Axis(0), factor);
        let half = rows.dot(&pairs.t());
        for (half, mut sum) in half.axis_chunks_iter(Axis(0), holes).zip(sums.outer_iter_mut()) {
            general_mat_mul(shares[factor], &half.t(), &pairs, 1.0, &mut sum);
        }
    })
}

/// Sums the terms that `add` makes for each factor, which are shaped like the amplitudes.
fn sum_over_factors(
    factors: &PairFactors,
    amplitudes: &Array3<f32>,
    add: impl Fn(usize, &mut Array3<f32>, &mut Vec<f32>) + Sync,
) -> Matrix {
    let (sets, holes, particles) = amplitudes.dim();
    let shape = (sets, holes * particles);
    let work = |sums: &mut [Matrix], scratch: &mut Vec<f32>, task: usize| {
        let mut part = Array3::zeros(amplitudes.dim());
        for factor in (task * FACTORS_AT_ONCE..factors.count()).take(FACTORS_AT_ONCE) {
            add(factor, &mut part, scratch);
        }
        add_widened(&mut sums[0], 1.0, &reshaped(part, shape));
    };
    let tasks = factors.count().div_ceil(FACTORS_AT_ONCE);
    sum_over(tasks, &[Matrix::zeros(shape)], work).swap_remove(0)
}

/// The matrix of one pair ij is symmetric in a and b, and takes x_j to i as it takes x_i to j.
fn from_integrals(integrals: &Single, amplitudes: &Array3<f32>) -> Matrix {
    let (sets, holes, particles) = amplitudes.dim();
    let columns = |hole: usize| s![.., hole * particles..(hole + 1) * particles];
    let work = |sums: &mut [Matrix], square: &mut Vec<f32>, task: usize| {
        // The longest tasks go first.
        let i = holes - 1 - task;
        for j in 0..=i {
            let [of_i, of_j] = [i, j].map(|hole| amplitudes.index_axis(Axis(1), hole));
            let both = concatenate![Axis(0), of_j, of_i];
            let images = times_packed(&both, &integrals.row(packed_index(i, j)), square);
            let (to_i, to_j) = images.view().split_at(Axis(0), sets);
            add_widened(&mut sums[0].slice_mut(columns(i)), 1.0, &to_i);
            if j < i {
                add_widened(&mut sums[0].slice_mut(columns(j)), 1.0, &to_j);
            }
        }
    };
    sum_over(holes, &[Matrix::zeros((sets, holes * particles))], work).swap_remove(0)
}
