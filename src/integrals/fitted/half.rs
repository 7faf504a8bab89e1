//! The half-transformation (μ i|P) = Σ_ν (μν|P) c_νi of one panel.
//!
//! Each μ has its own list of ν, so this is no matrix product. Registers run over the orbitals of
//! a tile. The vector instructions are spelt out, since the compiler chooses slow ones for AVX-512.

use std::hint::black_box;
use std::marker::PhantomData;

use itertools::{Itertools, iproduct};
use ndarray::{Array2, ArrayRef2};
use pulp::bytemuck::cast_slice;
use pulp::{Arch, Simd, WithSimd};

use super::kernels::{LANES, Lanes};
use super::storage::Values;
use crate::integrals::pairs::{ShellPair, ShellPairs};
use crate::linalg::{Precision, Real};

/// The registers of a tile. With eight lanes at a time they fill 24 of AVX-512's 32, and with four
/// they fill 12 of AVX2's 16.
const TILE_REGISTERS: usize = 3;
/// So many orbitals fill whole tiles of every processor in double precision.
pub const TILE: usize = 24;
/// The next row's integrals are prefetched this many at a time, once in so many partners.
const PREFETCHES: usize = 8;
const PARTNERS_PER_PREFETCH: usize = 8;

/// The functions ν that have integrals with one μ, and the place of each pair in a panel.
#[derive(Clone, Default)]
pub struct Partners {
    pub functions: Vec<u32>,
    pub pairs: Vec<u32>,
}

impl Partners {
    /// Of each μ. `keep` is asked about each pair of shells with each ν in it.
    pub fn all(pairs: &ShellPairs, keep: impl Fn(&ShellPair, usize) -> bool) -> Vec<Self> {
        let mut lists = vec![Vec::new(); pairs.basis_size];
        for pair in &pairs.list {
            // Within one shell, both orders are listed already.
            let orders = if pair.shells[0] == pair.shells[1] { 1 } else { 2 };
            for (index, order) in iproduct!(pair.functions.clone(), 0..orders) {
                let [own, other] = [order, 1 - order].map(|side| pairs.functions[index][side]);
                if keep(pair, other as usize) {
                    lists[own as usize].push((other, index as u32));
                }
            }
        }
        let sorted = |list: Vec<(u32, u32)>| {
            let (functions, pairs) = list.into_iter().sorted_unstable().unzip();
            Self { functions, pairs }
        };
        lists.into_iter().map(sorted).collect()
    }
}

/// Orbital coefficients, regrouped so that each tile's lie together for every basis function.
pub struct Tiles<T = f64> {
    tiles: Vec<Tile<T>>,
    count: usize,
}

struct Tile<T> {
    orbitals: usize,
    /// Each function's are padded with zeros to whole registers.
    coefficients: Aligned<T>,
}

/// Numbers that start on a cache line.
struct Aligned<T> {
    values: Vec<T>,
    start: usize,
}

impl<T: Real> Aligned<T> {
    fn zeros(length: usize) -> Self {
        let mut values = vec![T::zero(); length + size_of::<Lanes>()];
        let start = values.as_ptr().align_offset(size_of::<Lanes>());
        values.truncate(start + length);
        Self { values, start }
    }

    fn as_slice(&self) -> &[T] {
        &self.values[self.start..]
    }

    fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.values[self.start..]
    }
}

impl<T: Real> Tiles<T> {
    pub fn new(orbitals: &ArrayRef2<f64>) -> Self {
        let per_register = Arch::new().dispatch(PerRegister::<T>(PhantomData));
        let (functions, count) = orbitals.dim();
        let tile = |first: usize| {
            let used = (TILE_REGISTERS * per_register).min(count - first);
            let width = used.next_multiple_of(per_register);
            let mut coefficients = Aligned::zeros(functions * width);
            for (row, column) in iproduct!(0..functions, 0..used) {
                let value = T::nearest(orbitals[[row, first + column]]);
                coefficients.as_mut_slice()[row * width + column] = value;
            }
            Tile { orbitals: used, coefficients }
        };
        Self { tiles: (0..count).step_by(TILE_REGISTERS * per_register).map(tile).collect(), count }
    }
}

/// How many numbers one register holds.
struct PerRegister<T>(PhantomData<T>);

impl<T: Real> WithSimd for PerRegister<T> {
    type Output = usize;

    fn with_simd<S: Simd>(self, _: S) -> usize {
        size_of::<T::Register<S>>() / size_of::<T>()
    }
}

/// The result has a row for each μ, with the columns running over i and then the lanes. It takes
/// over the memory of `buffer`.
pub fn half_transform<T: Real>(
    partners: &[Partners],
    panel: Values,
    orbitals: &Tiles<T>,
    mut buffer: Vec<T>,
) -> Array2<T> {
    let shape = (partners.len(), orbitals.count * LANES);
    // Every element is written, so an old buffer needs no clearing.
    buffer.resize(shape.0 * shape.1, T::zero());
    if orbitals.count > 0 {
        let result = buffer.as_chunks_mut().0;
        Arch::new().dispatch(HalfTransform { partners, panel, orbitals, result });
    }
    Array2::from_shape_vec(shape, buffer).expect("a row for each function")
}

struct HalfTransform<'a, T> {
    partners: &'a [Partners],
    panel: Values<'a>,
    orbitals: &'a Tiles<T>,
    result: &'a mut [[T; LANES]],
}

