//! Dense linear algebra on top of BLAS and LAPACK.

pub mod bfgs;
mod cholesky;
mod diis;
mod eigen;
mod general;
mod meter;
pub mod ranks;
pub mod space;
mod subspace;

pub use cholesky::PivotedCholesky;
pub use diis::Diis;
pub use eigen::{Eigen, eigh, inverse_square_root, solve_symmetric};
pub use general::{determinant, solve_general};
pub use meter::{Meter, Work};
use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayRef, ArrayRef2, Axis, Dimension};
use rayon::prelude::*;
pub use subspace::Subspace;

pub type Matrix = Array2<f64>;
pub type Vector = ndarray::Array1<f64>;

unsafe extern "C" {
    fn openblas_set_num_threads(threads: std::ffi::c_int);
}

/// Leaves all threading to rayon; OpenBLAS's own threads would fight with it.
pub fn use_serial_blas() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    // SAFETY: the setter takes any positive count. The second function, which only threaded builds have, takes no
    // arguments and ends the idle threads that OpenBLAS started when it was loaded.
    ONCE.call_once(|| unsafe {
        openblas_set_num_threads(1);
        let shutdown = libc::dlsym(libc::RTLD_DEFAULT, c"blas_thread_shutdown_".as_ptr());
        if !shutdown.is_null() {
            std::mem::transmute::<*mut libc::c_void, extern "C" fn() -> libc::c_int>(shutdown)();
        }
    });
}

/// `left · right`, with the rows shared among the threads.
pub fn product(left: &ArrayRef2<f64>, right: &ArrayRef2<f64>) -> Matrix {
    let mut result = Matrix::zeros((left.nrows(), right.ncols()));
    let rows = left.nrows().div_ceil(rayon::current_num_threads()).max(48);
    let pieces: Vec<_> = result
        .axis_chunks_iter_mut(Axis(0), rows)
        .zip(left.axis_chunks_iter(Axis(0), rows))
        .collect();
    pieces
        .into_par_iter()
        .for_each(|(mut result, left)| general_mat_mul(1.0, &left, right, 0.0, &mut result));
    result
}

/// Adds `Aᵀ A` to the upper triangle of `sum`, at half the cost of a product.
pub fn add_upper_square(factor: &ArrayRef2<f64>, sum: &mut Matrix) {
    use cblas_sys::{CBLAS_LAYOUT, CBLAS_TRANSPOSE, CBLAS_UPLO};
    assert!(
        factor.is_standard_layout()
            && sum.is_standard_layout()
            && sum.dim() == (factor.ncols(), factor.ncols())
    );
    let (depth, size) = (factor.nrows() as i32, factor.ncols() as i32);
    // SAFETY: both matrices are row-major and contiguous, with the sizes given.
    unsafe {
        cblas_sys::cblas_dsyrk(
            CBLAS_LAYOUT::CblasRowMajor,
            CBLAS_UPLO::CblasUpper,
            CBLAS_TRANSPOSE::CblasTrans,
            size,
            depth,
            1.0,
            factor.as_ptr(),
            size,
            1.0,
            sum.as_mut_ptr(),
            size,
        );
    }
}

/// `Bᵀ A B`: the operator `A` in the basis of the columns of `B`.
pub fn transform(operator: &ArrayRef2<f64>, basis: &ArrayRef2<f64>) -> Matrix {
    product(&basis.t(), &product(operator, basis))
}

/// `A + Aᵀ`.
pub fn plus_transpose(matrix: &ArrayRef2<f64>) -> Matrix {
    &matrix.view() + &matrix.t()
}

/// The sum of the products of matching elements.
pub fn inner<D: Dimension>(left: &ArrayRef<f64, D>, right: &ArrayRef<f64, D>) -> f64 {
    ndarray::Zip::from(left).and(right).fold(0.0, |sum, left, right| sum + left * right)
}

pub fn norm<D: Dimension>(array: &ArrayRef<f64, D>) -> f64 {
    inner(array, array).sqrt()
}

/// The largest magnitude, or NaN if there is one.
pub fn largest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| {
        if value.abs() > most || value.is_nan() { value.abs() } else { most }
    })
}

/// The position of the greatest value; 0 if there is none.
pub fn position_of_greatest(values: impl IntoIterator<Item = f64>) -> usize {
    values
        .into_iter()
        .enumerate()
        .max_by(|a, b| a.1.total_cmp(&b.1).then(b.0.cmp(&a.0)))
        .map_or(0, |(index, _)| index)
}

/// Adds the matrices of `right` to those of `left`, for parallel reductions.
pub fn add_each(mut left: Vec<Matrix>, right: Vec<Matrix>) -> Vec<Matrix> {
    left.iter_mut().zip(&right).for_each(|(left, right)| *left += right);
    left
}

/// Like `accumulate`, on this rank's share of the tasks. `ranks::sum` must follow.
pub fn accumulate_share<A: Send>(
    tasks: usize,
    start: impl Fn() -> A + Sync,
    work: impl Fn(&mut A, usize) + Sync,
    merge: impl Fn(A, A) -> A,
) -> A {
    let own: Vec<usize> = (0..tasks).filter(|&task| ranks::owns(task)).collect();
    accumulate(own.len(), start, |accumulator, index| work(accumulator, own[index]), merge)
}

/// Sums a list of matrices over all tasks, threads and ranks. Each thread has a scratch value of its own.
pub fn sum_over<S: Default + Send>(
    tasks: usize,
    zeros: &[Matrix],
    work: impl Fn(&mut [Matrix], &mut S, usize) + Sync,
) -> Vec<Matrix> {
    let start = || (zeros.to_vec(), S::default());
    let (mut sums, _) = accumulate_share(
        tasks,
        start,
        |(sums, scratch), task| work(sums, scratch, task),
        |left, right| (add_each(left.0, right.0), left.1),
    );
    ranks::sum(&mut sums);
    sums
}

/// Runs `work` on every task, handing tasks to threads as they come free. Merges the threads' accumulators.
pub fn accumulate<A: Send>(
    tasks: usize,
    start: impl Fn() -> A + Sync,
    work: impl Fn(&mut A, usize) + Sync,
    merge: impl Fn(A, A) -> A,
) -> A {
    use std::sync::atomic::{AtomicUsize, Ordering};
    let next = AtomicUsize::new(0);
    let workers = rayon::current_num_threads().min(tasks);
    let run = |_| {
        let mut accumulator = start();
        std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
            .take_while(|&task| task < tasks)
            .for_each(|task| work(&mut accumulator, task));
        accumulator
    };
    let parts: Vec<A> = (0..workers).into_par_iter().map(run).collect();
    parts.into_iter().reduce(merge).unwrap_or_else(&start)
}
