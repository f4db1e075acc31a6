//! The plane of a cloud, with coordinates in it that spread the points equally in all directions.

use nalgebra::{Matrix3, Vector3};

use super::heights;
use crate::vector::{add_scaled, cross, dot, scale, sub, unit};
use crate::{Error, Real};

/// A plane through the mean of the points. It is found in `f32` from offsets to one of them, so it is the same in both
/// precisions and loses nothing far from the origin.
pub(super) struct Plane<T> {
    origin: [T; 3],
    size: f32,
    mean: [f32; 3],
    /// Unit vectors: the two principal directions and the normal, right-handed.
    axes: [[f32; 3]; 3],
    /// The standard deviation along the first two, in sizes.
    spread: [f32; 2],
}

/// The eigenvector of the largest eigenvalue of a positive semi-definite matrix. Squaring leaves only that one, and
/// unlike nalgebra's eigensolver calls no routine that works in doubles.
fn dominant(mut matrix: Matrix3<f32>) -> Option<[f32; 3]> {
    for _ in 0..12 {
        matrix /= matrix.trace();
        matrix *= matrix;
    }
    unit(matrix.column(matrix.diagonal().imax()).into_owned().into())
}

impl<T: Real> Plane<T> {
    /// The least-squares plane of at least one finite point. Its normal has its largest component positive.
    pub fn new(points: &[[T; 3]]) -> Result<Self, Error> {
        let origin = points[0];
        let size =
            points.iter().flat_map(|&point| sub(point, origin)).fold(0.0, |size, x| Real::max(x.to_f32().abs(), size));
        if !size.is_finite() {
            return Err(Error::NotFinite);
        }
        let mut plane = Self { origin, size, mean: [0.0; 3], axes: [[0.0; 3]; 3], spread: [1.0; 2] };
        let share = 1.0 / points.len() as f32;
        plane.mean = points.iter().fold([0.0; 3], |sum, &point| add_scaled(sum, plane.offset(point), share));
        let mut scatter = [[0.0; 3]; 3];
        for &point in points {
            let offset = plane.offset(point);
            scatter.iter_mut().zip(offset).for_each(|(row, x)| *row = add_scaled(*row, offset, x * share));
        }
        let scatter = Matrix3::from(scatter);
        let first = dominant(scatter).ok_or(Error::Degenerate)?;
        let others = Matrix3::identity() - Vector3::from(first) * Vector3::from(first).transpose();
        let normal = dominant(others * scatter * others).and_then(|second| unit(cross(first, second)));
        let normal = normal.ok_or(Error::Degenerate)?;
        let largest = normal.into_iter().fold(0.0_f32, |largest, x| if x.abs() > largest.abs() { x } else { largest });
        let normal = scale(normal, largest.signum());
        plane.axes = [first, cross(normal, first), normal];
        let squares = points
            .iter()
            .map(|&point| plane.flat(point))
            .fold([0.0; 2], |sum, [x, y]| add_scaled(sum, [x * x, y * y], share));
        plane.spread = squares.map(Real::sqrt);
        if plane.spread[1] > 1e-4 * plane.spread[0] { Ok(plane) } else { Err(Error::Degenerate) }
    }

    fn offset(&self, point: [T; 3]) -> [f32; 3] {
        sub(scale(sub(point, self.origin).map(T::to_f32), 1.0 / self.size), self.mean)
    }

    /// Where `point` lies in the plane, in standard deviations.
    pub fn flat(&self, point: [T; 3]) -> [f32; 2] {
        let offset = self.offset(point);
        [dot(offset, self.axes[0]) / self.spread[0], dot(offset, self.axes[1]) / self.spread[1]]
    }

    /// The point of the plane at `flat`.
    pub fn lift(&self, [x, y]: [f32; 2]) -> [T; 3] {
        let offset =
            add_scaled(add_scaled(self.mean, self.axes[0], x * self.spread[0]), self.axes[1], y * self.spread[1]);
        add_scaled(self.origin, offset.map(T::from_f32), T::from_f32(self.size))
    }

    /// The unit normal.
    pub fn normal(&self) -> [T; 3] {
        self.axes[2].map(T::from_f32)
    }

    /// The point over `flat` of the surface through `points`.
    pub fn corner(&self, flat: [f32; 2], points: &[[T; 3]]) -> Result<[T; 3], Error> {
        let (place, [x, y, normal]) = ([flat[0] * self.spread[0], flat[1] * self.spread[1], 0.0], self.axes);
        let around =
            points.iter().map(|&point| self.offset(point)).map(|p| sub([dot(p, x), dot(p, y), dot(p, normal)], place));
        let height = heights::corner(around, self.side() / Real::sqrt(points.len() as f32))?;
        Ok(add_scaled(self.lift(flat), self.normal(), T::from_f32(height * self.size)))
    }

    /// How many times farther the points spread along the first direction than along the second.
    pub fn aspect(&self) -> f32 {
        self.spread[0] / self.spread[1]
    }

    /// The side of a square of about the area that the points cover, in sizes.
    fn side(&self) -> f32 {
        Real::sqrt(12.0 * self.spread[0] * self.spread[1])
    }

    /// The side of a square of about the area that the points cover.
    pub fn length(&self) -> T {
        T::from_f32(self.side() * self.size)
    }
}
