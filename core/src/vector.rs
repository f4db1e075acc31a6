//! Arithmetic on points and directions held as plain arrays.

use core::array::from_fn;

use crate::Real;

#[inline(always)]
pub(crate) fn sub<T: Real, const N: usize>(a: [T; N], b: [T; N]) -> [T; N] {
    from_fn(|i| a[i] - b[i])
}

#[inline(always)]
pub(crate) fn scale<T: Real, const N: usize>(a: [T; N], factor: T) -> [T; N] {
    from_fn(|i| a[i] * factor)
}

/// `a + factor * b`.
#[inline(always)]
pub(crate) fn add_scaled<T: Real, const N: usize>(a: [T; N], b: [T; N], factor: T) -> [T; N] {
    from_fn(|i| a[i] + b[i] * factor)
}

#[inline(always)]
pub(crate) fn dot<T: Real, const N: usize>(a: [T; N], b: [T; N]) -> T {
    (0..N).fold(T::ZERO, |sum, i| sum + a[i] * b[i])
}

#[inline(always)]
pub(crate) fn cross<T: Real>(a: [T; 3], b: [T; 3]) -> [T; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// `a` at unit length, if it has a direction.
#[inline]
pub(crate) fn unit<T: Real, const N: usize>(a: [T; N]) -> Option<[T; N]> {
    // Dividing by the largest component first keeps the squares in range in f32.
    let largest = a.iter().fold(T::ZERO, |largest, x| x.abs().max(largest));
    let a = a.map(|x| x / largest);
    let length = dot(a, a).sqrt();
    length.is_finite().then(|| scale(a, T::ONE / length))
}
