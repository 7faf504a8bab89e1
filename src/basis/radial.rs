//! Functions of the distance from one nucleus, on a logarithmic grid.

use ndarray::Axis;

use super::Shell;
use crate::linalg::{Matrix, Vector};

/// From well inside the tightest published function to beyond the most diffuse, in bohr.
const INNERMOST: f64 = 1e-5;
const OUTERMOST: f64 = 60.0;
/// The step in ln r, of which a Gaussian spans about ten.
const STEP: f64 = 0.1;

pub struct RadialGrid {
    pub radii: Vector,
    /// r² dr.
    pub weights: Vector,
}

impl RadialGrid {
    pub fn new() -> Self {
        let radii = Vector::range(INNERMOST.ln(), OUTERMOST.ln(), STEP).exp();
        Self { weights: radii.powi(3) * STEP, radii }
    }

    /// exp(−a r²) rⁿ.
    pub fn gaussian(&self, exponent: f64, power: i32) -> Vector {
        self.radii.mapv(|r| (-exponent * r * r).exp() * r.powi(power))
    }

    /// The radial functions R of one momentum, and their derivatives dR/dr, a row each.
    pub fn functions(&self, shells: &[Shell], momentum: usize) -> [Matrix; 2] {
        let shells = shells.iter().filter(|shell| shell.momentum == momentum);
        let count = shells.clone().map(|shell| shell.contractions.len()).sum();
        let mut values = Matrix::zeros((count, self.radii.len()));
        let mut slopes = values.clone();
        let contractions =
            shells.flat_map(|shell| shell.contractions.iter().map(move |each| (shell, each)));
        for (row, (shell, coefficients)) in contractions.enumerate() {
            for (&exponent, coefficient) in
                shell.exponents.iter().zip(shell.normalised(coefficients))
            {
                let primitive = self.gaussian(exponent, momentum as i32);
                let logarithmic = self.radii.mapv(|r| momentum as f64 / r - 2.0 * exponent * r);
                slopes.row_mut(row).scaled_add(coefficient, &(logarithmic * &primitive));
                values.row_mut(row).scaled_add(coefficient, &primitive);
            }
        }
        [values, slopes]
    }

    /// ∫ f g r² dr between all rows.
    pub fn overlap(&self, left: &Matrix, right: &Matrix) -> Matrix {
        (left * &self.weights).dot(&right.t())
    }

    /// ∫ ρ(s) r_<^L / r_>^(L+1) s² ds for each row ρ. The kernel is positive definite on the grid.
    pub fn potentials(&self, densities: &Matrix, momentum: usize) -> Matrix {
        let powers = self.radii.powi(momentum as i32);
        let inverse = (&powers * &self.radii).recip();
        let charges = densities * &self.weights;
        let mut inner = &charges * &powers;
        inner.accumulate_axis_inplace(Axis(1), |&before, sum| *sum += before);
        let mut outer = &charges * &inverse;
        outer.invert_axis(Axis(1));
        outer.accumulate_axis_inplace(Axis(1), |&before, sum| *sum += before);
        outer.invert_axis(Axis(1));
        // Both sums hold the point itself.
        inner * inverse + outer * powers - charges / &self.radii
    }
}
