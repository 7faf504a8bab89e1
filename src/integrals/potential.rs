//! Integrals over a local potential that is expanded in Gaussians.

use itertools::iproduct;
use rayon::prelude::*;

use super::engine::{Engine, Workspace};
use crate::basis::{Basis, PlacedShell};
use crate::linalg::{Matrix, Vector};

/// The exponent of a Gaussian charge that stands for a point.
const POINT: f64 = 1e14;

/// Hands the integrals (μ ν k) of each shell of `third` to `consume`, with a row for each of its functions k.
fn by_shell<T: Send>(
    name: &str,
    basis: &Basis,
    third: &Basis,
    consume: impl Fn(Matrix) -> T + Sync,
) -> Vec<T> {
    let (engine, size, shells) =
        (Engine::new(name, &[basis, third], 0.0), basis.size(), basis.shells.len());
    let block = |(index, shell): (usize, &PlacedShell)| {
        let (mut rows, mut space) =
            (Matrix::zeros((shell.functions.len(), size * size)), Workspace::default());
        for (first, second) in
            iproduct!(0..shells, 0..shells).filter(|(first, second)| first >= second)
        {
            let [left, right] = [first, second].map(|shell| basis.shells[shell].functions.clone());
            let values = engine.compute([first, second, shells + index], &mut space);
            for ((k, nu, mu), &value) in
                iproduct!(0..shell.functions.len(), right, left).zip(values)
            {
                (rows[[k, mu * size + nu]], rows[[k, nu * size + mu]]) = (value, value);
            }
        }
        consume(rows)
    };
    third.shells.par_iter().enumerate().map(block).collect()
}

/// ∫ χ_μ g_k χ_ν, with a row for each g_k.
pub fn operators(basis: &Basis, potential: &Basis) -> Matrix {
    let mut operators = Matrix::zeros((potential.size(), basis.size() * basis.size()));
    for (shell, rows) in
        potential.shells.iter().zip(by_shell("int3c1e", basis, potential, |rows| rows))
    {
        operators.slice_mut(ndarray::s![shell.functions.clone(), ..]).assign(&rows);
    }
    operators
}

/// The Hartree potential of each density matrix, with a row for each point.
pub fn hartree_potentials(
    basis: &Basis,
    densities: &[&Matrix],
    points: &[[f64; 3]],
) -> Vec<Vec<f64>> {
    // An s function has a factor 1/√(4π), and a unit charge is (a/π)^(3/2) exp(−a r²).
    let contractions = vec![vec![2.0 * POINT.powf(1.5) / std::f64::consts::PI]];
    let charge = |(index, &centre): (usize, &[f64; 3])| PlacedShell {
        atom: 0,
        centre,
        momentum: 0,
        exponents: vec![POINT],
        contractions: contractions.clone(),
        functions: index..index + 1,
    };
    let charges = Basis {
        shells: points.iter().enumerate().map(charge).collect(),
        cartesian: basis.cartesian,
    };
    let flat: Vec<Vector> =
        densities.iter().map(|density| density.iter().copied().collect()).collect();
    by_shell("int3c2e", basis, &charges, |rows| {
        flat.iter().map(|density| rows.row(0).dot(density)).collect()
    })
}
