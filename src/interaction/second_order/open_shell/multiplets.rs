//! Δ: the repulsion that splits a configuration into its terms, as far as Λ misses it.
//!
//! It acts within a class: among the open orbitals, and between them and the hole or the particle.

use itertools::iproduct;
use ndarray::{Array1, ArrayRef2, s};

use super::channels::Channels;
use super::configurations::{Configurations, Counts, along};
use super::fock_space::Ladder::{Create, Remove};
use crate::integrals::PairFactors;
use crate::linalg::single::{self, reshaped, times_packed, widen};
use crate::linalg::{Matrix, largest, ranks};

/// A smaller coefficient of spin coupling is a rounding error.
const LEAST_COEFFICIENT: f64 = 1e-9;

/// The axes of a class's part.
const CHANNEL: usize = 1;
const HOLE: usize = 2;
const PARTICLE: usize = 3;

/// A matrix between the channels, times one between the holes or between the particles.
struct Product {
    channels: Matrix,
    orbitals: Option<(usize, Matrix)>,
}

/// The products of each class.
pub struct Multiplets(Vec<Vec<Product>>);

/// The integrals over some share of the repulsion for each factor.
pub struct Integrals<'a> {
    pub factors: &'a PairFactors,
    pub shares: &'a Array1<f32>,
    pub counts: Counts,
}

impl Integrals<'_> {
    /// Σ_Q left^Q_p right^Q_q.
    fn between(&self, left: &ArrayRef2<f32>, right: &ArrayRef2<f32>) -> Matrix {
        widen(&ranks::summed(single::product(&(&left.t() * self.shares), right)))
    }

    /// (tu|vw), with a row for each tu.
    fn open(&self) -> Matrix {
        let Counts { closed, open, .. } = self.counts;
        let pairs = self.factors.hole_hole.slice(s![.., closed.., closed..]).to_owned();
        let pairs = reshaped(pairs, (self.factors.count(), open * open));
        self.between(&pairs, &pairs)
    }

    /// (pq|tu) over the closed or the empty orbitals.
    fn direct(&self, axis: usize, t: usize, u: usize) -> Matrix {
        let Counts { closed, open, empty } = self.counts;
        let pair = self.factors.hole_hole.slice(s![.., closed + t, closed + u..=closed + u]);
        if axis == HOLE {
            let all = reshaped(self.between(&pair, &self.factors.hole_pairs()), [closed + open; 2]);
            return all.slice_move(s![..closed, ..closed]);
        }
        let packed = single::narrow(&self.between(&pair, &self.factors.particle_particle));
        let identity = single::Single::eye(open + empty);
        widen(&times_packed(&identity, &packed.row(0), &mut Vec::new()))
            .slice_move(s![open.., open..])
    }

    /// (pt|uq) over the same.
    fn exchange(&self, axis: usize, t: usize, u: usize) -> Matrix {
        let Counts { closed, open, .. } = self.counts;
        let with = |t: usize| match axis {
            HOLE => self.factors.hole_hole.slice(s![.., closed + t, ..closed]),
            _ => self.factors.hole_particle.slice(s![.., closed + t, open..]),
        };
        self.between(&with(t), &with(u))
    }
}

impl Multiplets {
    pub fn new(configurations: &Configurations, integrals: &Integrals) -> Self {
        let classes = configurations.classes.iter();
        Self(classes.map(|class| products(&class.channels, integrals)).collect())
    }

    /// Adds Δ times each state.
    pub fn add(&self, configurations: &Configurations, states: &Matrix, images: &mut Matrix) {
        for (class, products) in configurations.classes.iter().zip(&self.0) {
            let part = class.part_of(states);
            for Product { channels, orbitals } in products {
                let mut image = along(&part, CHANNEL, channels);
                if let Some((axis, matrix)) = orbitals {
                    image = along(&image, *axis, matrix);
                }
                class.add_to(images, image);
            }
        }
    }

    /// Between two configurations of one class, given as channel, hole and particle.
    pub fn element(&self, class: usize, left: [usize; 3], right: [usize; 3]) -> f64 {
        let term = |Product { channels, orbitals }: &Product| {
            let on_axis = |axis: usize| match orbitals {
                Some((own, matrix)) if *own == axis => matrix[[left[axis - 1], right[axis - 1]]],
                _ => f64::from(left[axis - 1] == right[axis - 1]),
            };
            channels[[left[0], right[0]]] * on_axis(HOLE) * on_axis(PARTICLE)
        };
        self.0[class].iter().map(term).sum()
    }
}

fn products(channels: &Channels, integrals: &Integrals) -> Vec<Product> {
    let space = &channels.space;
    let open = integrals.counts.open;
    let missed = |operator: Matrix| {
        Some(channels.missed(&operator)).filter(|missed| largest(missed) > LEAST_COEFFICIENT)
    };

    // ½ Σ (tu|vw) t†_σ v†_τ w_τ u_σ. Open orbitals count from 1 in the small space.
    let repulsion = integrals.open();
    let terms = repulsion.indexed_iter().map(|((left, right), integral)| {
        let [t, u, v, w] = [left / open, left % open, right / open, right % open].map(|at| at + 1);
        (0.5 * integral, move |s, z| [Create(t, s), Create(v, z), Remove(w, z), Remove(u, s)])
    });
    let among_open = missed(space.operator(terms));
    let mut products =
        Vec::from_iter(among_open.map(|channels| Product { channels, orbitals: None }));

    for (axis, outside, sign, is_there) in
        [(HOLE, 0, -1.0, channels.has_hole), (PARTICLE, open + 1, 1.0, channels.has_particle)]
    {
        for (t, u) in iproduct!(0..open, 0..open).filter(|_| is_there) {
            // ∓(pq|tu) t†_σ u_σ. Half of it comes with each value of the idle spin.
            let direct = move |s, _| [Create(t + 1, s), Remove(u + 1, s)];
            if let Some(channels) = missed(space.operator([(0.5 * sign, direct)])) {
                products.push(Product {
                    channels,
                    orbitals: Some((axis, integrals.direct(axis, t, u))),
                });
            }
            // (it|uj) j_τ i†_σ u†_τ t_σ, and −(at|ub) a†_σ b_τ u†_τ t_σ.
            let exchange = move |s, z| {
                let [first, second] = match axis {
                    HOLE => [Remove(outside, z), Create(outside, s)],
                    _ => [Create(outside, s), Remove(outside, z)],
                };
                [first, second, Create(u + 1, z), Remove(t + 1, s)]
            };
            if let Some(channels) = missed(space.operator([(-sign, exchange)])) {
                // The hole i is the one that is there before.
                let [t, u] = if axis == HOLE { [u, t] } else { [t, u] };
                let orbitals = Some((axis, integrals.exchange(axis, t, u)));
                products.push(Product { channels, orbitals });
            }
        }
    }
    products
}
