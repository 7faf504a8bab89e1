//! The transition dipole between the ground determinant and a singlet configuration, each on its own orbitals.

use ndarray::Axis;

use crate::linalg::{Matrix, determinant, product};
use crate::states::Configuration;

/// |μ|², with μ = [⟨0|r|I⟩ − S (⟨0|r|0⟩ + ⟨I|r|I⟩)/2] / (1 − S²) and S = ⟨0|I⟩. That is the dipole between the two
/// states after a symmetric orthogonalisation, so it needs no origin.
/// `ground` has the occupied orbitals, and `excited` all that the configuration refers to.
pub fn dipole_strength(
    overlap: &Matrix,
    position: &[Matrix],
    ground: &Matrix,
    excited: &Matrix,
    configuration: &Configuration,
) -> f64 {
    let closed = configuration.occupied(1);
    let spins: Vec<Matrix> = configuration
        .open_shells()
        .iter()
        .map(|&open| excited.select(Axis(1), &[&closed[..], &[open]].concat()))
        .collect();
    let [alpha, beta] = &spins[..] else { return 0.0 };
    let between = |operator: &Matrix| {
        [alpha, beta].map(|spin| product(&ground.t(), &product(operator, spin)))
    };
    let overlaps = between(overlap);
    let [alpha_overlap, beta_overlap] = overlaps.each_ref().map(|overlap| determinant(overlap));
    // The singlet is two determinants with α and β exchanged, which contribute alike.
    let shared = std::f64::consts::SQRT_2 * alpha_overlap * beta_overlap;
    let component = |operator: &Matrix| {
        let trace = |orbitals: &Matrix| (product(operator, orbitals) * orbitals).sum();
        let [of_alpha, of_beta] = between(operator);
        let coupling = beta_overlap * slope(&overlaps[0], &of_alpha)
            + alpha_overlap * slope(&overlaps[1], &of_beta);
        let mean = trace(ground) + 0.5 * (trace(alpha) + trace(beta));
        (std::f64::consts::SQRT_2 * coupling - shared * mean) / (1.0 - shared * shared)
    };
    position.iter().map(|operator| component(operator).powi(2)).sum()
}

/// d/dε det(M + ε R), column by column, since M may be singular.
fn slope(matrix: &Matrix, change: &Matrix) -> f64 {
    let replaced = |column: usize| {
        let mut matrix = matrix.clone();
        matrix.column_mut(column).assign(&change.column(column));
        determinant(&matrix)
    };
    (0..matrix.ncols()).map(replaced).sum()
}
