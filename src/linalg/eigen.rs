//! The symmetric eigenproblem and what follows from it.

use ndarray::{ArrayRef1, ArrayRef2, Axis, ShapeBuilder};

use super::blas_threads::with_all_threads;
use super::{Matrix, Vector, largest, product};

/// Ascending eigenvalues, and the eigenvectors as columns.
#[derive(Debug, Clone)]
pub struct Eigen {
    pub values: Vector,
    pub vectors: Matrix,
}

/// Diagonalises a symmetric matrix, given by its lower triangle. One that is not finite gives NaN,
/// which every solver treats as failure.
///
/// This calls the divide-and-conquer dsyevd directly. ndarray-linalg's `eigh` calls dsyev, which
/// takes six to eight times as long at n = 600.
pub fn eigh(matrix: &ArrayRef2<f64>) -> Eigen {
    let size = matrix.nrows();
    let mut vectors = Matrix::zeros((size, size).f());
    vectors.assign(matrix);
    let mut values = Vector::zeros(size);
    if size == 0 {
        return Eigen { values, vectors };
    }
    let order = size as i32;
    // The minimum of 1 + 6n + 2n², and 64n more so that the reduction can work in blocks.
    let mut work = vec![0.0; 1 + 70 * size + 2 * size * size];
    let mut integer_work = vec![0; 3 + 5 * size];
    let mut status = 1;
    if matrix.iter().all(|value| value.is_finite()) {
        // SAFETY: the matrix is column-major and square, and both work arrays have at least
        // dsyevd's documented minimum.
        unsafe {
            lapack_sys::dsyevd_(
                c"V".as_ptr(),
                c"L".as_ptr(),
                &order,
                vectors.as_mut_ptr(),
                &order,
                values.as_mut_ptr(),
                work.as_mut_ptr(),
                &(work.len() as i32),
                integer_work.as_mut_ptr(),
                &(integer_work.len() as i32),
                &mut status,
            );
        }
    }
    if status != 0 {
        values.fill(f64::NAN);
        vectors.fill(f64::NAN);
    }
    Eigen { values, vectors }
}

/// The same where no other thread has work, and the matrix may be large enough to share.
pub fn eigh_on_all_threads(matrix: &ArrayRef2<f64>) -> Eigen {
    const SMALLEST_SHARED: usize = 1000;
    if matrix.nrows() < SMALLEST_SHARED { eigh(matrix) } else { with_all_threads(|| eigh(matrix)) }
}

impl Eigen {
    /// The matrix function `V f(Λ) Vᵀ`.
    pub fn function(&self, function: impl Fn(f64) -> f64) -> Matrix {
        product(&(&self.vectors * &self.values.mapv(function)), &self.vectors.t())
    }

    /// The eigenvectors whose eigenvalues pass the test.
    pub fn select(&self, keep: impl Fn(f64) -> bool) -> Eigen {
        let kept: Vec<usize> =
            (0..self.values.len()).filter(|&index| keep(self.values[index])).collect();
        Eigen {
            values: self.values.select(Axis(0), &kept),
            vectors: self.vectors.select(Axis(1), &kept),
        }
    }
}

/// `A^(−1/2)` of a positive definite matrix.
pub fn inverse_square_root(matrix: &ArrayRef2<f64>) -> Matrix {
    eigh(matrix).function(|value| 1.0 / value.sqrt())
}

/// The least-norm solution of `A x = b`, without the eigenvalues below `cutoff` times the largest.
pub fn solve_symmetric(matrix: &ArrayRef2<f64>, right: &ArrayRef1<f64>, cutoff: f64) -> Vector {
    let eigen = eigh(matrix);
    let floor = cutoff * largest(&eigen.values);
    // NaN is kept, so that it reaches the caller.
    let kept = eigen.select(|value| value.abs() > floor || value.is_nan());
    kept.vectors.dot(&(kept.vectors.t().dot(right) / &kept.values))
}
