//! What a rough G leaves out, from each state's few natural transition orbitals.
//!
//! An excitation involves little of a large molecule: x = Σ_r h_r p_rᵀ with few terms. The C of
//! the module `couplings` then has a low rank too, and nothing is formed over all pairs ia:
//!
//! ```text
//! C^S = Σ_r (h_r P^S_rᵀ + H^S_r p_rᵀ)        P^S_r = (F B)^S p_r        H^S_r = −(F B)^S h_r
//! N_ST = Σ_r (H^S_r · Z^T p_r + P^S_r · h_r Z^T)                        all vectors damped
//! ```

use std::ops::Range;

use itertools::Itertools;
use ndarray::{Array1, Array3, ArrayViewMut2, Axis, concatenate, s};
use rayon::prelude::*;

use super::couplings::traces;
use super::laplace::{Node, half_decay};
use super::level::Spin;
use super::observer::{Observer, Tally};
use super::space::Space;
use crate::error::Result;
use crate::integrals::PairFactors;
use crate::linalg::single::{self, Single, add_widened, narrow, reshaped, times_packed};
use crate::linalg::{
    Matrix, eigh, inverse_square_root, plus_transpose, ranks, sum_over, transform,
};

/// The rows of F that are worked on at a time.
const ROWS_AT_ONCE: usize = 256;

/// Some states, each cut down to its weighty terms.
pub struct LowRank {
    /// A row for each term r, with h_r and then p_r.
    terms: Single,
    holes: usize,
    /// The terms of each state.
    states: Vec<Range<usize>>,
    /// From the terms to the nearest orthonormal states.
    to_states: Matrix,
}

impl LowRank {
    pub fn new(space: &Space, amplitudes: &Matrix, negligible_weight: f64) -> Self {
        let (holes, particles) = space.shape();
        let mut terms = Matrix::zeros((0, holes + particles));
        let mut states = Vec::new();
        for row in amplitudes.rows() {
            let x = space.unfolded(&row);
            let eigen = eigh(&x.dot(&x.t()));
            let least = negligible_weight.min(0.5 * eigen.values[holes - 1]);
            let kept = eigen.select(|weight| weight > least).vectors.reversed_axes();
            states.push(terms.nrows()..terms.nrows() + kept.nrows());
            terms = concatenate![Axis(0), terms, concatenate![Axis(1), kept, kept.dot(&x)]];
        }
        let membership = Matrix::from_shape_fn((terms.nrows(), states.len()), |(term, state)| {
            f64::from(states[state].contains(&term))
        });
        let (h, p) = terms.view().split_at(Axis(1), holes);
        let overlaps = transform(&(h.dot(&h.t()) * p.dot(&p.t())), &membership);
        let to_states = membership.dot(&inverse_square_root(&overlaps));
        Self { terms: narrow(&terms), holes, states, to_states }
    }

    /// Those of `overlaps`.
    pub fn operations(&self, factors: usize, ranks: &[usize]) -> f64 {
        let of_node =
            |&rank: &usize| (rank * (2 * self.terms.len() + rank * self.states.len())) as f64;
        2.0 * factors as f64 * ranks.iter().map(of_node).sum::<f64>()
    }

    /// What they need, with this rank's number of factors.
    pub fn bytes(&self, factors: usize, largest_rank: usize) -> usize {
        let crossed = self.states.len() * largest_rank * (largest_rank + ROWS_AT_ONCE);
        size_of::<f32>() * ((2 * factors + ROWS_AT_ONCE) * self.terms.len() + crossed)
    }

    /// For each node, `coupling_overlaps` less that of its rough rows.
    pub fn overlaps(
        &self,
        (space, factors): (&Space, &PairFactors),
        spin: Spin,
        nodes: &[Node],
        observer: &mut dyn Observer,
    ) -> Result<Vec<Matrix>> {
        let dressed = self.dressed(factors);
        let total = nodes.iter().map(Node::rank).sum();
        let mut tally = Tally::new(observer, spin.multiplicity(), total);
        let mut overlaps = Vec::new();
        for node in nodes {
            let decay = decay(space, node.time);
            let damped = &self.terms * &decay;
            let partners = self.partners(factors, &damped, &decay);
            let to_spectators = &node.unscreened_root().t() / &node.eigenvalues;
            let first_rough = node.first_rough_row();

            let mut direct = Matrix::zeros((self.terms.nrows(), self.terms.nrows()));
            let mut crossed = Array3::zeros((node.rank(), self.states.len(), node.rank()));
            for first in (0..node.rank()).step_by(ROWS_AT_ONCE) {
                let rows = first..node.rank().min(first + ROWS_AT_ONCE);
                tally.advance(rows.len())?;
                let root = node.root.slice(s![rows.clone(), ..]);
                let mut projected = ranks::summed(single::product(&root, &dressed));
                self.for_each_row(&mut projected, |_, mut terms| terms *= &decay);
                let fine = first_rough.clamp(rows.start, rows.end) - first;
                direct += &self.direct(&damped, &projected, fine);
                for (state, columns) in self.columns().enumerate() {
                    let own = s![.., columns];
                    let mixed = single::product(&projected.slice(own), &partners.slice(own).t());
                    let products = single::product(&mixed, &to_spectators);
                    crossed.slice_mut(s![rows.clone(), state, ..]).assign(&products);
                }
            }
            crossed.slice_mut(s![first_rough.., .., first_rough..]).fill(0.0);
            let firsts = self.states.iter().map(|terms| terms.start).collect_vec();
            let orthonormal = self.to_states.select(Axis(0), &firsts);
            let crossed = ranks::summed(crossed);
            let crossed = transform(&traces(&crossed, &crossed), &orthonormal);
            overlaps.push(transform(&direct, &self.to_states) + crossed * spin.sign());
        }
        tally.advance(0)?;
        Ok(overlaps)
    }

