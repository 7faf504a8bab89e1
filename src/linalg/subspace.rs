//! The growing subspace of Davidson-type solvers for an operator known only by its products.

use super::arrays::add_combination;
use super::{Matrix, Vector, inner, norm};

/// A candidate with less than this share of its length outside the subspace adds only noise.
const NEW_SHARE: f64 = 1e-7;

/// Orthonormal vectors `V` and the operator's products `A V` with them. A vector is a matrix of
/// any fixed shape.
#[derive(Default)]
pub struct Subspace {
    vectors: Vec<Matrix>,
    products: Vec<Matrix>,
}

impl Subspace {
    /// Adds what is new in the candidates, with one call of the operator for all. False if
    /// nothing is new.
    pub fn expand(
        &mut self,
        candidates: Vec<Matrix>,
        operator: impl FnOnce(&[Matrix]) -> Vec<Matrix>,
    ) -> bool {
        let known = self.vectors.len();
        for mut candidate in candidates {
            let length = norm(&candidate);
            // Gram–Schmidt twice, because once loses orthogonality when little remains.
            for vector in self.vectors.iter().chain(&self.vectors) {
                let overlap = inner(vector, &candidate);
                candidate.scaled_add(-overlap, vector);
            }
            let remainder = norm(&candidate);
            if remainder > NEW_SHARE * length {
                self.vectors.push(candidate / remainder);
            }
        }
        let grown = self.vectors.len() > known;
        if grown {
            self.products.extend(operator(&self.vectors[known..]));
        }
        grown
    }

    /// `Vᵀ A V`.
    pub fn operator(&self) -> Matrix {
        pairwise(&self.vectors, &self.products)
    }

    /// The subspace must not be empty.
    pub fn newest_product(&self) -> &Matrix {
        &self.products[self.products.len() - 1]
    }

    /// `Vᵀ b`.
    pub fn project(&self, target: &Matrix) -> Vector {
        self.vectors.iter().map(|vector| inner(vector, target)).collect()
    }

    /// `(A V)ᵀ (A V)` and `(A V)ᵀ b`: the normal equations of `A x = b`.
    pub fn normal_equations(&self, target: &Matrix) -> (Matrix, Vector) {
        let right = self.products.iter().map(|image| inner(image, target)).collect();
        (pairwise(&self.products, &self.products), right)
    }

    /// `V c` and `A V c`. The subspace must not be empty.
    pub fn combine(&self, coefficients: &Vector) -> (Matrix, Matrix) {
        let sum = |items: &[Matrix]| {
            add_combination(Matrix::zeros(items[0].raw_dim()), coefficients, items)
        };
        (sum(&self.vectors), sum(&self.products))
    }
}

fn pairwise(left: &[Matrix], right: &[Matrix]) -> Matrix {
    Matrix::from_shape_fn((left.len(), right.len()), |(i, j)| inner(&left[i], &right[j]))
}
