//! Cubic B-splines on clamped uniform knots over `[0, 1]`, which their poles alone describe. One pole is a point.

use core::array::from_fn;

use crate::vector::{add_scaled, scale, sub};
use crate::{Basis, Real};

/// A value with its first and second derivative.
pub(super) type Jet<T, const D: usize> = [[T; D]; 3];

/// The span that holds `t`, of `spans` equal ones.
#[inline(always)]
pub(super) fn span_of<T: Real>(spans: usize, t: T) -> usize {
    ((t * T::from_count(spans)).to_f32() as usize).min(spans - 1)
}

/// Knot `index` of a spline with `count` poles, in spans.
pub(super) fn knot(count: usize, index: usize) -> usize {
    index.saturating_sub(3).min(count - 3)
}

/// The eight knots that shape `span`, in spans.
fn window<T: Real>(count: usize, span: usize) -> [T; 8] {
    from_fn(|i| T::from_count(knot(count, span + i)))
}

/// The first of the four poles that act at `t`, and their factors.
#[inline(never)]
pub(super) fn factors<T: Real>(count: usize, t: T) -> (usize, [T; 4]) {
    let span = span_of(count - 3, t);
    let values = Basis::trusted(3, &window(count, span), false).values(3, t * T::from_count(count - 3));
    (span, from_fn(|i| values[i]))
}

/// The spline with one number for each pole.
pub(super) fn value<T: Real>(poles: &[T], t: T) -> T {
    let (first, factors) = factors(poles.len(), t);
    poles[first..].iter().zip(factors).fold(T::ZERO, |sum, (&pole, factor)| sum + pole * factor)
}

/// The point, as seen from `origin`, and its derivatives.
#[inline(never)]
pub(super) fn jet<T: Real>(poles: &[[T; 3]], origin: [T; 3], t: T) -> Jet<T, 3> {
    if poles.len() < 4 {
        return [sub(poles[0], origin), [T::ZERO; 3], [T::ZERO; 3]];
    }
    let (span, spans) = (span_of(poles.len() - 3, t), T::from_count(poles.len() - 3));
    let rows = Basis::trusted(3, &window(poles.len(), span), false).derivatives(3, t * spans);
    let [point, first, second] =
        rows.map(|row| (1..4).fold([T::ZERO; 3], |sum, i| add_scaled(sum, sub(poles[span + i], poles[span]), row[i])));
    [add_scaled(sub(poles[span], origin), point, T::ONE), scale(first, spans), scale(second, spans * spans)]
}

/// The parameter that a pole stands for. Poles placed at these make the spline `t`.
pub(super) fn greville<T: Real>(count: usize, pole: usize) -> T {
    T::from_count((1..4).map(|i| knot(count, pole + i)).sum()) / T::from_count(3 * (count - 3))
}

/// The second difference at an inner pole: zero on a straight line, and `[1, -2, 1]` away from the ends.
pub(super) fn bend<T: Real>(count: usize, pole: usize) -> [T; 3] {
    let [before, after] =
        [pole, pole + 1].map(|i| T::from_count(3) / T::from_count(knot(count, i + 3) - knot(count, i)));
    [before, -before - after, after]
}

/// The middle knot of a pole, and the factors of the first and second derivative there. For the knots `x - a`, `x` and
/// `x + b`, the pole of a cubic spline `f` is `f + (b - a) f' / 3 - a b f'' / 6` at `x` (de Boor and Fix).
pub(super) fn functional<T: Real>(count: usize, pole: usize) -> (T, [T; 2]) {
    let [before, at, after] = [1, 2, 3].map(|i| knot(count, pole + i));
    let [a, x, b] = [at - before, at, after - at].map(|spans| T::from_count(spans) / T::from_count(count - 3));
    (x, [(b - a) / T::from_count(3), -a * b / T::from_count(6)])
}

/// One pole of a border that is refined to `count` poles, whose knots include its own.
pub(super) fn refined<T: Real>(poles: &[[T; 3]], count: usize, pole: usize) -> [T; 3] {
    match pole {
        _ if poles.len() == count => poles[pole],
        0 => poles[0],
        _ if pole == count - 1 => poles[poles.len() - 1],
        _ => {
            let (x, [first, second]) = functional(count, pole);
            let jet = jet(poles, poles[0], x);
            add_scaled(poles[0], add_scaled(add_scaled(jet[0], jet[1], first), jet[2], second), T::ONE)
        }
    }
}
