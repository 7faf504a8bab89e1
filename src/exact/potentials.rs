//! The space in which a local potential is varied: v = Σ b_k g_k.

use ndarray::{ArrayRef2, ArrayView2, s};

use crate::linalg::{Matrix, Vector, product, transform};

pub struct Potentials {
    /// A row for each g_k: its matrix in the system's basis, flattened.
    operators: Matrix,
    /// The size of the system's basis.
    functions: usize,
    /// The penalty on a potential is ½ bᵀ P b.
    pub penalty: Matrix,
    /// A typical energy, which sizes first steps and smoothing.
    pub scale: f64,
}

impl Potentials {
    /// Orthonormal site potentials that sum to zero, since a constant changes no density.
    pub fn of_sites(sites: usize, scale: f64) -> Self {
        let diagonal = |site: usize| site * (sites + 1);
        let mut operators = Matrix::zeros((sites - 1, sites * sites));
        // Helmert's basis: each function weighs one site against all earlier ones.
        for (last, mut row) in (1..).zip(operators.rows_mut()) {
            let norm = ((last * (last + 1)) as f64).sqrt();
            for site in 0..last {
                row[diagonal(site)] = 1.0 / norm;
            }
            row[diagonal(last)] = -(last as f64) / norm;
        }
        Self { operators, functions: sites, penalty: Matrix::zeros((sites - 1, sites - 1)), scale }
    }

    pub fn new(operators: Matrix, penalty: Matrix) -> Self {
        Self { functions: operators.ncols().isqrt(), operators, penalty, scale: 1.0 }
    }

    /// The smaller space whose functions have the columns of `directions` as their coefficients.
    pub fn along(&self, directions: &Matrix) -> Self {
        Self {
            operators: product(&directions.t(), &self.operators),
            functions: self.functions,
            penalty: transform(&self.penalty, directions),
            scale: self.scale,
        }
    }

    pub fn count(&self) -> usize {
        self.operators.nrows()
    }

    /// The coefficients of no potential.
    pub fn none(&self) -> Vector {
        Vector::zeros(self.count())
    }

    /// The potential's matrix in the system's basis.
    pub fn matrix(&self, coefficients: &Vector) -> Matrix {
        let flat = self.operators.t().dot(coefficients);
        Matrix::from_shape_fn((self.functions, self.functions), |(row, column)| {
            flat[row * self.functions + column]
        })
    }

    /// ∫ g_k n: all that these potentials see of a density matrix.
    pub fn moments(&self, density: &Matrix) -> Vector {
        self.operators.dot(&Vector::from_iter(density.iter().copied()))
    }

    pub fn penalty_of(&self, coefficients: &Vector) -> f64 {
        0.5 * coefficients.dot(&self.penalty.dot(coefficients))
    }

    /// For each of the first `count` orbitals p, the elements ⟨q|g_k|p⟩ with a row for each k.
    pub fn couplings(&self, orbitals: &ArrayRef2<f64>, count: usize) -> Vec<Matrix> {
        // With the g_k stacked, one product applies them all.
        let flat = self.operators.as_slice().expect("stored by rows");
        let shape = (self.count() * self.functions, self.functions);
        let stacked = ArrayView2::from_shape(shape, flat).expect("square blocks");
        let applied = product(&stacked, &orbitals.slice(s![.., ..count]));
        let block = |p: usize| {
            Matrix::from_shape_fn((self.count(), self.functions), |(k, row)| {
                applied[[k * self.functions + row, p]]
            })
        };
        (0..count).map(|p| block(p).dot(orbitals)).collect()
    }
}
