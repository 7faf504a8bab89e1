//! Pulay's direct inversion in the iterative subspace.

use super::arrays::add_combination;
use super::{Matrix, Vector, inner, solve_symmetric};

/// How many iterates are kept. Older ones lie outside the region where the residual is linear.
const DEPTH: usize = 12;
/// Combinations of unit differences with a smaller squared length are rounding noise.
const DEPENDENT: f64 = 1e-12;
/// Keeps the scale of a difference that vanishes finite, and its square too.
const SHORTEST: f64 = 1e-150;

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
        for position in &mut self.positions {
            *position -= step;
        }
    }

    /// The position and residual of the affine combination whose `measure`d residual is least.
    pub fn extrapolate(&self, measure: impl Fn(&Matrix) -> Matrix) -> (Matrix, Matrix) {
        // Minimise |r + Σ cᵢ dᵢ| for the newest residual r and the differences dᵢ = rᵢ − r.
        let last = self.residuals.len() - 1;
        let newest = measure(&self.residuals[last]);
        let differences: Vec<Matrix> =
            self.residuals[..last].iter().map(|old| measure(old) - &newest).collect();

        // The normal equations are Σ (dᵢ·dⱼ) cⱼ = −dᵢ·r. With a unit diagonal, the cutoff means
        // linear dependence and not smallness.
        let inverse_length = |change: &Matrix| 1.0 / inner(change, change).sqrt().max(SHORTEST);
        let scale: Vector = differences.iter().map(inverse_length).collect();
        let overlaps = Matrix::from_shape_fn((last, last), |(i, j)| {
            inner(&differences[i], &differences[j]) * scale[i] * scale[j]
        });
        let right: Vector = differences.iter().map(|change| -inner(change, &newest)).collect();
        let coefficients = solve_symmetric(&overlaps, &(right * &scale), DEPENDENT) * &scale;

        // The newest iterate takes the rest of the weight.
        let rest = 1.0 - coefficients.sum();
        let combine = |items: &[Matrix]| add_combination(&items[last] * rest, &coefficients, items);
        (combine(&self.positions), combine(&self.residuals))
    }
}
