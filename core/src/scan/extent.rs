//! The bounds and the least-squares plane of a stream of points.

use core::array::from_fn;

use serde::{Deserialize, Serialize};

use crate::vector::{cross, dot, sub, unit};

/// The bounds and the least-squares plane of the points that passed the filters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Extent {
    /// The least x, y and z.
    pub min: [f32; 3],
    /// The greatest x, y and z.
    pub max: [f32; 3],
    /// The mean, through which the plane passes.
    pub centroid: [f32; 3],
    /// The plane's unit normal, with its largest component positive; `None` if the points lie on a line.
    pub normal: Option<[f32; 3]>,
}

/// Kahan's compensated sum, without which `f32` would stop counting in a long scan.
#[derive(Clone, Copy, Debug)]
struct Sum {
    total: f32,
    excess: f32,
}

impl Sum {
    fn add(&mut self, term: f32) {
        let term = term - self.excess;
        let total = self.total + term;
        self.excess = (total - self.total) - term;
        self.total = total;
    }
}

#[derive(Debug)]
pub(super) struct Moments {
    pub count: u32,
    /// Moments are taken about the first point, so that a distant scan loses no digits.
    first: [f32; 3],
    min: [f32; 3],
    max: [f32; 3],
    linear: [Sum; 3],
    /// xx, yy, zz, xy, yz, zx.
    quadratic: [Sum; 6],
}

impl Moments {
    pub const EMPTY: Self = {
        let zero = Sum { total: 0.0, excess: 0.0 };
        Self { count: 0, first: [0.0; 3], min: [0.0; 3], max: [0.0; 3], linear: [zero; 3], quadratic: [zero; 6] }
    };

    pub fn add(&mut self, point: [f32; 3]) {
        if self.count == 0 {
            (self.first, self.min, self.max) = (point, point, point);
        }
        self.count = self.count.saturating_add(1);
        let d = sub(point, self.first);
        for i in 0..3 {
            self.min[i] = crate::Real::min(self.min[i], point[i]);
            self.max[i] = crate::Real::max(self.max[i], point[i]);
            self.linear[i].add(d[i]);
            self.quadratic[i].add(d[i] * d[i]);
            self.quadratic[3 + i].add(d[i] * d[(i + 1) % 3]);
        }
    }

    pub fn extent(&self) -> Extent {
        let count = self.count.max(1) as f32;
        let mean = self.linear.map(|sum| sum.total / count);
        let [xx, yy, zz, xy, yz, zx] = self.quadratic.map(|sum| sum.total / count);
        let raw = [[xx, xy, zx], [xy, yy, yz], [zx, yz, zz]];
        let normal = thinnest_direction(from_fn(|i| from_fn(|j| raw[i][j] - mean[i] * mean[j])));
        Extent { min: self.min, max: self.max, centroid: from_fn(|i| self.first[i] + mean[i]), normal }
    }
}

/// The covariance's least eigenvector is its adjugate's greatest, which repeated squaring brings out.
fn thinnest_direction(covariance: [[f32; 3]; 3]) -> Option<[f32; 3]> {
    let trace = |m: &[[f32; 3]; 3]| m[0][0] + m[1][1] + m[2][2];
    let normalised = |m: [[f32; 3]; 3]| m.map(|row| row.map(|x| x / trace(&m)));
    let [a, b, c] = normalised(covariance);
    let mut power = [cross(b, c), cross(c, a), cross(a, b)];
    if trace(&power) < 4.0 * f32::EPSILON {
        return None;
    }
    for _ in 0..10 {
        let m = normalised(power);
        power = from_fn(|i| from_fn(|j| dot(m[i], m[j])));
    }
    unit(power[(1..3).fold(0, |best, i| if power[i][i] > power[best][best] { i } else { best })])
}
