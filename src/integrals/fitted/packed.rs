//! Three-index quantities over pairs of orbitals, stored once for each unordered pair.

use std::ops::Range;
use std::sync::Mutex;

use itertools::Itertools;
use ndarray::{Array2, ArrayView1, ArrayViewMut1, Axis, s};

use super::kernels::LANES;
use crate::integrals::orbital_pairs::pair_index;
use crate::integrals::repulsion::CoulombExchange;
use crate::linalg::{Matrix, Real, Vector, accumulate, inner, locked, ranks};
use crate::states::{Couplings, Grouped};

/// A row for each of this rank's fitting functions, and a column for each pair of orbitals of which
/// one is `first` or later.
pub struct OrbitalPairs {
    pub values: Matrix,
    pub first: usize,
}

impl OrbitalPairs {
    pub fn zeros(functions: usize, orbitals: usize, first: usize) -> Self {
        let pairs = pair_index(orbitals, 0) - pair_index(first, 0);
        Self { values: Matrix::zeros((functions, pairs)), first }
    }

    /// For threads to fill.
    pub fn shared(&mut self) -> SharedPairs<'_> {
        let rows = self.values.rows_mut().into_iter().map(Mutex::new).collect();
        SharedPairs { rows, offset: pair_index(self.first, 0) }
    }

    /// Adds W_Ppi = −b_pi Z_Ppi + δ_pi Σ_k a_pk Z_Pkk for the last orbitals p, laid out like a
    /// half-transformed panel. `groups` has the group of each orbital.
    pub fn add_weights<T: Real>(
        &self,
        weights: &mut Array2<T>,
        rows: &Range<usize>,
        couplings: &Couplings,
        groups: &[usize],
    ) {
        let count = groups.len();
        let offset = pair_index(self.first, 0);
        // The lanes go side by side, as they do in the result.
        let mut fitted = vec![[T::zero(); LANES]; self.values.ncols()];
        for (lane, row) in rows.clone().enumerate() {
            for (lanes, &value) in fitted.iter_mut().zip(self.values.row(row)) {
                lanes[lane] = T::nearest(value);
            }
        }
        let first = count - weights.nrows();
        for (p, mut target) in (first..).zip(weights.rows_mut()) {
            let exchange = couplings.exchange.row(groups[p]).mapv(T::nearest);
            let (target, _) =
                target.as_slice_mut().expect("a row is contiguous").as_chunks_mut::<LANES>();
            for (i, (lanes, &group)) in target.iter_mut().zip(groups).enumerate() {
                for (weight, &pair) in lanes.iter_mut().zip(&fitted[pair_index(p, i) - offset]) {
                    *weight -= exchange[group] * pair;
                }
            }
        }
        for (lane, row) in rows.clone().enumerate() {
            let fitted = self.values.row(row);
            let mut charges = Vector::zeros(couplings.coulomb.nrows());
            for k in self.first..count {
                charges[groups[k]] += fitted[pair_index(k, k) - offset];
            }
            let potentials = couplings.coulomb.dot(&charges);
            for p in first..count {
                weights[[p - first, p * LANES + lane]] += T::nearest(potentials[groups[p]]);
            }
        }
    }
}

/// Each row has a lock of its own, so that no panel waits for another.
pub struct SharedPairs<'a> {
    rows: Vec<Mutex<ArrayViewMut1<'a, f64>>>,
    offset: usize,
}

impl SharedPairs<'_> {
    /// Adds a panel's values for all i of the block and the last of them as p, and with
    /// `symmetrise` their transpose too.
    pub fn add<T: Real>(&self, rows: &Range<usize>, block: &Array2<T>, symmetrise: bool) {
        let count = block.ncols() / LANES;
        for (lane, row) in self.rows[rows.clone()].iter().enumerate() {
            let mut target = locked(row);
            for (p, source) in (count - block.nrows()..).zip(block.rows()) {
                let partners = if symmetrise { count } else { p + 1 };
                for i in 0..partners {
                    let factor = if symmetrise && i == p { 2.0 } else { 1.0 };
                    target[pair_index(p, i) - self.offset] +=
                        factor * source[i * LANES + lane].into();
                }
            }
        }
    }
}

/// J_gk and K_gk, and each group's J and K between the frontier orbitals, from B = L⁻¹ (P|p i).
pub fn group_integrals(orbitals: Grouped, factors: &Matrix) -> (Couplings, Vec<CoulombExchange>) {
    // (p i|p i) of every pair.
    let add_squares = |sums: &mut Vector, row: usize| {
        sums.zip_mut_with(&factors.row(row), |sum, value| *sum += value * value);
    };
    let start = || Vector::zeros(factors.ncols());
    let squares = accumulate(factors.nrows(), start, add_squares, |left, right| left + right);

    // K_gk = Σ_{p∈g, i∈k} (p i|p i), and J_gk = q_g·q_k with q_g = Σ_{p∈g} B_pp.
    let membership = orbitals.membership();
    let mut charges = Matrix::zeros((orbitals.groups.len(), factors.nrows()));
    let mut integrals = Couplings::zeros(orbitals.groups.len());
    for (p, &group) in membership.iter().enumerate() {
        charges.row_mut(group).scaled_add(1.0, &factors.column(pair_index(p, p)));
        for (i, &other) in membership.iter().enumerate() {
            integrals.exchange[[group, other]] += squares[pair_index(p, i)];
        }
    }
    integrals.coulomb = charges.dot(&charges.t());
    let mut frontier = frontier_blocks(orbitals, factors, &charges);
    let blocks =
        frontier.iter_mut().flat_map(|each| each.exchange.iter_mut().chain([&mut each.coulomb]));
    ranks::sum(blocks.chain([&mut integrals.coulomb, &mut integrals.exchange]));
    (integrals, frontier)
}

/// J_g,pq = B_pq·q_g and K_g,pq = Σ_{i∈g} B_pi·B_qi, for frontier orbitals p and q.
fn frontier_blocks(orbitals: Grouped, factors: &Matrix, charges: &Matrix) -> Vec<CoulombExchange> {
    let frontier = orbitals.frontier..orbitals.count();
    let shape = (frontier.len(), frontier.len());
    let with_every_orbital = |p: usize| {
        let pairs = (0..orbitals.count()).map(|i| pair_index(p, i)).collect_vec();
        factors.select(Axis(1), &pairs)
    };
    let unpacked = frontier.clone().map(with_every_orbital).collect_vec();
    let block = |(members, charge): (&Range<usize>, ArrayView1<f64>)| {
        let coulomb = |(p, q): (usize, usize)| unpacked[p].column(frontier.start + q).dot(&charge);
        let with_members = |p: usize| unpacked[p].slice(s![.., members.clone()]);
        let exchange = |(p, q)| inner(&with_members(p), &with_members(q));
        CoulombExchange {
            coulomb: Matrix::from_shape_fn(shape, coulomb),
            exchange: Some(Matrix::from_shape_fn(shape, exchange)),
        }
    };
    orbitals.groups.iter().zip(charges.rows()).map(block).collect()
}
