//! The same shape on other knots: knot insertion, Bézier extraction and isoparametric curves.
//!
//! All of them rest on one fact: the pole between knots `t1..td` is the spline's blossom at those knots.

use super::net::{Homogeneous, Net};
use super::{Basis, CurveView, Direction, MAX_ORDER, SurfaceView};
use crate::{Error, Real};

/// Room, owned by the caller, for a spline that an operation returns. Each slice may be longer than needed.
#[derive(Debug)]
pub struct Buffers<'a, T, const D: usize> {
    /// Room for the new knots.
    pub knots: &'a mut [T],
    /// Room for the new poles.
    pub poles: &'a mut [[T; D]],
    /// Room for the new weights; may be empty for a polynomial spline.
    pub weights: &'a mut [T],
}

/// Stores `count` poles, and their weights if `rational`.
fn fill<'a, T: Real, const D: usize>(
    poles: &'a mut [[T; D]],
    weights: &'a mut [T],
    count: usize,
    rational: bool,
    pole: impl Fn(usize) -> ([T; D], T),
) -> Result<Net<'a, T, D>, Error> {
    let poles = poles.get_mut(..count).ok_or(Error::Capacity)?;
    let mut weights = if rational { Some(weights.get_mut(..count).ok_or(Error::Capacity)?) } else { None };
    for (index, place) in poles.iter_mut().enumerate() {
        let (point, weight) = pole(index);
        *place = point;
        if let Some(weights) = &mut weights {
            weights[index] = weight;
        }
    }
    Ok(Net { poles, weights: weights.map(|weights| &*weights) })
}

impl<T: Real> Basis<'_, T> {
    /// This basis with one more knot at `t`.
    fn with_knot<'b>(&self, t: T, room: &'b mut [T]) -> Result<Basis<'b, T>, Error> {
        let (old, degree, (start, end)) = (self.knots(), self.degree(), self.domain());
        let inside = if self.is_periodic() { t.is_finite() } else { start < t && t < end };
        if !inside {
            return Err(Error::OutOfDomain);
        }
        let t = self.wrap(t);
        let knots = room.get_mut(..old.len() + 1).ok_or(Error::Capacity)?;
        let place = self.span(t) + 1;
        knots[..place].copy_from_slice(&old[..place]);
        knots[place] = t;
        knots[place + 1..].copy_from_slice(&old[place..]);
        if !self.is_periodic() {
            return Basis::new(degree, knots);
        }
        // Measuring from the seam keeps a knot that repeats there exactly repeated.
        let count = self.count() + 1;
        for i in 0..degree {
            knots[i] = start - (end - knots[i + count]);
            knots[count + degree + 1 + i] = end + (knots[degree + 1 + i] - start);
        }
        Basis::periodic(degree, knots)
    }

    /// The span of this basis, and the factors for its poles, that give pole `index` over the `finer` basis.
    fn refined_pole(&self, finer: &Basis<'_, T>, index: usize) -> (usize, [T; MAX_ORDER]) {
        let (knots, degree) = (finer.knots(), self.degree());
        // Any span under the function serves, and the widest loses least to rounding. A periodic function that crosses
        // the seam is also known one period on.
        let (mut first, mut widest, mut width) = (index, degree, T::ZERO);
        for alias in [index, index + finer.count()] {
            for span in (alias..=alias + degree).filter(|&span| finer.has_span(span)) {
                if knots[span + 1] - knots[span] > width {
                    (first, widest, width) = (alias, span, knots[span + 1] - knots[span]);
                }
            }
        }
        let span = self.span(knots[widest]);
        (span, self.blossom(span, |level| knots[first + 1 + level]))
    }

    /// The clamped basis of `span` alone, and what is left of `room`.
    fn single_span<'b>(&self, span: usize, room: &'b mut [T]) -> Result<(Basis<'b, T>, &'b mut [T]), Error> {
        if !self.has_span(span) {
            return Err(Error::OutOfDomain);
        }
        let order = self.degree() + 1;
        let (knots, rest) = room.split_at_mut_checked(2 * order).ok_or(Error::Capacity)?;
        knots[..order].fill(self.knots()[span]);
        knots[order..].fill(self.knots()[span + 1]);
        Ok((Basis::trusted(self.degree(), knots, false), rest))
    }
}

