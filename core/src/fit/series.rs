//! The sine series `Σ a[m][n] sin(mπu) sin(nπv)` and the Coons blend that it is added to.

use core::array::from_fn;

use super::MAX_MODES;
use super::border::Jet;
use crate::vector::add_scaled;
use crate::{Real, SurfaceJet};

/// `[cos πt, sin πt]` for `t` in `[0, 1]`, with a sine of exactly zero at both ends. libm's `sinf` works in doubles.
pub(super) fn turn<T: Real>(t: T) -> [T; 2] {
    let angle = T::PI * t.min(T::ONE - t);
    // Taylor's series, to the term that is below rounding at π / 2.
    let terms = if T::EPSILON < T::from_f32(1e-10) { 11 } else { 6 };
    let (square, mut cos, mut sin) = (angle * angle, T::ONE, T::ONE);
    for k in (1..=terms).rev() {
        cos = T::ONE - cos * square / T::from_count(2 * k * (2 * k - 1));
        sin = T::ONE - sin * square / T::from_count(2 * k * (2 * k + 1));
    }
    [if t > T::HALF { -cos } else { cos }, sin * angle]
}

/// The sum of two angles, each given by its cosine and sine.
#[inline(always)]
pub(super) fn rotate<T: Real>(a: [T; 2], b: [T; 2]) -> [T; 2] {
    [a[0] * b[0] - a[1] * b[1], a[1] * b[0] + a[0] * b[1]]
}

/// `sin(kπt)` and its two derivatives, for `k` from 1.
#[inline(always)]
pub(super) fn sines<T: Real>(t: T) -> impl Iterator<Item = [T; 3]> {
    let (step, mut angle, mut rate) = (turn(t), [T::ONE, T::ZERO], T::ZERO);
    core::iter::repeat_with(move || {
        (angle, rate) = (rotate(angle, step), rate + T::PI);
        [angle[1], rate * angle[0], -rate * rate * angle[1]]
    })
}

/// Evaluates series. It keeps the table of sines, so that a loop over points sets it up once.
pub(super) struct Waves<T>([[T; 3]; MAX_MODES]);

impl<T: Real> Waves<T> {
    pub fn new() -> Self {
        Self([[T::ZERO; 3]; MAX_MODES])
    }

    /// Adds to `jet` the series whose `amplitudes` come in rows of `columns`.
    #[inline(never)]
    pub fn add(&mut self, amplitudes: &[[T; 3]], columns: usize, [u, v]: [T; 2], jet: &mut SurfaceJet<T>) {
        if amplitudes.is_empty() {
            return;
        }
        let in_v = &mut self.0[..columns];
        in_v.iter_mut().zip(sines(v)).for_each(|(place, sine)| *place = sine);
        for (row, in_u) in amplitudes.chunks_exact(columns).zip(sines(u)) {
            let [mut value, mut first, mut second] = [[T::ZERO; 3]; 3];
            for (&amplitude, sine) in row.iter().zip(&*in_v) {
                value = add_scaled(value, amplitude, sine[0]);
                first = add_scaled(first, amplitude, sine[1]);
                second = add_scaled(second, amplitude, sine[2]);
            }
            jet.point = add_scaled(jet.point, value, in_u[0]);
            jet.du = add_scaled(jet.du, value, in_u[1]);
            jet.duu = add_scaled(jet.duu, value, in_u[2]);
            jet.dv = add_scaled(jet.dv, first, in_u[0]);
            jet.duv = add_scaled(jet.duv, first, in_u[1]);
            jet.dvv = add_scaled(jet.dvv, second, in_u[0]);
        }
    }
}

/// The bilinearly blended Coons patch of four borders, in the order of [`Side`](super::Side), and of the corners
/// `[S(0, 0), S(1, 0), S(1, 1), S(0, 1)]`.
#[inline(always)]
pub(super) fn coons<T: Real>(borders: &[Jet<T, 3>; 4], corners: &[[T; 3]; 4], [u, v]: [T; 2]) -> SurfaceJet<T> {
    let [bottom, right, top, left] = borders;
    let mix = |a: T, b: T, t: T| a + (b - a) * t;
    let [mut point, mut du, mut dv, mut duu, mut duv, mut dvv] = [[T::ZERO; 3]; 6];
    for i in 0..3 {
        // The ruled surface between left and right, plus what bottom and top add to their chords.
        let [a, b, c, d] = from_fn(|corner| corners[corner][i]);
        let (low, high) = (bottom[0][i] - mix(a, b, u), top[0][i] - mix(d, c, u));
        let (low_slope, high_slope) = (bottom[1][i] - (b - a), top[1][i] - (c - d));
        point[i] = mix(left[0][i], right[0][i], u) + mix(low, high, v);
        du[i] = right[0][i] - left[0][i] + mix(low_slope, high_slope, v);
        dv[i] = mix(left[1][i], right[1][i], u) + high - low;
        duu[i] = mix(bottom[2][i], top[2][i], v);
        duv[i] = right[1][i] - left[1][i] + high_slope - low_slope;
        dvv[i] = mix(left[2][i], right[2][i], u);
    }
    SurfaceJet { point, du, dv, duu, duv, dvv }
}
