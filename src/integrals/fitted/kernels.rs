//! The inner loops over one panel. They read the packed triangle in place, which a BLAS call cannot.

use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use ndarray::ArrayRef2;

use super::tensor::Tensor;
use crate::linalg::Matrix;

pub const LANES: usize = 8;
/// Six orbitals by eight lanes fill twelve of AVX2's sixteen registers.
pub const TILE: usize = 6;

pub type Lanes = [f64; LANES];

/// Orbital coefficients, regrouped so that each tile's lie together for every basis function.
pub struct Tiles {
    tiles: Vec<Vec<[f64; TILE]>>,
    count: usize,
}

impl Tiles {
    pub fn new(orbitals: &ArrayRef2<f64>) -> Self {
        let tile = |first: usize| {
            let row = |row| {
                std::array::from_fn(|offset| {
                    orbitals.get([row, first + offset]).copied().unwrap_or(0.0)
                })
            };
            (0..orbitals.nrows()).map(row).collect()
        };
        Self {
            tiles: (0..orbitals.ncols()).step_by(TILE).map(tile).collect(),
            count: orbitals.ncols(),
        }
    }
}

/// (μ i|P) = Σ_ν (μν|P) c_νi, with a row for each μ and the columns running over i and then the lanes.
/// The result takes over the memory of `buffer`.
pub fn half_transform(
    tensor: &Tensor,
    panel: &[Lanes],
    orbitals: &Tiles,
    mut buffer: Vec<f64>,
) -> Matrix {
    buffer.clear();
    buffer.reserve_exact(tensor.partners.len() * orbitals.count * LANES);
    let mut gathered = vec![Aligned([0.0; LANES]); tensor.partners.len()];
    for (row, (partners, pairs)) in
        tensor.partners.iter().enumerate().filter(|_| orbitals.count > 0)
    {
        gathered.iter_mut().zip(pairs).for_each(|(slot, &pair)| slot.0 = panel[pair as usize]);
        // The next row's integrals lie all over the panel, so each tile fetches its share of them ahead.
        let next = tensor.partners.get(row + 1).map_or(&[][..], |next| &next.1);
        let mut ahead = next.chunks(next.len().div_ceil(orbitals.tiles.len()).max(1));
        for (index, tile) in orbitals.tiles.iter().enumerate() {
            let sums =
                multiply_tile(&gathered, partners, tile, panel, ahead.next().unwrap_or_default());
            buffer
                .extend_from_slice(sums[..TILE.min(orbitals.count - index * TILE)].as_flattened());
        }
    }
    Matrix::from_shape_vec((tensor.partners.len(), orbitals.count * LANES), buffer)
        .expect("a row for each function")
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Aligned(Lanes);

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
    let mut ahead = ahead.chunks(4);
    for (values, partners) in values.chunks(16).zip(partners.chunks(16)) {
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
        (0..LANES).for_each(|lane| sums[lane] += lanes[lane] * element);
    }
    sums
}

/// J_μν += Σ_P (μν|P) d_P.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn expand(panel: &[Lanes], coefficients: &Lanes, coulomb: &mut [f64]) {
    for (lanes, element) in panel.iter().zip(coulomb) {
        let halves: [f64; 4] = std::array::from_fn(|at| {
            lanes[at] * coefficients[at] + lanes[at + 4] * coefficients[at + 4]
        });
        *element += (halves[0] + halves[2]) + (halves[1] + halves[3]);
    }
}
