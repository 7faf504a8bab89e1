//! Pulay's direct inversion in the iterative subspace.

use super::{Matrix, Vector, inner, solve_symmetric};

const DEPTH: usize = 12;

/// Recent iterates with their residuals.
#[derive(Debug, Clone, Default)]
pub struct Diis {
    /// Each iterate's displacement from the present point.
    pub positions: Vec<Matrix>,
    pub residuals: Vec<Matrix>,
}

impl Diis {
    /// Records the residual of the present point.
    pub fn push(&mut self, residual: Matrix) {
        if self.positions.len() == DEPTH {
            self.positions.remove(0);
            self.residuals.remove(0);
        }
        self.positions.push(Matrix::zeros(residual.raw_dim()));
        self.residuals.push(residual);
    }

    /// Moves the present point by `step`.
    pub fn advance(&mut self, step: &Matrix) {
        self.positions.iter_mut().for_each(|position| *position -= step);
    }

    /// The position and residual of the affine combination whose `measure`d residual is least.
    pub fn extrapolate(&self, measure: impl Fn(&Matrix) -> Matrix) -> (Matrix, Matrix) {
        let last = self.residuals.len() - 1;
        let newest = measure(&self.residuals[last]);
        let differences: Vec<Matrix> =
            self.residuals[..last].iter().map(|old| measure(old) - &newest).collect();
        // Scaled to a unit diagonal, so that the cutoff means linear dependence and not smallness.
        let scale: Vector = differences
            .iter()
            .map(|change| 1.0 / inner(change, change).sqrt().max(1e-150))
            .collect();
        let overlaps = Matrix::from_shape_fn((last, last), |(i, j)| {
            inner(&differences[i], &differences[j]) * scale[i] * scale[j]
        });
        let right =
            differences.iter().map(|change| -inner(change, &newest)).collect::<Vector>() * &scale;
        let coefficients = solve_symmetric(&overlaps, &right, 1e-12) * &scale;
        let combine = |items: &[Matrix]| {
            let mut sum = &items[last] * (1.0 - coefficients.sum());
            items
                .iter()
                .zip(&coefficients)
                .for_each(|(item, &coefficient)| sum.scaled_add(coefficient, item));
            sum
        };
        (combine(&self.positions), combine(&self.residuals))
    }
}
