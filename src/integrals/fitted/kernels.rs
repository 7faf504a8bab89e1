//! The Coulomb loops over one panel. They read the packed triangle in place, which BLAS cannot.

use multiversion::multiversion;

use crate::linalg::Real;

/// The fitting functions of a panel, which fill one cache line.
pub const LANES: usize = 8;

pub type Lanes = [f64; LANES];

/// Σ_μν (μν|P) D_μν.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn project<T: Real>(panel: &[[T; LANES]], density: &[f64]) -> Lanes {
    let mut sums = [0.0; LANES];
    for (lanes, &element) in panel.iter().zip(density) {
        for lane in 0..LANES {
            sums[lane] += lanes[lane].into() * element;
        }
    }
    sums
}

/// J_μν += Σ_P (μν|P) d_P.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn expand<T: Real>(panel: &[[T; LANES]], coefficients: &Lanes, coulomb: &mut [f64]) {
    for (lanes, element) in panel.iter().zip(coulomb) {
        // Summing in a tree keeps the products in vector registers.
        let halves: [f64; 4] = std::array::from_fn(|at| {
            lanes[at].into() * coefficients[at] + lanes[at + 4].into() * coefficients[at + 4]
        });
        *element += (halves[0] + halves[2]) + (halves[1] + halves[3]);
    }
}
