//! The inner loops over one panel. They read the packed triangle in place, which BLAS cannot.

use itertools::iproduct;
use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use ndarray::{Array2, ArrayRef2};

use crate::linalg::Real;

/// The fitting functions of a panel, which fill one cache line.
pub const LANES: usize = 8;
/// Six orbitals by eight lanes fill twelve of AVX2's sixteen registers.
pub const TILE: usize = 6;
/// In single precision twice as many do.
const WIDEST_TILE: usize = 2 * TILE;
/// The next row's integrals are prefetched this many at a time, once in so many partners.
const PREFETCHES: usize = 4;
const PARTNERS_PER_PREFETCH: usize = 16;

pub type Lanes = [f64; LANES];

/// The functions ν that have integrals with one μ, and the place of each pair in a panel.
#[derive(Clone, Default)]
pub struct Partners {
    pub functions: Vec<u32>,
    pub pairs: Vec<u32>,
}

const fn tile_width<T>() -> usize {
    TILE * size_of::<f64>() / size_of::<T>()
}

/// Orbital coefficients, regrouped so that each tile's lie together for every basis function.
pub struct Tiles<T = f64> {
    tiles: Vec<Vec<T>>,
    count: usize,
}

impl<T: Real> Tiles<T> {
    pub fn new(orbitals: &ArrayRef2<f64>) -> Self {
        // The last tile is padded with zeros.
        let coefficient = |(row, column)| orbitals.get([row, column]).copied().unwrap_or(0.0);
        let tile = |first: usize| {
            let places = iproduct!(0..orbitals.nrows(), first..first + tile_width::<T>());
            places.map(coefficient).map(T::nearest).collect()
        };
        let count = orbitals.ncols();
        Self { tiles: (0..count).step_by(tile_width::<T>()).map(tile).collect(), count }
    }
}

/// (μ i|P) = Σ_ν (μν|P) c_νi, with a row for each μ and the columns running over i and then the
/// lanes. The result takes over the memory of `buffer`.
#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
pub fn half_transform<T: Real>(
    partners: &[Partners],
    panel: &[Lanes],
    orbitals: &Tiles<T>,
    mut buffer: Vec<T>,
) -> Array2<T> {
    let shape = (partners.len(), orbitals.count * LANES);
    if orbitals.count == 0 {
        return Array2::zeros(shape);
    }
    buffer.clear();
    buffer.reserve_exact(shape.0 * shape.1);
    // The gathered integrals start on a cache line.
    let mut room = vec![T::zero(); (partners.len() + 2) * LANES];
    let start = room.as_ptr().align_offset(size_of::<Lanes>());
    let (gathered, _) = room[start..].as_chunks_mut::<LANES>();
    for (row, own) in partners.iter().enumerate() {
        for (slot, &pair) in gathered.iter_mut().zip(&own.pairs) {
            for (target, &value) in slot.iter_mut().zip(&panel[pair as usize]) {
                *target = T::nearest(value);
            }
        }
        // The next row's integrals lie all over the panel, so each tile fetches its share ahead.
        let next = partners.get(row + 1).map_or(&[][..], |next| &next.pairs);
        let mut shares = next.chunks(next.len().div_ceil(orbitals.tiles.len()).max(1));
        for (index, tile) in orbitals.tiles.iter().enumerate() {
            let ahead = shares.next().unwrap_or_default();
            let sums = multiply_tile(gathered, &own.functions, tile, panel, ahead);
            let used = tile_width::<T>().min(orbitals.count - index * tile_width::<T>());
            buffer.extend_from_slice(sums[..used].as_flattened());
        }
    }
    Array2::from_shape_vec(shape, buffer).expect("a row for each function")
}

/// Σ_ν (μν|P) c_νi for one μ and one tile, while the pairs `ahead` are fetched from the panel.
#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
fn multiply_tile<T: Real>(
    values: &[[T; LANES]],
    partners: &[u32],
    tile: &[T],
    panel: &[Lanes],
    ahead: &[u32],
) -> [[T; LANES]; WIDEST_TILE] {
    let fused = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    let width = tile_width::<T>();
    let mut sums = [[T::zero(); LANES]; WIDEST_TILE];
    let mut ahead = ahead.chunks(PREFETCHES * width / TILE);
    let stretches =
        values.chunks(PARTNERS_PER_PREFETCH).zip(partners.chunks(PARTNERS_PER_PREFETCH));
    for (values, partners) in stretches {
        for &pair in ahead.next().unwrap_or_default() {
            prefetch(panel.as_ptr().wrapping_add(pair as usize));
        }
        for (lanes, &partner) in values.iter().zip(partners) {
            let first = partner as usize * width;
            for (sum, &coefficient) in sums.iter_mut().zip(&tile[first..first + width]) {
                for (sum, &value) in sum.iter_mut().zip(lanes) {
                    *sum = if fused {
                        value.mul_add(coefficient, *sum)
                    } else {
                        value * coefficient + *sum
                    };
                }
            }
        }
    }
    sums
}

#[inline(always)]
fn prefetch(_lanes: *const Lanes) {
    // SAFETY: a prefetch reads nothing and never faults.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch(_lanes.cast(), std::arch::x86_64::_MM_HINT_T1);
    }
}

/// Σ_μν (μν|P) D_μν.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn project(panel: &[Lanes], density: &[f64]) -> Lanes {
    let mut sums = [0.0; LANES];
    for (lanes, &element) in panel.iter().zip(density) {
        for lane in 0..LANES {
            sums[lane] += lanes[lane] * element;
        }
    }
    sums
}

/// J_μν += Σ_P (μν|P) d_P.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn expand(panel: &[Lanes], coefficients: &Lanes, coulomb: &mut [f64]) {
    for (lanes, element) in panel.iter().zip(coulomb) {
        // Summing in a tree keeps the products in vector registers.
        let halves: [f64; 4] = std::array::from_fn(|at| {
            lanes[at] * coefficients[at] + lanes[at + 4] * coefficients[at + 4]
        });
        *element += (halves[0] + halves[2]) + (halves[1] + halves[3]);
    }
}
