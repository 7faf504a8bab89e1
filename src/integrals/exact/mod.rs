//! Coulomb and exchange matrices from four-index integrals.

mod gradient;

use std::sync::Arc;

use rayon::prelude::*;

use super::engine::{Engine, Workspace};
use super::{CoulombExchange, DensityRepulsion, ShellPairs};
use crate::basis::Basis;
use crate::linalg::{Matrix, accumulate_share, plus_transpose, ranks};

/// Quartets whose Schwarz bound lies below this are skipped.
const NEGLIGIBLE: f64 = 1e-14;
/// Densities are digested this many at a time, as the lanes of a vector.
const LANES: usize = 4;

type Lanes = [f64; LANES];

pub struct ExactRepulsion {
    engine: Engine,
    omega: f64,
    pairs: Arc<ShellPairs>,
    /// The integrals of the first bra pairs, as many as fit the memory. The rest are recomputed.
    stored: Vec<Vec<f64>>,
}

impl ExactRepulsion {
    /// With `omega` above zero the interaction is erf(ωr)/r.
    pub fn new(basis: &Basis, pairs: Arc<ShellPairs>, omega: f64) -> Self {
        Self {
            engine: Engine::new("int2e", &[basis], omega).optimised(),
            omega,
            pairs,
            stored: Vec::new(),
        }
    }

    /// The bytes that all integrals take, at most.
    pub fn full_size(&self) -> usize {
        4 * self.pairs.functions.len() * (self.pairs.functions.len() + 100)
    }

    /// Computes and keeps as many integrals as fit `cache_bytes`.
    pub fn allocate(&mut self, cache_bytes: usize) {
        let mut bytes = 0;
        let fits = |&bra: &usize| {
            bytes += 8 * self.row_length(bra);
            bytes <= cache_bytes
        };
        let rows = (0..self.pairs.list.len()).take_while(fits).count();
        let row = |space: &mut Workspace, bra| self.row(bra, space);
        self.stored =
            (0..rows).into_par_iter().with_max_len(8).map_init(Workspace::default, row).collect();
    }

    fn kets(&self, bra: usize) -> impl Iterator<Item = usize> {
        let list = &self.pairs.list;
        (0..=bra).filter(move |&ket| list[bra].bound * list[ket].bound > NEGLIGIBLE)
    }

    fn row_length(&self, bra: usize) -> usize {
        let list = &self.pairs.list;
        list[bra].functions.len()
            * self.kets(bra).map(|ket| list[ket].functions.len()).sum::<usize>()
    }

    /// The integrals of one bra pair, each times the number of equal ones that it stands for, over 8.
    fn row(&self, bra: usize, space: &mut Workspace) -> Vec<f64> {
        let mut row = Vec::with_capacity(self.row_length(bra));
        for ket in self.kets(bra) {
            let (left, right) = (&self.pairs.list[bra], &self.pairs.list[ket]);
            let weight =
                left.multiplicity() * right.multiplicity() / if bra == ket { 8.0 } else { 4.0 };
            let values = self
                .engine
                .compute([left.shells[0], left.shells[1], right.shells[0], right.shells[1]], space);
            row.extend(values.iter().map(|value| weight * value));
        }
        row
    }

    /// Adds one bra pair's share of J and K, both still to be symmetrised.
    fn digest(
        &self,
        bra: usize,
        row: &[f64],
        density: &[Lanes],
        sums: &mut [Vec<Lanes>; 2],
        exchange: bool,
    ) {
        let functions =
            |pair: usize| &self.pairs.functions[self.pairs.list[pair].functions.clone()];
        let mut blocks = row.chunks_exact(functions(bra).len());
        for (ket, values) in self.kets(bra).flat_map(functions).zip(&mut blocks) {
            digest_column(
                functions(bra),
                *ket,
                values,
                self.pairs.basis_size,
                density,
                sums,
                exchange,
            );
        }
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn digest_column(
    bra: &[[u32; 2]],
    ket: [u32; 2],
    values: &[f64],
    size: usize,
    density: &[Lanes],
    [coulomb, exchange]: &mut [Vec<Lanes>; 2],
    with_exchange: bool,
) {
    let add = |sum: &mut Lanes, value: f64, lanes: &Lanes| {
        (0..LANES).for_each(|lane| sum[lane] += value * lanes[lane])
    };
    let [k, l] = ket.map(|index| index as usize * size);
    let kl = k + ket[1] as usize;
    let mut ket_sum = [0.0; LANES];
    for (&[i, j], &value) in bra.iter().zip(values) {
        let (i, j) = (i as usize, j as usize);
        add(&mut coulomb[j * size + i], 2.0 * value, &density[kl]);
        add(&mut ket_sum, value, &density[j * size + i]);
        if with_exchange {
            add(&mut exchange[k + i], value, &density[l + j]);
            add(&mut exchange[l + i], value, &density[k + j]);
            add(&mut exchange[k + j], value, &density[l + i]);
            add(&mut exchange[l + j], value, &density[k + i]);
        }
    }
    add(&mut coulomb[kl], 2.0, &ket_sum);
}

impl DensityRepulsion for ExactRepulsion {
    fn coulomb_exchange(&self, densities: &[Matrix], exchange: bool) -> Vec<CoulombExchange> {
        let size = self.pairs.basis_size;
        let interleave = |densities: &[Matrix]| -> Vec<Lanes> {
            let lanes = |at| {
                std::array::from_fn(|lane| {
                    densities.get(lane).map_or(0.0, |matrix: &Matrix| matrix[at])
                })
            };
            itertools::iproduct!(0..size, 0..size).map(lanes).collect()
        };
        let bundles: Vec<Vec<Lanes>> = densities.chunks(LANES).map(interleave).collect();
        let zeros = || vec![[0.0; LANES]; size * size];
        let start = || (vec![[zeros(), zeros()]; bundles.len()], Workspace::default());
        let count = self.pairs.list.len();
        let (mut sums, _) = accumulate_share(
            count,
            start,
            |(sums, space), task| {
                let bra = count - 1 - task;
                let computed = (bra >= self.stored.len()).then(|| self.row(bra, space));
                let row = computed.as_ref().unwrap_or_else(|| &self.stored[bra]);
                bundles
                    .iter()
                    .zip(sums)
                    .for_each(|(density, sums)| self.digest(bra, row, density, sums, exchange));
            },
            |mut left, right| {
                let others = right.0.iter().flatten().flatten().flatten();
                left.0
                    .iter_mut()
                    .flatten()
                    .flatten()
                    .flatten()
                    .zip(others)
                    .for_each(|(sum, other)| *sum += other);
                left
            },
        );
        sums.iter_mut().flatten().for_each(|sum| ranks::sum_slice(sum.as_flattened_mut()));
        let extract = |index: usize, kind: usize| {
            let lanes = &sums[index / LANES][kind];
            plus_transpose(&Matrix::from_shape_fn((size, size), |(i, j)| {
                lanes[i * size + j][index % LANES]
            }))
        };
        let result = |index| CoulombExchange {
            coulomb: extract(index, 0),
            exchange: exchange.then(|| extract(index, 1)),
        };
        (0..densities.len()).map(result).collect()
    }
}
