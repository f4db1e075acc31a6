//! Random clouds on Bézier patches: the paper's Algorithm 1, with noise and with the border points on the border.

use std::f64::consts::TAU;

use nalgebra::{Rotation3, Vector3};

use crate::bezier::Bezier;
use crate::random::Random;

pub type Uv = [f64; 2];
pub type Xyz = [f64; 3];

/// What kind of cloud to draw.
#[derive(Clone, Copy, PartialEq)]
pub struct Recipe {
    pub degree: usize,
    /// The number of interior points.
    pub points: usize,
    /// The standard deviation of each coordinate, before the cloud is scaled into the unit cube.
    pub noise: f64,
    /// Whether the patch is flatter, longer and rounder than the paper's, as scans tend to be.
    pub scan_like: bool,
}

/// A cloud in the unit cube.
pub struct Cloud {
    pub degree: usize,
    /// The four sides take turns, and each goes anticlockwise from its corner.
    pub border: Vec<Xyz>,
    /// The parameters of the border.
    pub edge: Vec<Uv>,
    pub interior: Vec<Xyz>,
    /// The parameters at which the interior was sampled.
    #[cfg_attr(not(any(test, feature = "table")), expect(dead_code, reason = "training is unsupervised"))]
    pub truth: Vec<Uv>,
}

impl Recipe {
    /// A cloud as in the paper.
    pub const fn plain(degree: usize, points: usize, noise: f64) -> Self {
        Self { degree, points, noise, scan_like: false }
    }

    /// One of the mixture that is trained on. Small clouds are cheaper, so there are more of them.
    pub fn mixed(random: &mut Random) -> Self {
        let points = (150.0 * (2000.0_f64 / 150.0).powf(random.share().powi(3))).round() as usize;
        let noise = match random.share() {
            ..0.2 => 0.0,
            ..0.92 => random.between(0.0, 0.02),
            _ => random.between(0.02, 0.055),
        };
        let degree = if random.share() < 0.5 { 2 } else { random.between(3.0, 6.0) as usize };
        Self { degree, points, noise, scan_like: degree > 2 && random.share() < 0.25 }
    }

    pub fn draw(&self, random: &mut Random) -> Cloud {
        let patch = self.patch(random);
        // As many as the rim of a square grid of that many points has: 132 for 1,000.
        let steps = (self.points as f64).sqrt().round() as usize + 1;
        let shares = (0..steps).map(|step| (step as f64 / steps as f64, (steps - step) as f64 / steps as f64));
        let edge: Vec<_> = shares.flat_map(|(t, back)| [[t, 0.0], [1.0, t], [back, 1.0], [0.0, back]]).collect();
        let truth: Vec<_> = (0..self.points).map(|_| [random.share(), random.share()]).collect();
        let mut sample = |&uv: &Uv| patch.jet(uv)[0].map(|x| x + self.noise * random.normal());
        let points: Vec<_> = truth.iter().chain(&edge).map(&mut sample).collect();

        let (low, high) = points.iter().fold((points[0], points[0]), |(low, high), p| (low.inf(p), high.sup(p)));
        let mut interior: Vec<Xyz> = points.iter().map(|point| ((point - low) / (high - low).max()).into()).collect();
        let border = interior.split_off(self.points);
        Cloud { degree: self.degree, border, edge, interior, truth }
    }

    fn patch(&self, random: &mut Random) -> Bezier {
        let mut turn = || random.between(0.0, TAU);
        let rotation = Rotation3::from_euler_angles(turn(), turn(), turn());
        let [round, width, height] = match self.scan_like {
            true => [random.share(), random.between(0.4, 1.0), random.between(0.05, 0.7)],
            false => [0.0, 1.0, 1.0],
        };
        let (order, degree) = (self.degree + 1, self.degree as f64);
        let pole = |index: usize| {
            let [x, y] = [index / order, index % order].map(|i| i as f64 / degree - 0.5);
            // At full strength this takes the square to a disc.
            let pulled = |x: f64, y: f64| x * (1.0 - 2.0 * round * y * y).sqrt();
            let [x, y] =
                [pulled(x, y), pulled(y, x)].map(|x| x + (1.0 - 0.7 * round) * random.between(-0.5, 0.5) / degree);
            rotation * Vector3::new(width * x, y, height * random.between(-1.0, 1.0))
        };
        Bezier { degree: self.degree, poles: (0..order * order).map(pole).collect() }
    }
}