    /// Where each state lies in a row of all terms.
    fn columns(&self) -> impl Iterator<Item = Range<usize>> {
        let length = self.terms.ncols();
        self.states.iter().map(move |terms| terms.start * length..terms.end * length)
    }

    /// Each row is shaped like the terms.
    fn for_each_row(&self, rows: &mut Single, work: impl Fn(usize, ArrayViewMut2<f32>) + Sync) {
        rows.outer_iter_mut().enumerate().par_bridge().for_each(|(index, row)| {
            work(index, row.into_shape_with_order(self.terms.dim()).expect("a row is contiguous"));
        });
    }

    /// H_r and P_r for each factor, undamped.
    fn dressed(&self, factors: &PairFactors) -> Single {
        let (h, p) = self.terms.view().split_at(Axis(1), self.holes);
        let mut dressed = Single::zeros((factors.count(), self.terms.len()));
        self.for_each_row(&mut dressed, |factor, target| {
            let (mut holes, mut particles) = target.split_at(Axis(1), self.holes);
            holes.assign(&-h.dot(&factors.hole_hole.index_axis(Axis(0), factor)));
            particles.assign(&times_packed(
                &p,
                &factors.particle_particle.row(factor),
                &mut Vec::new(),
            ));
        });
        dressed
    }

    /// B p_r and h_r B for each factor, with B and the terms damped.
    fn partners(&self, factors: &PairFactors, damped: &Single, decay: &Array1<f32>) -> Single {
        let twice = damped * decay;
        let (h, p) = twice.view().split_at(Axis(1), self.holes);
        let mut partners = Single::zeros((factors.count(), self.terms.len()));
        self.for_each_row(&mut partners, |factor, mut target| {
            let pairs = factors.hole_particle.index_axis(Axis(0), factor);
            target.slice_mut(s![.., ..self.holes]).assign(&p.dot(&pairs.t()));
            target.slice_mut(s![.., self.holes..]).assign(&h.dot(&pairs));
            target *= decay;
        });
        partners
    }

    /// Σ_S C^S · C^S between the terms, over the first `count` of the projected rows.
    fn direct(&self, damped: &Single, projected: &Single, count: usize) -> Matrix {
        let (h, p) = damped.view().split_at(Axis(1), self.holes);
        let (hole_overlaps, particle_overlaps) = (h.dot(&h.t()), p.dot(&p.t()));
        let add_row = |sums: &mut [Matrix], _: &mut (), row: usize| {
            let terms = reshaped(projected.row(row).to_owned(), self.terms.dim());
            let (holes, particles) = terms.view().split_at(Axis(1), self.holes);
            let mixed = h.dot(&holes.t()) * particles.dot(&p.t());
            add_widened(&mut sums[0], 1.0, &mixed);
            add_widened(&mut sums[0], 0.5, &(particles.dot(&particles.t()) * &hole_overlaps));
            add_widened(&mut sums[0], 0.5, &(holes.dot(&holes.t()) * &particle_overlaps));
        };
        plus_transpose(&sum_over(count, &[Matrix::zeros(hole_overlaps.dim())], add_row)[0])
    }
}

/// The factors of exp(−t Δ_ia / 2): those of the holes, and then those of the particles.
fn decay(space: &Space, time: f64) -> Array1<f32> {
    let highest = space.hole_energies.fold(f64::NEG_INFINITY, |most, &energy| most.max(energy));
    let lowest = highest + space.least_gap();
    let holes = space.hole_energies.iter().map(|energy| highest - energy);
    let particles = space.particle_energies.iter().map(|energy| energy - lowest);
    holes.chain(particles).map(|energy| half_decay(time, energy)).collect()
}
