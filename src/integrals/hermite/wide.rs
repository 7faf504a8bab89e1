//! Arithmetic on several numbers at once, which compiles to the caller's vector instructions.

use std::ops::{Add, AddAssign, Div, Mul, Sub};

/// One register of AVX-512, or two of AVX2.
pub const WIDTH: usize = 8;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Wide(pub [f64; WIDTH]);

impl Wide {
    pub const ZERO: Self = Self::all(0.0);
    pub const ONE: Self = Self::all(1.0);

    #[inline(always)]
    pub const fn all(value: f64) -> Self {
        Self([value; WIDTH])
    }

    #[inline(always)]
    pub fn sqrt(mut self) -> Self {
        for value in &mut self.0 {
            *value = value.sqrt();
        }
        self
    }
}

macro_rules! lane_by_lane {
    ($operator:ident, $method:ident) => {
        impl $operator for Wide {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for lane in 0..WIDTH {
                    self.0[lane] = self.0[lane].$method(other.0[lane]);
                }
                self
            }
        }

        impl $operator<f64> for Wide {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::all(other))
            }
        }
    };
}

lane_by_lane!(Add, add);
lane_by_lane!(Sub, sub);
lane_by_lane!(Mul, mul);
lane_by_lane!(Div, div);

impl AddAssign for Wide {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// Makes `buffer` so many zeros.
#[inline(always)]
pub fn reset(buffer: &mut Vec<Wide>, length: usize) {
    buffer.clear();
    buffer.resize(length, Wide::ZERO);
}