impl<'a, T: Real, const D: usize> CurveView<'a, T, D> {
    /// The same curve with a knot added at `t`. It needs room for one more knot and one more pole.
    pub fn insert_knot<'b>(&self, t: T, room: Buffers<'b, T, D>) -> Result<CurveView<'b, T, D>, Error> {
        let basis = self.basis.with_knot(t, room.knots)?;
        let net = fill(room.poles, room.weights, basis.count(), self.weights().is_some(), |index| {
            let (span, factors) = self.basis.refined_pole(&basis, index);
            self.combine(span, &factors)
        })?;
        Ok(CurveView { basis, net })
    }

    /// The piece on `span` as a Bézier curve over the same parameters. It needs room for `degree + 1` poles and twice
    /// as many knots.
    pub fn bezier<'b>(&self, span: usize, room: Buffers<'b, T, D>) -> Result<CurveView<'b, T, D>, Error> {
        let (basis, _) = self.basis.single_span(span, room.knots)?;
        let pole = |j| self.combine(span, &self.basis.bernstein(span, j));
        Ok(CurveView { basis, net: fill(room.poles, room.weights, basis.count(), self.weights().is_some(), pole)? })
    }
}

impl<'a, T: Real> SurfaceView<'a, T> {
    /// The same surface with a knot added at `t`. It needs room for one more line of poles, and for the knots of
    /// `direction` and one more; those of the other direction stay borrowed.
    pub fn insert_knot<'b>(
        &self,
        direction: Direction,
        t: T,
        room: Buffers<'b, T, 3>,
    ) -> Result<SurfaceView<'b, T>, Error>
    where
        'a: 'b,
    {
        let axis = direction as usize;
        let mut bases: [Basis<'b, T>; 2] = self.bases;
        bases[axis] = self.bases[axis].with_knot(t, room.knots)?;
        let columns = bases[1].count();
        let net = fill(room.poles, room.weights, bases[0].count() * columns, self.weights().is_some(), |index| {
            let place = [index / columns, index % columns];
            let (span, factors) = self.bases[axis].refined_pole(&bases[axis], place[axis]);
            self.combine_line(direction, span, &factors, place[1 - axis])
        })?;
        Ok(SurfaceView { bases, net })
    }

    /// The cell on `spans` as a Bézier patch over the same parameters. It needs room for `(p + 1)(q + 1)` poles and
    /// `2(p + q + 2)` knots, where `p` and `q` are the degrees.
    pub fn bezier<'b>(&self, spans: [usize; 2], room: Buffers<'b, T, 3>) -> Result<SurfaceView<'b, T>, Error> {
        let [old_u, old_v] = self.bases;
        let (in_u, rest) = old_u.single_span(spans[0], room.knots)?;
        let (in_v, _) = old_v.single_span(spans[1], rest)?;
        let columns = in_v.count();
        let net = fill(room.poles, room.weights, in_u.count() * columns, self.weights().is_some(), |index| {
            self.combine(
                spans,
                &old_u.bernstein(spans[0], index / columns),
                &old_v.bernstein(spans[1], index % columns),
            )
        })?;
        Ok(SurfaceView { bases: [in_u, in_v], net })
    }

    /// The curve on which the parameter `fixed` equals `t`. It borrows the other direction's knots, and needs room for
    /// one line of poles.
    pub fn isocurve<'b>(&self, fixed: Direction, t: T, room: Buffers<'b, T, 3>) -> Result<CurveView<'b, T, 3>, Error>
    where
        'a: 'b,
    {
        let (across, basis) = (self.bases[fixed as usize], self.bases[1 - fixed as usize]);
        let (span, t) = across.locate(t);
        let factors = across.values(span, t);
        let pole = |line| self.combine_line(fixed, span, &factors, line);
        Ok(CurveView { basis, net: fill(room.poles, room.weights, basis.count(), self.weights().is_some(), pole)? })
    }

    /// The point and weight that `factors` make of the poles of `span` in the `line`-th line along `direction`.
    fn combine_line(&self, direction: Direction, span: usize, factors: &[T; MAX_ORDER], line: usize) -> ([T; 3], T) {
        let (basis, columns) = (self.bases[direction as usize], self.bases[1].count());
        let index = |i| match direction {
            Direction::U => basis.index(span, i) * columns + line,
            Direction::V => line * columns + basis.index(span, i),
        };
        // From the pole with the largest factor, a border of a clamped surface is copied exactly.
        let main = (0..=basis.degree()).fold(0, |main, i| if factors[i] > factors[main] { i } else { main });
        let origin = self.net.poles[index(main)];
        let mut sum = Homogeneous::ZERO;
        for (i, &factor) in factors[..=basis.degree()].iter().enumerate() {
            sum.accumulate(self.net.lift(index(i), origin), factor);
        }
        self.net.lower(sum, origin)
    }
}
