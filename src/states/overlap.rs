//! Matrix elements between configurations that each have their own orbitals, by Löwdin's rules.

use itertools::iproduct;
use ndarray::Axis;

use super::state::Configuration;
use crate::linalg::{Matrix, determinant};

/// The orbitals that hold the α and the β electrons.
type Determinant = [Vec<usize>; 2];

/// The normalised sum of some determinants.
pub struct SpinFunction(Vec<Determinant>);

impl SpinFunction {
    /// The determinant in which all unpaired electrons are α.
    pub fn high_spin(configuration: &Configuration) -> Self {
        Self(vec![[configuration.occupied(0), configuration.occupied(1)]])
    }

    /// (|p q̄| + |q p̄|)/√2 over the closed shells; None unless just two shells are open.
    pub fn singlet(configuration: &Configuration) -> Option<Self> {
        let [p, q] = configuration.open_shells()[..] else { return None };
        let closed = configuration.occupied(1);
        let with = |open: usize| [&closed[..], &[open]].concat();
        Some(Self(vec![[with(p), with(q)], [with(q), with(p)]]))
    }

    /// ⟨self|other⟩ = Σ det S_α det S_β. `overlaps` has ⟨own orbital|other's orbital⟩ for both
    /// spins in one matrix, or for each in its own.
    pub fn overlap(&self, other: &Self, overlaps: &[Matrix]) -> f64 {
        self.sum_over_pairs(other, |left, right| {
            let [alpha, beta] = blocks(overlaps, left, right);
            determinant(&alpha) * determinant(&beta)
        })
    }

    /// ⟨self|Σ_i o_i|other⟩ = d/dε ⟨self|other⟩ with S + ε o in the place of S.
    pub fn one_electron(&self, other: &Self, overlaps: &[Matrix], operator: &[Matrix]) -> f64 {
        self.sum_over_pairs(other, |left, right| {
            let [alpha, beta] = blocks(overlaps, left, right);
            let [alpha_operator, beta_operator] = blocks(operator, left, right);
            determinant_slope(&alpha, &alpha_operator) * determinant(&beta)
                + determinant(&alpha) * determinant_slope(&beta, &beta_operator)
        })
    }

    fn sum_over_pairs(
        &self,
        other: &Self,
        element: impl Fn(&Determinant, &Determinant) -> f64,
    ) -> f64 {
        let mut sum = 0.0;
        for (left, right) in iproduct!(&self.0, &other.0) {
            if left[0].len() == right[0].len() && left[1].len() == right[1].len() {
                sum += element(left, right);
            }
        }
        sum / ((self.0.len() * other.0.len()) as f64).sqrt()
    }
}

/// The α and β blocks of a one-electron matrix between two determinants.
fn blocks(channels: &[Matrix], left: &Determinant, right: &Determinant) -> [Matrix; 2] {
    [0, 1].map(|spin| {
        let matrix = &channels[spin % channels.len()];
        matrix.select(Axis(0), &left[spin]).select(Axis(1), &right[spin])
    })
}

/// d/dε det(M + ε R), column by column, since M may be singular.
fn determinant_slope(matrix: &Matrix, change: &Matrix) -> f64 {
    let with_column_replaced = |column: usize| {
        let mut matrix = matrix.clone();
        matrix.column_mut(column).assign(&change.column(column));
        determinant(&matrix)
    };
    (0..matrix.ncols()).map(with_column_replaced).sum()
}
