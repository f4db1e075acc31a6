//! Tensor-product surfaces over borrowed knots and poles.

use super::net::{Homogeneous, Net};
use super::{Basis, MAX_ORDER, SurfaceJet};
use crate::vector::{add_scaled, scale};
use crate::{Error, Real};

/// One of a surface's two parameters. As a number it indexes pairs such as `[u, v]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// The first parameter.
    U = 0,
    /// The second parameter.
    V = 1,
}

/// A B-spline or NURBS surface. Outside the domain, a periodic direction repeats and an open one continues its end span.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SurfaceView<'a, T> {
    pub(super) bases: [Basis<'a, T>; 2],
    pub(super) net: Net<'a, T, 3>,
}

impl<'a, T: Real> SurfaceView<'a, T> {
    /// A polynomial surface with pole `(i, j)` at `i * bases[1].count() + j`, or [`Error::Count`].
    pub fn new(bases: [Basis<'a, T>; 2], poles: &'a [[T; 3]]) -> Result<Self, Error> {
        let count = bases[0].count().checked_mul(bases[1].count()).ok_or(Error::Count)?;
        Ok(Self { bases, net: Net::new(poles, count)? })
    }

    /// The rational surface with one positive weight for each pole.
    pub fn with_weights(self, weights: &'a [T]) -> Result<Self, Error> {
        Ok(Self { net: self.net.with_weights(weights)?, ..self })
    }

    /// The bases in `u` and in `v`.
    pub fn bases(&self) -> [Basis<'a, T>; 2] {
        self.bases
    }

    /// The control points, with `v` running fastest.
    pub fn poles(&self) -> &'a [[T; 3]] {
        self.net.poles
    }

    /// The weights of a rational surface.
    pub fn weights(&self) -> Option<&'a [T]> {
        self.net.weights
    }

    /// The point at `[u, v]`.
    #[inline]
    pub fn point(&self, uv: [T; 2]) -> [T; 3] {
        let ((span_u, u), (span_v, v)) = (self.bases[0].locate(uv[0]), self.bases[1].locate(uv[1]));
        self.combine([span_u, span_v], &self.bases[0].values(span_u, u), &self.bases[1].values(span_v, v)).0
    }

    /// The point and partial derivatives at `[u, v]`; at a knot, those of the span that starts there.
    pub fn jet(&self, uv: [T; 2]) -> SurfaceJet<T> {
        let ((span_u, u), (span_v, v)) = (self.bases[0].locate(uv[0]), self.bases[1].locate(uv[1]));
        self.jet_on([span_u, span_v], [u, v])
    }

    pub(super) fn jet_on(&self, spans: [usize; 2], uv: [T; 2]) -> SurfaceJet<T> {
        let in_u = self.bases[0].derivatives(spans[0], uv[0]);
        let in_v = self.bases[1].derivatives(spans[1], uv[1]);
        let origin = self.net.poles[self.index(spans, 0, 0)];
        let [mut s, mut su, mut sv, mut suu, mut suv, mut svv] = [Homogeneous::ZERO; 6];
        for i in 0..=self.bases[0].degree() {
            let mut row = [Homogeneous::ZERO; 3];
            for j in 0..=self.bases[1].degree() {
                let pole = self.net.lift(self.index(spans, i, j), origin);
                for (sum, factors) in row.iter_mut().zip(&in_v) {
                    sum.accumulate(pole, factors[j]);
                }
            }
            let [value, first, second] = in_u.each_ref().map(|factors| factors[i]);
            s.accumulate(row[0], value);
            su.accumulate(row[0], first);
            sv.accumulate(row[1], value);
            suu.accumulate(row[0], second);
            suv.accumulate(row[1], first);
            svv.accumulate(row[2], value);
        }
        let point = self.net.lower(s, origin).0;
        if self.net.weights.is_none() {
            return SurfaceJet { point, du: su.point, dv: sv.point, duu: suu.point, duv: suv.point, dvv: svv.point };
        }
        // Leibniz on A = w S: S_ab = (A_ab - w_ab S - w_a S_b - w_b S_a) / w.
        let inverse = T::ONE / s.weight;
        let offset = scale(s.point, inverse);
        let lead = |sum: Homogeneous<T, 3>| add_scaled(sum.point, offset, -sum.weight);
        let (du, dv) = (scale(lead(su), inverse), scale(lead(sv), inverse));
        SurfaceJet {
            point,
            du,
            dv,
            duu: scale(add_scaled(lead(suu), du, -T::TWO * su.weight), inverse),
            duv: scale(add_scaled(add_scaled(lead(suv), du, -sv.weight), dv, -su.weight), inverse),
            dvv: scale(add_scaled(lead(svv), dv, -T::TWO * sv.weight), inverse),
        }
    }

    /// The point and weight that two sets of factors, each adding up to one, make of the poles of a cell.
    #[inline]
    pub(super) fn combine(&self, spans: [usize; 2], in_u: &[T; MAX_ORDER], in_v: &[T; MAX_ORDER]) -> ([T; 3], T) {
        let origin = self.net.poles[self.index(spans, 0, 0)];
        let mut sum = Homogeneous::ZERO;
        for (i, &factor_u) in in_u[..=self.bases[0].degree()].iter().enumerate() {
            let mut row = Homogeneous::ZERO;
            for (j, &factor_v) in in_v[..=self.bases[1].degree()].iter().enumerate() {
                row.accumulate(self.net.lift(self.index(spans, i, j), origin), factor_v);
            }
            sum.accumulate(row, factor_u);
        }
        self.net.lower(sum, origin)
    }

    /// Where pole `(i, j)` of a cell is stored.
    #[inline(always)]
    pub(super) fn index(&self, spans: [usize; 2], i: usize, j: usize) -> usize {
        self.bases[0].index(spans[0], i) * self.bases[1].count() + self.bases[1].index(spans[1], j)
    }
}
