//! Rotations that put each of some orthonormal vectors on few atoms.

use ndarray::{ArrayRef2, Axis};

use super::{Matrix, inverse_square_root, position_of_greatest, product};

/// The tails change little after so many steps.
const STEPS: usize = 12;

/// The weight of each column on each atom. `owners` has the atom of each row.
pub fn populations(vectors: &ArrayRef2<f64>, owners: &[usize]) -> Matrix {
    let atoms = owners.iter().max().map_or(0, |last| last + 1);
    let mut populations = Matrix::zeros((atoms, vectors.ncols()));
    for (&atom, row) in owners.iter().zip(vectors.rows()) {
        populations.row_mut(atom).zip_mut_with(&row, |sum, value| *sum += value * value);
    }
    populations
}

/// M (Mᵀ M)^(−1/2).
pub fn nearest_orthogonal(matrix: &ArrayRef2<f64>) -> Matrix {
    product(matrix, &inverse_square_root(&product(&matrix.t(), matrix)))
}

/// Pipek and Mezey's criterion, the sum of the squared populations. It is convex, so the rotation
/// nearest to its gradient always raises it.
pub fn localising_rotation(vectors: &ArrayRef2<f64>, owners: &[usize]) -> Matrix {
    let mut rotation = pivoted_start(vectors);
    for _ in 0..STEPS {
        let local = product(vectors, &rotation);
        let weights = populations(&local, owners).select(Axis(0), owners);
        rotation = nearest_orthogonal(&product(&vectors.t(), &(local * weights)));
    }
    rotation
}

/// The projections of single rows on the span, each the least dependent on those before it.
fn pivoted_start(vectors: &ArrayRef2<f64>) -> Matrix {
    let count = vectors.ncols();
    let mut remainders = vectors.pow2().sum_axis(Axis(1));
    let mut directions = Matrix::zeros((count, count));
    let mut pivots = Vec::new();
    for step in 0..count {
        let pivot = position_of_greatest(remainders.iter().copied());
        let row = vectors.row(pivot);
        let new = &row - &directions.dot(&row).dot(&directions);
        directions.row_mut(step).assign(&(&new / new.dot(&new).sqrt()));
        remainders -= &vectors.dot(&directions.row(step)).pow2();
        pivots.push(pivot);
    }
    nearest_orthogonal(&vectors.select(Axis(0), &pivots).t())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mixed_bonds_go_back_to_their_atoms() {
        let mut random = fastrand::Rng::with_seed(3);
        let bonds = Matrix::from_shape_fn((12, 6), |(row, bond)| match row / 2 == bond {
            true => [0.6, 0.8][row % 2],
            false => 0.0,
        });
        let mixing = nearest_orthogonal(&Matrix::from_shape_simple_fn((6, 6), || random.f64()));
        let mixed = bonds.dot(&mixing);
        let owners: Vec<usize> = (0..12).collect();
        let found = populations(&mixed.dot(&localising_rotation(&mixed, &owners)), &owners);
        assert!((found.pow2().sum() - populations(&bonds, &owners).pow2().sum()).abs() < 1e-10);
    }
}
