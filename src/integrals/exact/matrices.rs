//! Coulomb and exchange matrices from four-index integrals.

use std::sync::Arc;

use itertools::iproduct;
use multiversion::multiversion;
use rayon::prelude::*;

use crate::basis::Basis;
use crate::integrals::engine::{Engine, Workspace};
use crate::integrals::pairs::ShellPairs;
use crate::integrals::repulsion::{CoulombExchange, DensityRepulsion};
use crate::linalg::{Matrix, accumulate_share, plus_transpose, ranks};

/// Quartets whose Schwarz bound lies below this are skipped.
const NEGLIGIBLE: f64 = 1e-14;
/// Densities are digested this many at a time, as the lanes of a vector.
const LANES: usize = 4;
/// A pair of shells meets itself as a square, not a triangle. This many functions allow for that.
const DIAGONAL_ALLOWANCE: usize = 100;

type Lanes = [f64; LANES];

pub struct ExactRepulsion {
    engine: Engine,
    pub(super) omega: f64,
    pub(super) pairs: Arc<ShellPairs>,
    /// The integrals of the first bra pairs, as many as fit the memory. The rest are recomputed.
    stored: Vec<Vec<f64>>,
}

/// J and K of `LANES` densities, each still to be added to its transpose.
#[derive(Clone)]
struct Sums {
    coulomb: Vec<Lanes>,
    exchange: Vec<Lanes>,
}

impl ExactRepulsion {
    /// With `omega` above zero the interaction is erf(ωr)/r.
    pub fn new(basis: &Basis, pairs: Arc<ShellPairs>, omega: f64) -> Self {
        let engine = Engine::new("int2e", &[basis], omega).optimised();
        Self { engine, omega, pairs, stored: Vec::new() }
    }

    /// The bytes that all integrals take, at most.
    pub fn full_size(&self) -> usize {
        let pairs = self.pairs.functions.len();
        size_of::<f64>() * pairs * (pairs + DIAGONAL_ALLOWANCE) / 2
    }

    /// Computes and keeps as many integrals as fit `cache_bytes`.
    pub fn allocate(&mut self, cache_bytes: usize) {
        let mut bytes = 0;
        let fits = |&bra: &usize| {
            bytes += size_of::<f64>() * self.row_length(bra);
            bytes <= cache_bytes
        };
        let rows = (0..self.pairs.list.len()).take_while(fits).count();
        let row = |space: &mut Workspace, bra| self.row(bra, space);
        self.stored =
            (0..rows).into_par_iter().with_max_len(8).map_init(Workspace::default, row).collect();
    }

    /// The pairs up to `bra` that have integrals with it.
    fn kets(&self, bra: usize) -> impl Iterator<Item = usize> {
        let list = &self.pairs.list;
        (0..=bra).filter(move |&ket| list[bra].bound * list[ket].bound > NEGLIGIBLE)
    }

    fn row_length(&self, bra: usize) -> usize {
        let length = |pair: usize| self.pairs.list[pair].functions.len();
        length(bra) * self.kets(bra).map(length).sum::<usize>()
    }

    /// The integrals of one bra pair, each times an eighth of the number that equal it.
    fn row(&self, bra: usize, space: &mut Workspace) -> Vec<f64> {
        let left = &self.pairs.list[bra];
        let mut row = Vec::with_capacity(self.row_length(bra));
        for ket in self.kets(bra) {
            let right = &self.pairs.list[ket];
            let orders = if bra == ket { 1.0 } else { 2.0 };
            let weight = orders * left.multiplicity() * right.multiplicity() / 8.0;
            let shells = [left.shells[0], left.shells[1], right.shells[0], right.shells[1]];
            row.extend(self.engine.compute(shells, space).iter().map(|value| weight * value));
        }
        row
    }

