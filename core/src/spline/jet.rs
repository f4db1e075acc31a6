//! A point with its first two derivatives, and the geometry that follows from them.

use crate::Real;
use crate::vector::{add_scaled, cross, dot, scale, unit};

/// A curve's point and first two derivatives.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CurveJet<T, const D: usize> {
    /// The point.
    pub point: [T; D],
    /// The first derivative.
    pub first: [T; D],
    /// The second derivative.
    pub second: [T; D],
}

impl<T: Real, const D: usize> CurveJet<T, D> {
    /// The unit tangent, or `None` where the curve stands still.
    pub fn tangent(&self) -> Option<[T; D]> {
        unit(self.first)
    }

    /// The unit vector towards the centre of curvature, or `None` where the curve is straight.
    pub fn normal(&self) -> Option<[T; D]> {
        unit(self.bend()?)
    }

    /// One over the radius of the osculating circle, or `None` where the curve stands still.
    pub fn curvature(&self) -> Option<T> {
        self.bend().map(|bend| dot(bend, bend).sqrt())
    }

    /// The second derivative by arc length.
    fn bend(&self) -> Option<[T; D]> {
        let tangent = self.tangent()?;
        let across = add_scaled(self.second, tangent, -dot(self.second, tangent));
        Some(scale(across, T::ONE / dot(self.first, self.first)))
    }
}

/// A surface's point and its partial derivatives up to the second.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SurfaceJet<T> {
    /// The point.
    pub point: [T; 3],
    /// The derivative by `u`.
    pub du: [T; 3],
    /// The derivative by `v`.
    pub dv: [T; 3],
    /// The second derivative by `u`.
    pub duu: [T; 3],
    /// The mixed derivative.
    pub duv: [T; 3],
    /// The second derivative by `v`.
    pub dvv: [T; 3],
}

/// How a surface bends at a point. A curvature is positive where the surface bends towards its normal.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Curvatures<T> {
    /// The product of the principal curvatures.
    pub gaussian: T,
    /// The mean of the principal curvatures.
    pub mean: T,
    /// The smallest and the largest normal curvature.
    pub principal: [T; 2],
}

impl<T: Real> SurfaceJet<T> {
    /// The unit vector along `du × dv`, or `None` where that vanishes.
    pub fn normal(&self) -> Option<[T; 3]> {
        unit(cross(self.du, self.dv))
    }

    /// The curvatures, or `None` where there is no normal.
    pub fn curvatures(&self) -> Option<Curvatures<T>> {
        // In an orthonormal frame the shape operator is symmetric, so its eigenvalues need no root of a difference.
        let (normal, along) = (self.normal()?, unit(self.du)?);
        let (speed, skew, height) = (dot(self.du, along), dot(self.dv, along), dot(self.dv, cross(normal, along)));
        let [l, m, n] = [self.duu, self.duv, self.dvv].map(|second| dot(second, normal));
        let shear = skew / speed;
        let a = l / (speed * speed);
        let b = (m - shear * l) / (speed * height);
        let c = (n - T::TWO * shear * m + shear * shear * l) / (height * height);
        let (mean, half) = ((a + c) * T::HALF, (a - c) * T::HALF);
        let spread = (half * half + b * b).sqrt();
        Some(Curvatures { gaussian: a * c - b * b, mean, principal: [mean - spread, mean + spread] })
    }
}
