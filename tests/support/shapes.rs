//! Seeded scans of shapes that are known in closed form.

use std::f64::consts::TAU;

pub type Xyz = [f64; 3];

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    /// Uniform in [0, 1).
    pub fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((z ^ (z >> 31)) >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Standard normal, by the Box-Muller transform.
    pub fn normal(&mut self) -> f64 {
        (-2.0 * (1.0 - self.uniform()).ln()).sqrt() * (TAU * self.uniform()).cos()
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for i in 1..items.len() {
            items.swap(i, (self.uniform() * (i + 1) as f64) as usize);
        }
    }
}

/// `count` points of `shape` at random places of the unit square, with Gaussian noise on each coordinate.
pub fn scan(count: usize, noise: f64, seed: u64, shape: impl Fn(f64, f64) -> Xyz) -> Vec<Xyz> {
    let mut random = Random(seed);
    (0..count).map(|_| shape(random.uniform(), random.uniform()).map(|x| x + noise * random.normal())).collect()
}

/// Franke's test function over the unit square.
pub fn franke(u: f64, v: f64) -> Xyz {
    let (x, y) = (9.0 * u, 9.0 * v);
    let bump = |a: f64, b: f64| (x - a).powi(2) + (y - b).powi(2);
    let ramp = (x + 1.0).powi(2) / 49.0 + (y + 1.0) / 10.0;
    let peaks = 0.75 * (-bump(2.0, 2.0) / 4.0).exp() + 0.5 * (-bump(7.0, 3.0) / 4.0).exp();
    [u, v, peaks + 0.75 * (-ramp).exp() - 0.2 * (-bump(4.0, 7.0)).exp()]
}

/// Three quarters of a cylinder of radius 10 and height 30 round the z axis.
pub fn trough(u: f64, v: f64) -> Xyz {
    let (sin, cos) = (0.75 * TAU * u).sin_cos();
    [10.0 * cos, 10.0 * sin, 30.0 * v]
}

/// A part of the sphere of radius 100 round the origin, over a square of side 80.
pub fn cap(u: f64, v: f64) -> Xyz {
    let (x, y) = (80.0 * u - 40.0, 80.0 * v - 40.0);
    [x, y, (1e4 - x * x - y * y).sqrt()]
}

/// The ring of `cap` between 15 and 40 from its axis.
pub fn washer(count: usize, noise: f64, seed: u64) -> Vec<Xyz> {
    scan(count, noise, seed, cap).into_iter().filter(|p| (15.0..40.0).contains(&p[0].hypot(p[1]))).collect()
}

/// A sharp peak on a plane, over the square from -1 to 1.
pub fn peak(u: f64, v: f64) -> Xyz {
    let (x, y) = (2.0 * u - 1.0, 2.0 * v - 1.0);
    [x, y, 0.5 * (-12.0 * (x - 0.2).hypot(y + 0.1)).exp()]
}

/// A cylinder of radius 10 and height 30 round the z axis.
pub fn pipe(u: f64, v: f64) -> Xyz {
    trough(u / 0.75, v)
}

/// A torus round the z axis, with the radii `major` and `minor`.
pub fn torus(major: f64, minor: f64) -> impl Fn(f64, f64) -> Xyz {
    move |u, v| {
        let ((sin, cos), (up, out)) = ((TAU * u).sin_cos(), (TAU * v).sin_cos());
        [(major + minor * out) * cos, (major + minor * out) * sin, minor * up]
    }
}

/// An ellipsoid round the origin with these half axes.
pub fn ellipsoid([a, b, c]: Xyz) -> impl Fn(f64, f64) -> Xyz {
    move |u, v| {
        let ((sin, cos), z) = ((TAU * u).sin_cos(), 2.0 * v - 1.0);
        [a * (1.0 - z * z).sqrt() * cos, b * (1.0 - z * z).sqrt() * sin, c * z]
    }
}
