//! Matrices in single precision, which take half the memory and half the time.

use cblas_sys::{CBLAS_LAYOUT, CBLAS_SIDE, CBLAS_UPLO};
use ndarray::linalg::general_mat_mul;
use ndarray::{Array, Array2, ArrayRef, ArrayRef2, Axis, Dimension, s};
use rayon::prelude::*;

pub type Single = Array2<f32>;

/// Smaller magnitudes count as zero, which keeps products clear of slow subnormal numbers.
const NEGLIGIBLE: f64 = 1e-15;

#[inline(always)]
pub fn rounded(value: f64) -> f32 {
    if value.abs() < NEGLIGIBLE { 0.0 } else { value as f32 }
}

/// A row-major copy in single precision.
pub fn narrow<D: Dimension>(array: &ArrayRef<f64, D>) -> Array<f32, D> {
    let mut copy = Array::zeros(array.raw_dim());
    copy.zip_mut_with(array, |target, &value| *target = rounded(value));
    copy
}

pub fn widen<D: Dimension>(array: &ArrayRef<f32, D>) -> Array<f64, D> {
    array.mapv(f64::from)
}

/// `sum += factor · term`.
pub fn add_widened<D: Dimension>(sum: &mut ArrayRef<f64, D>, factor: f64, term: &ArrayRef<f32, D>) {
    sum.zip_mut_with(term, |sum, &term| *sum += factor * f64::from(term));
}

/// `left · right`, with the columns shared among the threads.
pub fn product(left: &ArrayRef2<f32>, right: &ArrayRef2<f32>) -> Single {
    let mut result = Single::zeros((left.nrows(), right.ncols()));
    let width = right.ncols().div_ceil(rayon::current_num_threads()).max(64);
    let targets = result.axis_chunks_iter_mut(Axis(1), width);
    let pieces: Vec<_> = targets.zip(right.axis_chunks_iter(Axis(1), width)).collect();
    pieces.into_par_iter().for_each(|(mut target, right)| {
        general_mat_mul(1.0, left, &right, 0.0, &mut target);
    });
    result
}

/// Adds `A Aᵀ` to the lower triangle of `sum`, and to some of the upper, which has no meaning.
pub fn add_lower_square(factor: &ArrayRef2<f32>, sum: &mut Array2<f64>) {
    const BAND: usize = 192;
    let bands: Vec<_> = sum.axis_chunks_iter_mut(Axis(0), BAND).enumerate().collect();
    // The longest bands go first.
    bands.into_iter().rev().par_bridge().for_each(|(index, mut band)| {
        let end = index * BAND + band.nrows();
        let earlier = factor.slice(s![..end, ..]);
        let block = factor.slice(s![index * BAND..end, ..]).dot(&earlier.t());
        add_widened(&mut band.slice_mut(s![.., ..end]), 1.0, &block);
    });
}

/// The number of elements in the lower triangle of a square matrix.
pub fn triangle(size: usize) -> usize {
    size * (size + 1) / 2
}

/// The place of an element of a symmetric matrix whose lower triangle is packed row by row.
pub fn packed_index(row: usize, column: usize) -> usize {
    triangle(row.max(column)) + row.min(column)
}

/// `left · M` for a packed symmetric M. `square` is room to unpack it in.
pub fn times_packed(
    left: &ArrayRef2<f32>,
    packed: &ndarray::ArrayRef1<f32>,
    square: &mut Vec<f32>,
) -> Single {
    let left = left.as_standard_layout();
    let (rows, size) = left.dim();
    let packed = packed.as_standard_layout();
    let packed = packed.as_slice().expect("the standard layout is contiguous");
    square.resize(size * size, 0.0);
    for row in 0..size {
        square[row * size..][..=row].copy_from_slice(&packed[triangle(row)..][..=row]);
    }
    let mut result = Single::zeros((rows, size));
    // SAFETY: all three matrices are row-major and contiguous, with the sizes given.
    unsafe {
        cblas_sys::cblas_ssymm(
            CBLAS_LAYOUT::CblasRowMajor,
            CBLAS_SIDE::CblasRight,
            CBLAS_UPLO::CblasLower,
            rows as i32,
            size as i32,
            1.0,
            square.as_ptr(),
            size as i32,
            left.as_ptr(),
            size as i32,
            0.0,
            result.as_mut_ptr(),
            size as i32,
        );
    }
    result
}

/// The same elements, row by row, in another shape with as many.
pub fn reshaped<A: Clone, D: Dimension, Shape: ndarray::IntoDimension>(
    array: Array<A, D>,
    shape: Shape,
) -> Array<A, Shape::Dim> {
    array.into_shape_clone(shape.into_dimension()).expect("the shapes have the same size")
}
