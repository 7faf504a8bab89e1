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
            let row = |row| std::array::from_fn(|offset| orbitals.get([row, first + offset]).copied().unwrap_or(0.0));
            (0..orbitals.nrows()).map(row).collect()
        };
        Self { tiles: (0..orbitals.ncols()).step_by(TILE).map(tile).collect(), count: orbitals.ncols() }
    }
}

/// (μ i|P) = Σ_ν (μν|P) c_νi, with a row for each μ and the columns running over i and then the lanes.
pub fn half_transform(tensor: &Tensor, panel: &[Lanes], orbitals: &Tiles) -> Matrix {
    let mut result = Vec::with_capacity(tensor.partners.len() * orbitals.count * LANES);
    let mut gathered = Vec::new();
    for (partners, pairs) in tensor.partners.iter().filter(|_| orbitals.count > 0) {
        gathered.clear();
        gathered.extend(pairs.iter().map(|&pair| panel[pair as usize]));
        for (index, tile) in orbitals.tiles.iter().enumerate() {
            let sums = multiply_tile(&gathered, partners, tile);
            result.extend_from_slice(sums[..TILE.min(orbitals.count - index * TILE)].as_flattened());
        }
    }
    Matrix::from_shape_vec((tensor.partners.len(), orbitals.count * LANES), result).expect("a row for each function")
}

#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
fn multiply_tile(values: &[Lanes], partners: &[u32], tile: &[[f64; TILE]]) -> [Lanes; TILE] {
    let fused = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    let mut sums = [[0.0; LANES]; TILE];
    for (lanes, &partner) in values.iter().zip(partners) {
        for (sum, &coefficient) in sums.iter_mut().zip(&tile[partner as usize]) {
            for (sum, &value) in sum.iter_mut().zip(lanes) {
                *sum = if fused { value.mul_add(coefficient, *sum) } else { value * coefficient + *sum };
            }
        }
    }
    sums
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
        let halves: [f64; 4] =
            std::array::from_fn(|at| lanes[at] * coefficients[at] + lanes[at + 4] * coefficients[at + 4]);
        *element += (halves[0] + halves[2]) + (halves[1] + halves[3]);
    }
}
