//! The inner loops over one panel. They read the packed triangle in place, which BLAS cannot.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use ndarray::ArrayRef2;

use crate::linalg::Matrix;

/// The fitting functions of a panel, which fill one cache line.
pub const LANES: usize = 8;
/// Six orbitals by eight lanes fill twelve of AVX2's sixteen registers.
pub const TILE: usize = 6;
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

/// Orbital coefficients, regrouped so that each tile's lie together for every basis function.
pub struct Tiles {
    tiles: Vec<Vec<[f64; TILE]>>,
    count: usize,
}

impl Tiles {
    pub fn new(orbitals: &ArrayRef2<f64>) -> Self {
        // The last tile is padded with zeros.
        let coefficient = |row, column| orbitals.get([row, column]).copied().unwrap_or(0.0);
        let tile = |first: usize| {
            let row = |row: usize| std::array::from_fn(|offset| coefficient(row, first + offset));
            (0..orbitals.nrows()).map(row).collect()
        };
        let count = orbitals.ncols();
        Self { tiles: (0..count).step_by(TILE).map(tile).collect(), count }
    }
}

/// (μ i|P) = Σ_ν (μν|P) c_νi, with a row for each μ and the columns running over i and then the
/// lanes. The result takes over the memory of `buffer`.
pub fn half_transform(
    partners: &[Partners],
    panel: &[Lanes],
    orbitals: &Tiles,
    mut buffer: Vec<f64>,
) -> Matrix {
    let shape = (partners.len(), orbitals.count * LANES);
    if orbitals.count == 0 {
        return Matrix::zeros(shape);
    }
    buffer.clear();
    buffer.reserve_exact(shape.0 * shape.1);
    let mut gathered = vec![Aligned([0.0; LANES]); partners.len()];
    for (row, own) in partners.iter().enumerate() {
        for (slot, &pair) in gathered.iter_mut().zip(&own.pairs) {
            slot.0 = panel[pair as usize];
        }
        // The next row's integrals lie all over the panel, so each tile fetches its share ahead.
        let next = partners.get(row + 1).map_or(&[][..], |next| &next.pairs);
        let mut shares = next.chunks(next.len().div_ceil(orbitals.tiles.len()).max(1));
        for (index, tile) in orbitals.tiles.iter().enumerate() {
            let ahead = shares.next().unwrap_or_default();
            let sums = multiply_tile(&gathered, &own.functions, tile, panel, ahead);
            let used = TILE.min(orbitals.count - index * TILE);
            buffer.extend_from_slice(sums[..used].as_flattened());
        }
    }
    Matrix::from_shape_vec(shape, buffer).expect("a row for each function")
}

/// Lanes on a cache line of their own.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Aligned(Lanes);

/// Σ_ν (μν|P) c_νi for one μ and one tile, while the pairs `ahead` are fetched from the panel.
#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
fn multiply_tile(
    values: &[Aligned],
    partners: &[u32],
    tile: &[[f64; TILE]],
    panel: &[Lanes],
    ahead: &[u32],
) -> [Lanes; TILE] {
    let fused = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    let mut sums = [[0.0; LANES]; TILE];
    let mut ahead = ahead.chunks(PREFETCHES);
    let stretches =
        values.chunks(PARTNERS_PER_PREFETCH).zip(partners.chunks(PARTNERS_PER_PREFETCH));
    for (values, partners) in stretches {
        for &pair in ahead.next().unwrap_or_default() {
            prefetch(panel.as_ptr().wrapping_add(pair as usize));
        }
        for (lanes, &partner) in values.iter().zip(partners) {
            for (sum, &coefficient) in sums.iter_mut().zip(&tile[partner as usize]) {
                for (sum, &value) in sum.iter_mut().zip(&lanes.0) {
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
