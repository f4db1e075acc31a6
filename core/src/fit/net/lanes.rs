//! Four numbers side by side. The caller brings the instructions.
//!
//! Whatever works on lanes is `#[inline(always)]` and calls no closure that is not, or it would keep the baseline
//! instructions.

use core::array::from_fn;
use core::ops::{Add, Div, Mul, Sub};

/// Four numbers in memory.
pub(super) type Quad = [f64; 4];

/// Four numbers in registers. A mask has all or none of the bits of each lane set.
pub trait Lanes: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> {
    /// Runs `work` with the instructions that these lanes need.
    fn enter<R>(self, work: impl FnOnce() -> R) -> R;
    /// `values`, as lanes of the same kind as these.
    fn load(self, values: [f64; 4]) -> Self;
    /// The four numbers.
    fn store(self) -> [f64; 4];
    /// `self * factor + term`, rounded once.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// The mask of `self < other`.
    fn less(self, other: Self) -> Self;
    /// `yes` where this mask is set, and `no` elsewhere.
    fn pick(self, yes: Self, no: Self) -> Self;
    /// Where both masks are set.
    fn and(self, other: Self) -> Self;
    /// Where this mask is set and `other` is not.
    fn unless(self, other: Self) -> Self;
    /// One bit for each lane of this mask.
    fn bits(self) -> u32;

    /// `value` in every lane.
    #[inline(always)]
    fn like(self, value: f64) -> Self {
        self.load([value; 4])
    }

    /// The nearest number from `low` to `high`; NaN becomes `low`.
    #[inline(always)]
    fn within(self, low: Self, high: Self) -> Self {
        let raised = low.less(self).pick(self, low);
        raised.less(high).pick(raised, high)
    }
}

/// Lanes for any processor, with the fused multiply-add `F`, such as `f64::mul_add`.
#[derive(Clone, Copy)]
pub struct Portable<F>(Quad, F);

impl<F: Fn(f64, f64, f64) -> f64 + Copy> Portable<F> {
    /// Zeros.
    pub fn new(mul_add: F) -> Self {
        Self([0.0; 4], mul_add)
    }

    #[inline(always)]
    fn each(self, lane: impl Fn(usize) -> f64) -> Self {
        Self(from_fn(lane), self.1)
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident),+) => {$(
        impl<F: Fn(f64, f64, f64) -> f64 + Copy> $trait for Portable<F> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.each(|k| self.0[k].$method(other.0[k]))
            }
        }
    )+};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl<F: Fn(f64, f64, f64) -> f64 + Copy> Lanes for Portable<F> {
    #[inline(never)]
    fn enter<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn load(self, values: Quad) -> Self {
        Self(values, self.1)
    }

    #[inline(always)]
    fn store(self) -> Quad {
        self.0
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self.each(|k| self.1(self.0[k], factor.0[k], term.0[k]))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        self.each(|k| libm::sqrt(self.0[k]))
    }

    #[inline(always)]
    fn less(self, other: Self) -> Self {
        self.each(|k| f64::from_bits(if self.0[k] < other.0[k] { !0 } else { 0 }))
    }

    #[inline(always)]
    fn pick(self, yes: Self, no: Self) -> Self {
        self.each(|k| if self.0[k].is_sign_negative() { yes.0[k] } else { no.0[k] })
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        self.each(|k| f64::from_bits(self.0[k].to_bits() & other.0[k].to_bits()))
    }

    #[inline(always)]
    fn unless(self, other: Self) -> Self {
        self.each(|k| f64::from_bits(self.0[k].to_bits() & !other.0[k].to_bits()))
    }

    #[inline(always)]
    fn bits(self) -> u32 {
        (0..4).map(|k| u32::from(self.0[k].is_sign_negative()) << k).sum()
    }
}

#[inline(always)]
pub(super) fn inner<L: Lanes>(a: [L; 3], b: [L; 3]) -> L {
    a[2].mul_add(b[2], a[1].mul_add(b[1], a[0] * b[0]))
}

/// `a * x + b * y`.
#[inline(always)]
pub(super) fn blend<L: Lanes>(a: [L; 3], x: L, b: [L; 3], y: L) -> [L; 3] {
    [a[0].mul_add(x, b[0] * y), a[1].mul_add(x, b[1] * y), a[2].mul_add(x, b[2] * y)]
}

#[inline(always)]
pub(super) fn minus<L: Lanes>(a: [L; 3], b: [L; 3]) -> [L; 3] {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

#[inline(always)]
pub(super) fn cross<L: Lanes>(a: [L; 3], b: [L; 3]) -> [L; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// The sum that a warp's shuffles make.
pub(super) fn warp_sum(mut terms: [f64; 32]) -> f64 {
    for half in [16, 8, 4, 2, 1] {
        for i in 0..half {
            terms[i] += terms[i + half];
        }
    }
    terms[0]
}

/// The sum that a block makes of its 256 threads' own.
pub(super) fn block_sum(threads: &[Quad; 64]) -> f64 {
    threads.as_flattened().as_chunks().0.iter().fold(0.0, |sum, &warp| sum + warp_sum(warp))
}
