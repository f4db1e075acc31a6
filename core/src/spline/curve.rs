//! Curves over borrowed knots and poles.

use super::net::{Homogeneous, Net};
use super::{Basis, CurveJet, MAX_ORDER};
use crate::vector::{add_scaled, scale};
use crate::{Error, Real};

/// A B-spline or NURBS curve in `D` dimensions. Outside the domain, a periodic curve repeats and an open one continues
/// its end span.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CurveView<'a, T, const D: usize> {
    pub(super) basis: Basis<'a, T>,
    pub(super) net: Net<'a, T, D>,
}

impl<'a, T: Real, const D: usize> CurveView<'a, T, D> {
    /// A polynomial curve, or [`Error::Count`] unless there is one pole for each function.
    pub fn new(basis: Basis<'a, T>, poles: &'a [[T; D]]) -> Result<Self, Error> {
        Ok(Self { basis, net: Net::new(poles, basis.count())? })
    }

    /// The rational curve with one positive weight for each pole.
    pub fn with_weights(self, weights: &'a [T]) -> Result<Self, Error> {
        Ok(Self { net: self.net.with_weights(weights)?, ..self })
    }

    /// The basis.
    pub fn basis(&self) -> Basis<'a, T> {
        self.basis
    }

    /// The control points.
    pub fn poles(&self) -> &'a [[T; D]] {
        self.net.poles
    }

    /// The weights of a rational curve.
    pub fn weights(&self) -> Option<&'a [T]> {
        self.net.weights
    }

    /// The point at `t`.
    #[inline]
    pub fn point(&self, t: T) -> [T; D] {
        let (span, t) = self.basis.locate(t);
        self.combine(span, &self.basis.values(span, t)).0
    }

    /// The point and first two derivatives at `t`; at a knot, those of the span that starts there.
    pub fn jet(&self, t: T) -> CurveJet<T, D> {
        let (span, t) = self.basis.locate(t);
        self.jet_on(span, t)
    }

    pub(super) fn jet_on(&self, span: usize, t: T) -> CurveJet<T, D> {
        let origin = self.net.poles[self.basis.index(span, 0)];
        let [value, first, second] = self.basis.derivatives(span, t).map(|factors| self.sum(span, &factors, origin));
        let point = self.net.lower(value, origin).0;
        if self.net.weights.is_none() {
            return CurveJet { point, first: first.point, second: second.point };
        }
        // Leibniz on A = w C.
        let inverse = T::ONE / value.weight;
        let offset = scale(value.point, inverse);
        let slope = scale(add_scaled(first.point, offset, -first.weight), inverse);
        let rest = add_scaled(add_scaled(second.point, slope, -T::TWO * first.weight), offset, -second.weight);
        CurveJet { point, first: slope, second: scale(rest, inverse) }
    }

    /// The point and weight that `factors`, which add up to one, make of the poles of `span`.
    #[inline]
    pub(super) fn combine(&self, span: usize, factors: &[T; MAX_ORDER]) -> ([T; D], T) {
        let origin = self.net.poles[self.basis.index(span, 0)];
        self.net.lower(self.sum(span, factors, origin), origin)
    }

    #[inline]
    fn sum(&self, span: usize, factors: &[T; MAX_ORDER], origin: [T; D]) -> Homogeneous<T, D> {
        let mut sum = Homogeneous::ZERO;
        for (i, &factor) in factors[..=self.basis.degree()].iter().enumerate() {
            sum.accumulate(self.net.lift(self.basis.index(span, i), origin), factor);
        }
        sum
    }
}
