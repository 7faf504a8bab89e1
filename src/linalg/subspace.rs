//! The growing subspace of Davidson-type solvers for an operator known only by its products.

use super::{Matrix, Vector, inner, norm};

/// Orthonormal vectors and the operator's products with them. A vector is a matrix of any fixed shape.
#[derive(Default)]
pub struct Subspace {
    vectors: Vec<Matrix>,
    products: Vec<Matrix>,
}

impl Subspace {
    /// Adds what is new in the candidates, with one call of the operator for all. False if nothing is new.
    pub fn expand(
        &mut self,
        candidates: Vec<Matrix>,
        operator: impl FnOnce(&[Matrix]) -> Vec<Matrix>,
    ) -> bool {
        let known = self.vectors.len();
        for mut candidate in candidates {
            let length = norm(&candidate);
            // Twice, because once loses orthogonality when little remains.
            for vector in self.vectors.iter().chain(&self.vectors) {
                let overlap = inner(vector, &candidate);
                candidate.scaled_add(-overlap, vector);
            }
            let remainder = norm(&candidate);
            if remainder > 1e-7 * length {
                self.vectors.push(candidate / remainder);
            }
        }
        if self.vectors.len() > known {
            self.products.extend(operator(&self.vectors[known..]));
        }
        self.vectors.len() > known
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
        (
            pairwise(&self.products, &self.products),
            self.products.iter().map(|image| inner(image, target)).collect(),
        )
    }

    /// `V c` and `A V c`. The subspace must not be empty.
    pub fn combine(&self, coefficients: &Vector) -> (Matrix, Matrix) {
        let sum = |items: &[Matrix]| {
            let mut sum = Matrix::zeros(items[0].raw_dim());
            items
                .iter()
                .zip(coefficients)
                .for_each(|(item, &coefficient)| sum.scaled_add(coefficient, item));
            sum
        };
        (sum(&self.vectors), sum(&self.products))
    }
}

fn pairwise(left: &[Matrix], right: &[Matrix]) -> Matrix {
    Matrix::from_shape_fn((left.len(), right.len()), |(i, j)| inner(&left[i], &right[j]))
}