impl<T: Real> WithSimd for HalfTransform<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { partners, panel, orbitals, result } = self;
        let longest = partners.iter().map(|own| own.pairs.len()).max().unwrap_or(0);
        let mut room = Aligned::zeros(longest * LANES);
        let gathered = room.as_mut_slice().as_chunks_mut::<LANES>().0;
        let per_register = size_of::<T::Register<S>>() / size_of::<T>();
        for (row, mut targets) in result.chunks_mut(orbitals.count).enumerate() {
            let own = &partners[row];
            gather(panel, &own.pairs, gathered);
            // The next row's integrals lie all over the panel, so each tile fetches its share.
            let next = partners.get(row + 1).map_or(&[][..], |next| &next.pairs);
            let mut shares = next.chunks(next.len().div_ceil(orbitals.tiles.len()).max(1));
            for tile in &orbitals.tiles {
                let ahead = shares.next().unwrap_or_default();
                let product = RowTimesTile { gathered, own, tile, panel, ahead };
                let target;
                (target, targets) = targets.split_at_mut(tile.orbitals);
                match tile.orbitals.div_ceil(per_register) {
                    1 => product.write::<S, 1>(simd, target),
                    2 => product.write::<S, 2>(simd, target),
                    _ => product.write::<S, TILE_REGISTERS>(simd, target),
                }
            }
        }
    }
}

/// Each pair is copied whole, so that the compiler converts one at a time, without gathers.
#[inline(always)]
fn gather<T: Real>(panel: Values, pairs: &[u32], gathered: &mut [[T; LANES]]) {
    for (slot, &pair) in gathered.iter_mut().zip(pairs) {
        let pair = pair as usize;
        match panel {
            Values::Double(all) => {
                let values = *black_box(&all[pair]);
                for lane in 0..LANES {
                    slot[lane] = T::nearest(values[lane]);
                }
            }
            Values::Split { high, .. } if T::PRECISION == Precision::Single => {
                slot.copy_from_slice(cast_slice(&high[pair]));
            }
            Values::Split { high, low } => {
                let high = *black_box(&high[pair]);
                let low = low[pair.min(low.len() - 1)];
                for lane in 0..LANES {
                    slot[lane] = T::nearest(f64::from(high[lane]) + f64::from(low[lane]));
                }
            }
        }
    }
}

/// Prefetches what `gather` reads.
#[inline(always)]
fn fetch<T: Real>(panel: Values, pair: usize) {
    match panel {
        Values::Double(all) => prefetch(all.as_ptr().wrapping_add(pair)),
        Values::Split { high, low } => {
            prefetch(high.as_ptr().wrapping_add(pair));
            if T::PRECISION == Precision::Double {
                prefetch(low.as_ptr().wrapping_add(pair.min(low.len())));
            }
        }
    }
}

/// Σ_ν (μν|P) c_νi for one μ and one tile, while the pairs `ahead` are fetched from the panel.
struct RowTimesTile<'a, T> {
    gathered: &'a [[T; LANES]],
    own: &'a Partners,
    tile: &'a Tile<T>,
    panel: Values<'a>,
    ahead: &'a [u32],
}

impl<T: Real> RowTimesTile<'_, T> {
    #[inline(always)]
    fn write<S: Simd, const REGISTERS: usize>(&self, simd: S, target: &mut [[T; LANES]]) {
        if S::REGISTER_COUNT > LANES * REGISTERS + REGISTERS {
            let sums = self.sums::<S, REGISTERS, LANES>(simd, 0);
            interleave(T::numbers::<S>(sums.as_flattened()), target);
        } else {
            const HALF: usize = LANES / 2;
            let first = self.sums::<S, REGISTERS, HALF>(simd, 0);
            let sums = [first, self.sums::<S, REGISTERS, HALF>(simd, HALF)];
            interleave(T::numbers::<S>(sums.as_flattened().as_flattened()), target);
        }
    }

    /// For so many lanes from the `first` on.
    #[inline(always)]
    fn sums<S: Simd, const REGISTERS: usize, const COUNT: usize>(
        &self,
        simd: S,
        first: usize,
    ) -> [[T::Register<S>; REGISTERS]; COUNT] {
        let tile = T::registers::<S>(self.tile.coefficients.as_slice()).as_chunks::<REGISTERS>().0;
        let mut sums = [[T::zero().splat(simd); REGISTERS]; COUNT];
        let mut ahead = if first == 0 { self.ahead } else { &[] }.chunks(PREFETCHES);
        let partners = self.own.functions.chunks(PARTNERS_PER_PREFETCH);
        for (values, partners) in self.gathered.chunks(PARTNERS_PER_PREFETCH).zip(partners) {
            for &pair in ahead.next().unwrap_or_default() {
                fetch::<T>(self.panel, pair as usize);
            }
            for (lanes, &partner) in values.iter().zip(partners) {
                let coefficients = tile[partner as usize];
                for lane in 0..COUNT {
                    let value = lanes[first + lane].splat(simd);
                    for register in 0..REGISTERS {
                        let sum = &mut sums[lane][register];
                        *sum = T::multiply_add(simd, value, coefficients[register], *sum);
                    }
                }
            }
        }
        sums
    }
}

/// From a run over the orbitals for each lane. Inlined, it would be made of slow gathers.
#[inline(never)]
fn interleave<T: Real>(sums: &[T], target: &mut [[T; LANES]]) {
    let width = sums.len() / LANES;
    let runs: [&[T]; LANES] = std::array::from_fn(|lane| &sums[lane * width..][..target.len()]);
    for (orbital, lanes) in target.iter_mut().enumerate() {
        *lanes = runs.map(|run| run[orbital]);
    }
}

#[inline(always)]
fn prefetch<T>(_lanes: *const T) {
    // SAFETY: a prefetch reads nothing and never faults.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch(_lanes.cast(), std::arch::x86_64::_MM_HINT_T1);
    }
}
