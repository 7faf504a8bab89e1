//! The nuclear gradient of the attraction between electrons and point nuclei.

use itertools::Itertools;

use super::engine::unit_charge;
use super::hermite::ThreeIndex;
use super::pairs::ShellPairs;
use crate::basis::{Basis, PlacedShell};
use crate::linalg::{Matrix, sum_over};
use crate::molecule::Atom;

/// A Gaussian of this exponent is a point to the last digit, for any basis.
const POINT_EXPONENT: f64 = 1e30;
/// Pairs of shells with a smaller Schwarz bound are left out.
const NEGLIGIBLE_PAIR: f64 = 1e-13;

/// The gradient of tr(V D) for each symmetric D, where V has these charges at the atoms.
pub fn attraction_gradients(
    basis: &Basis,
    atoms: &[Atom],
    charges: &[f64],
    densities: &[Matrix],
) -> Vec<Matrix> {
    let nucleus = |(index, (atom, charge)): (usize, (&Atom, &f64))| PlacedShell {
        atom: index,
        centre: atom.position,
        momentum: 0,
        exponents: vec![POINT_EXPONENT],
        contractions: vec![vec![-charge * unit_charge(POINT_EXPONENT)]],
        functions: index..index + 1,
    };
    let shells = atoms.iter().zip(charges).enumerate().map(nucleus).collect();
    let nuclei = Basis { shells, cartesian: basis.cartesian };
    let pairs = ShellPairs::new(basis, NEGLIGIBLE_PAIR);
    let integrals = ThreeIndex::new([basis, &nuclei], &pairs, &vec![vec![0]; atoms.len()], 0.0);

    let packed = [densities.iter().map(|density| pairs.pack(density)).collect_vec()];
    let zeros = vec![Matrix::zeros((atoms.len(), 3)); densities.len()];
    let add_nucleus = |sums: &mut [Matrix], _: &mut (), atom: usize| {
        integrals.add_gradients(atom..atom + 1, atom, &packed, sums);
    };
    sum_over(atoms.len(), &zeros, add_nucleus)
}
