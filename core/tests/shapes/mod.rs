//! Seeded clouds with known surfaces, and measures of patches, for the tests of fitting.

use scanspline_core::{PatchView, Real};

pub type Point = [f64; 3];

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        low + (high - low) * ((z ^ (z >> 31)) >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub fn normal(&mut self) -> f64 {
        (-2.0 * self.between(1e-300, 1.0).ln()).sqrt() * self.between(0.0, std::f64::consts::TAU).cos()
    }

    /// `count` points of `height` over the part of `[-1, 1]²` that is `inside`.
    pub fn cloud(
        &mut self,
        count: usize,
        inside: impl Fn(f64, f64) -> bool,
        height: impl Fn(f64, f64) -> f64,
    ) -> Vec<Point> {
        let places = std::iter::repeat_with(|| (self.between(-1.0, 1.0), self.between(-1.0, 1.0)));
        places.filter(|&(x, y)| inside(x, y)).take(count).map(|(x, y)| [x, y, height(x, y)]).collect()
    }

    /// A rough scan: a ragged outline, a hole, ripples, perhaps a step and outliers, in any units and off the origin.
    pub fn rough_scan(&mut self, count: usize) -> Vec<[f32; 3]> {
        let [lobes, phase, ragged, hole, at, rate, step, aspect] = [(); 8].map(|()| self.between(0.0, 1.0));
        let inside = |x: f64, y: f64| {
            let edge = 0.8 + 0.4 * ragged * ((2.0 + 6.0 * lobes).floor() * y.atan2(x) + 6.0 * phase).sin();
            x.hypot(y) < edge && (x - at + 0.5).hypot(y) > 0.7 * hole - 0.2
        };
        let height = |x: f64, y: f64| {
            hill(x, y) + 0.08 * (12.0 * rate * (x + phase * y)).sin() + if step > 0.7 && x > at * y { 0.2 } else { 0.0 }
        };
        let points = self.cloud(count, inside, height);
        let (noise, outliers) = (10_f64.powf(self.between(-4.0, -1.7)), self.between(-0.01, 0.01));
        let (unit, stretch) = (10_f64.powf(self.between(-2.0, 3.0)), [0.4 + aspect, 1.4 - aspect, 0.4]);
        let offset = [(); 3].map(|()| self.between(-10.0, 10.0));
        let mut disturb = |mut point: Point| {
            if self.between(0.0, 1.0) < outliers {
                point[2] += self.between(-0.5, 0.5);
            }
            [0, 1, 2].map(|i| (((point[i] + noise * self.normal()) * stretch[i] + offset[i]) * unit) as f32)
        };
        points.into_iter().map(&mut disturb).collect()
    }
}

pub fn hill(x: f64, y: f64) -> f64 {
    0.3 * (1.5 * x).cos() * (1.3 * y).cos() + 0.1 * x * y
}

pub fn distance(a: Point, b: Point) -> f64 {
    (0..3).map(|i| (a[i] - b[i]).powi(2)).sum::<f64>().sqrt()
}

pub fn diagonal(points: &[Point]) -> f64 {
    let corner = |pick: fn(f64, f64) -> f64| [0, 1, 2].map(|i| points.iter().map(|p| p[i]).reduce(pick).unwrap());
    distance(corner(f64::min), corner(f64::max))
}

pub fn widen<T: Real>(points: &[[f32; 3]]) -> Vec<[T; 3]> {
    points.iter().map(|point| point.map(T::from_f32)).collect()
}

/// The parameters of a grid with `steps` cells each way.
pub fn grid(steps: usize) -> impl Iterator<Item = [f64; 2]> {
    (0..=steps).flat_map(move |i| (0..=steps).map(move |j| [i, j].map(|k| k as f64 / steps as f64)))
}

/// The patch on a grid.
pub fn samples<T: Real + Into<f64>>(patch: PatchView<'_, T>) -> Vec<Point> {
    grid(12).map(|uv| patch.point(uv.map(|t| T::from_f32(t as f32))).map(Into::into)).collect()
}

/// The largest distance between corresponding points.
pub fn farthest(a: &[Point], b: &[Point]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(&a, &b)| distance(a, b)).fold(0.0, f64::max)
}

/// Whether the patch faces `+z` everywhere off its borders.
pub fn faces_up(patch: PatchView<'_, f64>) -> bool {
    grid(20).all(|uv| patch.jet(uv.map(|t| 0.01 + 0.98 * t)).normal().is_some_and(|normal| normal[2] > 0.0))
}
