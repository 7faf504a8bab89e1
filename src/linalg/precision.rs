//! The choice between single and double precision, for kernels that are written once for both.

use ndarray::NdFloat;

use super::single::rounded;

/// Single precision only guides a solver. No result comes from it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Precision {
    Single,
    Double,
}

/// `f32` or `f64`.
pub trait Real: NdFloat + Into<f64> {
    const PRECISION: Precision;

    fn nearest(value: f64) -> Self;
}

impl Real for f32 {
    const PRECISION: Precision = Precision::Single;

    #[inline(always)]
    fn nearest(value: f64) -> Self {
        rounded(value)
    }
}

impl Real for f64 {
    const PRECISION: Precision = Precision::Double;

    #[inline(always)]
    fn nearest(value: f64) -> Self {
        value
    }
}
