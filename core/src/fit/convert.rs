//! A patch as a bicubic B-spline surface.
//!
//! Poles come from de Boor and Fix's functional, which is exact for the borders and the linear blends, and keeps a
//! sine zero at both ends. On spans of width `h` it misses `sin(mπt)` by less than `(mπh)⁴ / 48`.

use super::border::{functional, greville, knot, refined};
use super::series::sines;
use super::{MAX_MODES, PatchView};
use crate::vector::{add_scaled, dot, sub};
use crate::{Basis, Buffers, Error, Real, SurfaceView};

/// More spans than this along one direction mean that the error asked for is below all reason.
const MAX_SPANS: usize = 8192;

/// The room that [`PatchView::to_surface`] needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SurfaceSize {
    /// The poles along `u` and along `v`.
    pub net: [usize; 2],
    /// The knots of both directions together.
    pub knots: usize,
    /// The poles in all.
    pub poles: usize,
}

/// One pole of each sine, `sin(πt)` first.
fn sine_poles<T: Real>(count: usize, pole: usize) -> impl Iterator<Item = T> {
    let (x, [first, second]) = functional::<T>(count, pole);
    sines(x).map(move |sine| sine[0] + first * sine[1] + second * sine[2])
}

impl<T: Real> PatchView<'_, T> {
    /// The size of the surface that stays within `error` of this patch. [`Error::Options`] means that `error` is not
    /// positive, and [`Error::Capacity`] that it would take thousands of spans.
    pub fn surface_size(&self, error: T) -> Result<SurfaceSize, Error> {
        if error.partial_cmp(&T::ZERO) != Some(core::cmp::Ordering::Greater) {
            return Err(Error::Options);
        }
        let mut net = [0; 2];
        for (axis, count) in net.iter_mut().enumerate() {
            let fourth = self.amplitudes.iter().enumerate().fold(T::ZERO, |sum, (i, &amplitude)| {
                let mode = [i / self.modes[1], i % self.modes[1]][axis] + 1;
                sum + dot(amplitude, amplitude).sqrt() * T::from_count(mode.pow(4))
            });
            // Each direction gets a little under half of the error, which leaves room for the product of the two.
            let needed = (T::PI * (fourth / (T::from_count(22) * error)).sqrt().sqrt()).to_f32();
            let needed = (needed as usize).min(MAX_SPANS).max(2 * self.modes[axis]) + 1;
            // The knots of both borders must be among the surface's.
            let [a, b] = [axis, axis + 2].map(|side| self.borders[side].len().max(4) - 3);
            let common = (1..b).map(|k| k * a).find(|spans| spans % b == 0).unwrap_or(a * b);
            if needed > MAX_SPANS {
                return Err(Error::Capacity);
            }
            *count = needed.next_multiple_of(common) + 3;
        }
        Ok(SurfaceSize { net, knots: net[0] + net[1] + 8, poles: net[0] * net[1] })
    }

    /// The bicubic surface on clamped uniform knots that is within `error` of this patch at every `(u, v)`, rounding
    /// apart. Its borders are this patch's with knots inserted, so they keep both shape and parameter.
    /// [`surface_size`](Self::surface_size) tells the room; no weights are needed.
    pub fn to_surface<'b>(&self, error: T, room: Buffers<'b, T, 3>) -> Result<SurfaceView<'b, T>, Error> {
        let size = self.surface_size(error)?;
        let [rows, columns] = size.net;
        let (in_u, in_v) = room.knots.get_mut(..size.knots).ok_or(Error::Capacity)?.split_at_mut(rows + 4);
        for (knots, count) in [(&mut *in_u, rows), (&mut *in_v, columns)] {
            for (index, place) in knots.iter_mut().enumerate() {
                *place = T::from_count(knot(count, index)) / T::from_count(count - 3);
            }
        }
        let poles = room.poles.get_mut(..size.poles).ok_or(Error::Capacity)?;
        let ([bottom, right, top, left], last) = (self.borders, (rows - 1) * columns);
        for j in 0..columns {
            (poles[j], poles[last + j]) = (refined(left, columns, j), refined(right, columns, j));
        }
        let mix = |a, b, t| add_scaled(a, sub(b, a), t);
        let [a, b, c, d] = self.corners();
        for i in 1..rows - 1 {
            let (u, start, end) = (greville(rows, i), refined(bottom, rows, i), refined(top, rows, i));
            let (low, high) = (sub(start, mix(a, b, u)), sub(end, mix(d, c, u)));
            let mut line = [[T::ZERO; 3]; MAX_MODES];
            for (row, factor) in self.amplitudes.chunks_exact(self.modes[1].max(1)).zip(sine_poles(rows, i)) {
                line.iter_mut().zip(row).for_each(|(sum, &amplitude)| *sum = add_scaled(*sum, amplitude, factor));
            }
            (poles[i * columns], poles[i * columns + columns - 1]) = (start, end);
            for j in 1..columns - 1 {
                let terms = line[..self.modes[1]].iter().zip(sine_poles(columns, j));
                let offset = terms.fold(mix(low, high, greville(columns, j)), |sum, (&a, k)| add_scaled(sum, a, k));
                poles[i * columns + j] = add_scaled(mix(poles[j], poles[last + j], u), offset, T::ONE);
            }
        }
        SurfaceView::new([Basis::new(3, in_u)?, Basis::new(3, in_v)?], poles)
    }
}
