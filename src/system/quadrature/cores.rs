//! The many orbitals of a core on one batch, without their gradients.
//!
//! With ψ = Cᵀφ, the density's gradient is 2 Σ_μ (Cψ)_μ ∇φ_μ. The potential's matrix is
//! φχᵀ + χφᵀ with χ = ½vφ + w·∇φ, so it takes C to φ(Cᵀχ)ᵀ + χψᵀ. That makes five matrix products
//! where ψ and ∇ψ take eight. It does not give τ.

use multiversion::multiversion;
use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayRef2, ArrayViewMut2, Axis};

use crate::grid::{BATCH, BasisValues, Row};
use crate::linalg::Real;

pub struct CoreOnBatch<'a, T> {
    values: &'a BasisValues,
    /// φ, C and ψ, for the functions that matter in the batch.
    functions: Array2<T>,
    coefficients: Array2<T>,
    orbitals: Array2<T>,
}

impl<'a, T: Real> CoreOnBatch<'a, T> {
    pub fn new(values: &'a BasisValues, coefficients: &ArrayRef2<T>) -> Self {
        let functions = matrix_of(values_alone(values));
        let coefficients = coefficients.select(Axis(0), &values.functions);
        let orbitals = coefficients.t().dot(&functions);
        Self { values, functions, coefficients, orbitals }
    }

    /// Adds ρ, and ∇ρ if there are rows for it.
    pub fn add_density(&self, fields: &mut [Row]) {
        let Some((density, gradient)) = fields.split_first_mut() else { return };
        add_squares(&self.orbitals, density);
        if !gradient.is_empty() {
            add_gradient(self.values, &self.coefficients.dot(&self.orbitals), gradient);
        }
    }

    /// Adds the weighted potential's matrix times C.
    pub fn add_applied(&self, potential: &[Row], mut sums: ArrayViewMut2<f64>) {
        let block = if let [local] = potential {
            let acted = &self.orbitals * &ndarray::aview1(&local.map(T::nearest));
            self.functions.dot(&acted.t())
        } else {
            let halves = matrix_of(half_actions(self.values, potential));
            let acted = self.coefficients.t().dot(&halves);
            let mut block = self.functions.dot(&acted.t());
            general_mat_mul(T::one(), &halves, &self.orbitals.t(), T::one(), &mut block);
            block
        };
        for (&function, row) in self.values.functions.iter().zip(block.rows()) {
            sums.row_mut(function).zip_mut_with(&row, |sum, &value| *sum += value.into());
        }
    }
}

fn matrix_of<T>(rows: Vec<[T; BATCH]>) -> Array2<T> {
    Array2::from_shape_vec((rows.len(), BATCH), rows.into_flattened()).expect("whole rows")
}

fn rows_of<T>(matrix: &Array2<T>) -> &[[T; BATCH]] {
    matrix.as_slice().expect("values on a batch are contiguous").as_chunks().0
}

/// φ without its derivatives.
#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
fn values_alone<T: Real>(values: &BasisValues) -> Vec<[T; BATCH]> {
    let mut rows = vec![[T::zero(); BATCH]; values.functions.len()];
    for (place, row) in rows.iter_mut().enumerate() {
        for (target, &value) in row.iter_mut().zip(&values.function(place)[0]) {
            *target = T::nearest(value);
        }
    }
    rows
}

/// ρ += Σ ψ².
#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
fn add_squares<T: Real>(orbitals: &Array2<T>, density: &mut Row) {
    for orbital in rows_of(orbitals) {
        for (sum, &value) in density.iter_mut().zip(orbital) {
            let value: f64 = value.into();
            *sum += value * value;
        }
    }
}

/// ∇ρ += 2 Σ (Cψ) ∇φ.
#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
fn add_gradient<T: Real>(values: &BasisValues, partners: &Array2<T>, gradient: &mut [Row]) {
    for (place, partner) in rows_of(partners).iter().enumerate() {
        for (sum, derivative) in gradient.iter_mut().zip(&values.function(place)[1..]) {
            for at in 0..BATCH {
                sum[at] += 2.0 * partner[at].into() * derivative[at];
            }
        }
    }
}

/// χ of each function.
#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
fn half_actions<T: Real>(values: &BasisValues, potential: &[Row]) -> Vec<[T; BATCH]> {
    let mut rows = vec![[T::zero(); BATCH]; values.functions.len()];
    let potential = &potential[..4];
    for (place, row) in rows.iter_mut().enumerate() {
        let function = &values.function(place)[..4];
        for (at, target) in row.iter_mut().enumerate() {
            let term = |component: usize| potential[component][at] * function[component][at];
            *target = T::nearest(0.5 * term(0) + term(1) + term(2) + term(3));
        }
    }
    rows
}
