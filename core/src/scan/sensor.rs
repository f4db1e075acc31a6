//! From range and angles to a point, and back.

use core::array::from_fn;

use serde::{Deserialize, Serialize};

use super::trig::sin_cos;
use crate::vector::{add_scaled, cross, dot, sub};

/// One measurement, in the sensor's raw units.
///
/// The sensor looks along its z axis and a line fans out along x: after calibration the return lies at
/// `range * [cos(elevation) sin(angle), sin(elevation), cos(elevation) cos(angle)]`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[repr(C)]
pub struct Return {
    /// The distance along the beam.
    pub range: f32,
    /// The angle within the line.
    pub angle: f32,
    /// The angle out of the line's plane; 0 for a profile scanner.
    pub elevation: f32,
    /// The strength of the echo.
    pub intensity: u16,
}

/// A rigid motion: `rotation * point + translation`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pose {
    /// The rotation, row by row.
    pub rotation: [[f32; 3]; 3],
    /// The translation.
    pub translation: [f32; 3],
}

impl Pose {
    /// No motion.
    pub const IDENTITY: Self = Self::at([0.0; 3]);

    /// A translation alone, such as the position of a linear stage.
    pub const fn at(translation: [f32; 3]) -> Self {
        Self { rotation: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]], translation }
    }

    fn apply(&self, point: [f32; 3]) -> [f32; 3] {
        from_fn(|i| dot(self.rotation[i], point) + self.translation[i])
    }

    /// By Cramer's rule, since a rotation rounded to `f32` is not quite orthogonal.
    fn undo(&self, point: [f32; 3]) -> [f32; 3] {
        let ([a, b, c], d) = (self.rotation, sub(point, self.translation));
        let sum = add_scaled(add_scaled(cross(b, c).map(|x| x * d[0]), cross(c, a), d[1]), cross(a, b), d[2]);
        sum.map(|x| x / dot(a, cross(b, c)))
    }

    pub(super) fn is_finite(&self) -> bool {
        self.rotation.as_flattened().iter().chain(&self.translation).all(|x| x.is_finite())
    }
}

/// How raw returns become points. Each quantity is `scale * raw + offset`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Calibration {
    /// Length units per raw unit of range.
    pub range_scale: f32,
    /// The range at raw 0.
    pub range_offset: f32,
    /// Radians per raw unit of angle.
    pub angle_scale: f32,
    /// The angle at raw 0.
    pub angle_offset: f32,
    /// Radians per raw unit of elevation.
    pub elevation_scale: f32,
    /// The elevation at raw 0.
    pub elevation_offset: f32,
    /// How the sensor sits on its carrier. The pose of each line then places the carrier in the scan.
    pub mount: Pose,
}

impl Calibration {
    /// Raw values are lengths and radians already, and the sensor sits at the carrier's origin.
    pub const IDEAL: Self = Self {
        range_scale: 1.0,
        range_offset: 0.0,
        angle_scale: 1.0,
        angle_offset: 0.0,
        elevation_scale: 1.0,
        elevation_offset: 0.0,
        mount: Pose::IDENTITY,
    };

    /// The point that `raw` measures on a line taken at `line`.
    pub fn point(&self, line: &Pose, raw: Return) -> [f32; 3] {
        self.place(line, self.correct(raw))
    }

    /// The return that measures `point` from `line`: the inverse of [`point`](Self::point), to within about 5e-7 of
    /// the range.
    pub fn measure(&self, line: &Pose, point: [f32; 3], intensity: u16) -> Return {
        let [x, y, z] = self.mount.undo(line.undo(point));
        let level = x * x + z * z;
        Return {
            range: (libm::sqrtf(level + y * y) - self.range_offset) / self.range_scale,
            angle: (libm::atan2f(x, z) - self.angle_offset) / self.angle_scale,
            elevation: (libm::atan2f(y, libm::sqrtf(level)) - self.elevation_offset) / self.elevation_scale,
            intensity,
        }
    }

    pub(super) fn correct(&self, raw: Return) -> Return {
        Return {
            range: self.range_scale * raw.range + self.range_offset,
            angle: self.angle_scale * raw.angle + self.angle_offset,
            elevation: self.elevation_scale * raw.elevation + self.elevation_offset,
            intensity: raw.intensity,
        }
    }

    pub(super) fn place(&self, line: &Pose, corrected: Return) -> [f32; 3] {
        let ((sin, cos), (rise, level)) = (sin_cos(corrected.angle), sin_cos(corrected.elevation));
        line.apply(self.mount.apply([level * sin, rise, level * cos].map(|x| x * corrected.range)))
    }

    pub(super) fn is_finite(&self) -> bool {
        let scales = [self.range_scale, self.angle_scale, self.elevation_scale];
        let offsets = [self.range_offset, self.angle_offset, self.elevation_offset];
        scales.iter().chain(&offsets).all(|x| x.is_finite()) && self.mount.is_finite()
    }
}
