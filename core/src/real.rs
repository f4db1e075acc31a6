//! The two floating-point types, behind one trait.

use core::fmt::Debug;
use core::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

mod sealed {
    pub trait Sealed: Sized {
        /// The same memory as scratch for `f32` work.
        fn as_singles(room: &mut [Self]) -> &mut [f32];
    }
}

/// `f32` or `f64`. Nothing converts to or from `f64`, so `f32` code links no double-precision routine.
pub trait Real:
    sealed::Sealed
    + Copy
    + Debug
    + Default
    + PartialOrd
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
{
    /// 0.
    const ZERO: Self;
    /// 1/2.
    const HALF: Self;
    /// 1.
    const ONE: Self;
    /// 2.
    const TWO: Self;
    /// The gap between 1 and the next larger number.
    const EPSILON: Self;
    /// Positive infinity.
    const INFINITY: Self;
    /// Half a turn.
    const PI: Self;

    /// The number nearest to `count`.
    fn from_count(count: usize) -> Self;
    /// `value`, exactly.
    fn from_f32(value: f32) -> Self;
    /// The nearest `f32`.
    fn to_f32(self) -> f32;
    /// The square root.
    fn sqrt(self) -> Self;
    /// The largest whole number that is not greater.
    fn floor(self) -> Self;
    /// The absolute value.
    fn abs(self) -> Self;
    /// Whether this is neither infinite nor NaN.
    fn is_finite(self) -> bool;

    /// The smaller of the two; `other` if either is NaN.
    #[inline]
    fn min(self, other: Self) -> Self {
        if self < other { self } else { other }
    }

    /// The larger of the two; `other` if either is NaN.
    #[inline]
    fn max(self, other: Self) -> Self {
        if self > other { self } else { other }
    }
}

macro_rules! real {
    ($float:ident, $sqrt:path, $floor:path) => {
        impl sealed::Sealed for $float {
            fn as_singles(room: &mut [Self]) -> &mut [f32] {
                bytemuck::cast_slice_mut(room)
            }
        }

        impl Real for $float {
            const ZERO: Self = 0.0;
            const HALF: Self = 0.5;
            const ONE: Self = 1.0;
            const TWO: Self = 2.0;
            const EPSILON: Self = $float::EPSILON;
            const INFINITY: Self = $float::INFINITY;
            const PI: Self = core::$float::consts::PI;

            #[inline]
            fn from_f32(value: f32) -> Self {
                value.into()
            }

            #[inline]
            fn to_f32(self) -> f32 {
                self as f32
            }

            #[inline]
            fn from_count(count: usize) -> Self {
                count as $float
            }

            #[inline]
            fn sqrt(self) -> Self {
                $sqrt(self)
            }

            #[inline]
            fn floor(self) -> Self {
                $floor(self)
            }

            #[inline]
            fn abs(self) -> Self {
                $float::abs(self)
            }

            #[inline]
            fn is_finite(self) -> bool {
                $float::is_finite(self)
            }
        }
    };
}

real!(f32, libm::sqrtf, libm::floorf);
real!(f64, libm::sqrt, libm::floor);
