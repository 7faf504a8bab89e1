//! Integrals over a local potential that is expanded in Gaussians.

use itertools::{Itertools, iproduct};
use ndarray::s;
use rayon::prelude::*;

use super::engine::{Engine, Workspace, unit_charge};
use crate::basis::{Basis, PlacedShell};
use crate::linalg::{Matrix, Vector};

/// The exponent of a Gaussian charge that stands for a point.
const POINT: f64 = 1e14;

/// ∫ χ_μ g_k χ_ν, with a row for each g_k.
pub fn operators(basis: &Basis, potential: &Basis) -> Matrix {
    let blocks = by_shell("int3c1e", basis, potential, |rows| rows);
    let mut operators = Matrix::zeros((potential.size(), basis.size() * basis.size()));
    for (shell, rows) in potential.shells.iter().zip(blocks) {
        operators.slice_mut(s![shell.functions.clone(), ..]).assign(&rows);
    }
    operators
}

/// The Hartree potential of each density matrix, with a row for each point.
pub fn hartree_potentials(
    basis: &Basis,
    densities: &[&Matrix],
    points: &[[f64; 3]],
) -> Vec<Vec<f64>> {
    let charge = |(index, &centre): (usize, &[f64; 3])| PlacedShell {
        atom: 0,
        centre,
        momentum: 0,
        exponents: vec![POINT],
        contractions: vec![vec![unit_charge(POINT)]],
        functions: index..index + 1,
    };
    let shells = points.iter().enumerate().map(charge).collect();
    let charges = Basis { shells, cartesian: basis.cartesian };
    let flat =
        densities.iter().map(|density| Vector::from_iter(density.iter().copied())).collect_vec();
    by_shell("int3c2e", basis, &charges, |rows| {
        flat.iter().map(|density| rows.row(0).dot(density)).collect()
    })
}

/// Hands the integrals (μ ν k) of each shell of `third` to `consume`, with a row for each k.
fn by_shell<T: Send>(
    name: &str,
    basis: &Basis,
    third: &Basis,
    consume: impl Fn(Matrix) -> T + Sync,
) -> Vec<T> {
    let engine = Engine::new(name, &[basis, third], 0.0);
    let size = basis.size();
    let block = |(index, shell): (usize, &PlacedShell)| {
        let count = shell.functions.len();
        let mut rows = Matrix::zeros((count, size * size));
        let mut space = Workspace::default();
        for (first, left) in basis.shells.iter().enumerate() {
            for (second, right) in basis.shells[..=first].iter().enumerate() {
                let shells = [first, second, basis.shells.len() + index];
                let places = iproduct!(0..count, right.functions.clone(), left.functions.clone());
                for ((k, nu, mu), &value) in places.zip(engine.compute(shells, &mut space)) {
                    rows[[k, mu * size + nu]] = value;
                    rows[[k, nu * size + mu]] = value;
                }
            }
        }
        consume(rows)
    };
    third.shells.par_iter().enumerate().map(block).collect()
}