    /// Adds one bra pair's share of J, and of K if `exchange` is set.
    fn digest(&self, bra: usize, row: &[f64], density: &[Lanes], sums: &mut Sums, exchange: bool) {
        let functions = |pair: usize| self.pairs.functions_of(&self.pairs.list[pair]);
        let size = self.pairs.basis_size;
        let columns = row.chunks_exact(functions(bra).len());
        for (&ket, values) in self.kets(bra).flat_map(functions).zip(columns) {
            digest_column(functions(bra), ket, values, size, density, sums, exchange);
        }
    }
}

/// Adds the integrals (ij|kl) of one ket: J_ij += 2 D_kl, J_kl += 2 D_ij, and K_ki += D_lj with
/// its three permutations.
#[multiversion(targets("x86_64+avx2+fma"))]
fn digest_column(
    bra: &[[u32; 2]],
    ket: [u32; 2],
    values: &[f64],
    size: usize,
    density: &[Lanes],
    sums: &mut Sums,
    with_exchange: bool,
) {
    let Sums { coulomb, exchange } = sums;
    let add = |sum: &mut Lanes, value: f64, lanes: &Lanes| {
        for lane in 0..LANES {
            sum[lane] += value * lanes[lane];
        }
    };
    // Where the rows k and l start.
    let [k, l] = ket.map(|index| index as usize * size);
    let kl = k + ket[1] as usize;
    let mut ket_sum = [0.0; LANES];
    for (&[i, j], &value) in bra.iter().zip(values) {
        let i = i as usize;
        let j = j as usize;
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

impl Sums {
    fn zeros(size: usize) -> Self {
        let zeros = || vec![[0.0; LANES]; size * size];
        Self { coulomb: zeros(), exchange: zeros() }
    }

    fn add(&mut self, other: &Self) {
        let both = [(&mut self.coulomb, &other.coulomb), (&mut self.exchange, &other.exchange)];
        for (own, other) in both {
            for (sum, value) in own.as_flattened_mut().iter_mut().zip(other.as_flattened()) {
                *sum += value;
            }
        }
    }
}

/// Up to `LANES` matrices, element by element.
fn interleave(matrices: &[Matrix]) -> Vec<Lanes> {
    let size = matrices[0].nrows();
    let lanes = |at| std::array::from_fn(|lane| matrices.get(lane).map_or(0.0, |each| each[at]));
    iproduct!(0..size, 0..size).map(lanes).collect()
}

impl DensityRepulsion for ExactRepulsion {
    fn coulomb_exchange(&self, densities: &[Matrix], exchange: bool) -> Vec<CoulombExchange> {
        let size = self.pairs.basis_size;
        let count = self.pairs.list.len();
        let bundles: Vec<Vec<Lanes>> = densities.chunks(LANES).map(interleave).collect();

        let start = || (vec![Sums::zeros(size); bundles.len()], Workspace::default());
        let add_bra = |(sums, space): &mut (Vec<Sums>, Workspace), task: usize| {
            // The last rows are the longest, so they go first.
            let bra = count - 1 - task;
            let computed = (bra >= self.stored.len()).then(|| self.row(bra, space));
            let row = computed.as_ref().unwrap_or_else(|| &self.stored[bra]);
            for (density, sums) in bundles.iter().zip(sums) {
                self.digest(bra, row, density, sums, exchange);
            }
        };
        let (mut sums, _) =
            accumulate_share(count, start, add_bra, |(mut left, space), (right, _)| {
                for (own, other) in left.iter_mut().zip(&right) {
                    own.add(other);
                }
                (left, space)
            });
        for bundle in &mut sums {
            ranks::sum_slice(bundle.coulomb.as_flattened_mut());
            ranks::sum_slice(bundle.exchange.as_flattened_mut());
        }

        let result = |index: usize| {
            let matrix = |lanes: &[Lanes]| {
                let element = |(i, j): (usize, usize)| lanes[i * size + j][index % LANES];
                plus_transpose(&Matrix::from_shape_fn((size, size), element))
            };
            let bundle = &sums[index / LANES];
            CoulombExchange {
                coulomb: matrix(&bundle.coulomb),
                exchange: exchange.then(|| matrix(&bundle.exchange)),
            }
        };
        (0..densities.len()).map(result).collect()
    }
}
