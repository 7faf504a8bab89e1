//! The transition dipole between the ground determinant and a singlet, each on its own orbitals.

use ndarray::{ArrayView2, s};

use crate::linalg::{Matrix, product};
use crate::states::{Configuration, SpinFunction};

/// |μ|², with μ = [⟨0|r|I⟩ − S (⟨0|r|0⟩ + ⟨I|r|I⟩)/2] / (1 − S²) and S = ⟨0|I⟩. That is the dipole
/// between the two states after a symmetric orthogonalisation, so it needs no origin.
///
/// Each configuration comes with the orbitals that it refers to. `metric` is the basis's overlap.
/// The strength is zero unless the excited configuration has two open shells.
pub fn dipole_strength(
    metric: &Matrix,
    position: &[Matrix],
    (ground, ground_orbitals): (&Configuration, &Matrix),
    (excited, excited_orbitals): (&Configuration, &Matrix),
) -> f64 {
    let Some(singlet) = SpinFunction::singlet(excited) else { return 0.0 };
    let determinant = SpinFunction::high_spin(ground);
    let left = used_orbitals(ground, ground_orbitals);
    let right = used_orbitals(excited, excited_orbitals);
    let between = |operator: &Matrix| [product(&left.t(), &product(operator, &right))];
    let overlaps = between(metric);
    let overlap = determinant.overlap(&singlet, &overlaps);

    let component = |operator: &Matrix| {
        let coupling = determinant.one_electron(&singlet, &overlaps, &between(operator));
        let mean =
            (expectation(operator, ground, left) + expectation(operator, excited, right)) / 2.0;
        (coupling - overlap * mean) / (1.0 - overlap * overlap)
    };
    position.iter().map(|operator| component(operator).powi(2)).sum()
}

/// Up to the last one that holds an electron.
fn used_orbitals<'a>(configuration: &Configuration, orbitals: &'a Matrix) -> ArrayView2<'a, f64> {
    let count = configuration.occupied(0).last().map_or(0, |last| last + 1);
    orbitals.slice(s![.., ..count])
}

/// Σ n_p ⟨p|o|p⟩.
fn expectation(operator: &Matrix, configuration: &Configuration, orbitals: ArrayView2<f64>) -> f64 {
    let applied = product(operator, &orbitals);
    let diagonal = (0..orbitals.ncols()).map(|p| orbitals.column(p).dot(&applied.column(p)));
    diagonal.zip(&configuration.0).map(|(element, &electrons)| f64::from(electrons) * element).sum()
}
