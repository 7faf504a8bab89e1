//! The choice between single and double precision, for kernels that are written once for both.

use ndarray::NdFloat;
use pulp::Simd;
use pulp::bytemuck::{Pod, cast_slice};

use super::single::rounded;

/// Single precision only guides a solver. No result comes from it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Precision {
    Single,
    Double,
}

/// `f32` or `f64`.
pub trait Real: NdFloat + Into<f64> + Pod {
    const PRECISION: Precision;
    /// As many as one vector register holds.
    type Register<S: Simd>: Pod;

    fn nearest(value: f64) -> Self;

    /// A register full of this number.
    fn splat<S: Simd>(self, simd: S) -> Self::Register<S>;

    fn multiply_add<S: Simd>(
        simd: S,
        left: Self::Register<S>,
        right: Self::Register<S>,
        sum: Self::Register<S>,
    ) -> Self::Register<S>;

    /// The numbers must fill whole registers, and start on a cache line.
    #[inline(always)]
    fn registers<S: Simd>(numbers: &[Self]) -> &[Self::Register<S>] {
        cast_slice(numbers)
    }

    #[inline(always)]
    fn numbers<S: Simd>(registers: &[Self::Register<S>]) -> &[Self] {
        cast_slice(registers)
    }
}

macro_rules! real {
    ($number:ty, $precision:ident, $nearest:path, $register:ident, $splat:ident, $fused:ident) => {
        impl Real for $number {
            const PRECISION: Precision = Precision::$precision;
            type Register<S: Simd> = S::$register;

            #[inline(always)]
            fn nearest(value: f64) -> Self {
                $nearest(value)
            }

            #[inline(always)]
            fn splat<S: Simd>(self, simd: S) -> S::$register {
                simd.$splat(self)
            }

            #[inline(always)]
            fn multiply_add<S: Simd>(
                simd: S,
                left: S::$register,
                right: S::$register,
                sum: S::$register,
            ) -> S::$register {
                simd.$fused(left, right, sum)
            }
        }
    };
}

real!(f32, Single, rounded, f32s, splat_f32s, mul_add_e_f32s);
real!(f64, Double, std::convert::identity, f64s, splat_f64s, mul_add_e_f64s);
