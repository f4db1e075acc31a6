//! Seeded random numbers (SplitMix64), in streams that keep training clouds apart from all others.

use std::f64::consts::TAU;

#[derive(Clone, Copy)]
pub enum Stream {
    Weights,
    Training,
    Validation,
    Calibration,
    #[cfg(feature = "table")]
    Test,
}

pub struct Random(u64);

impl Random {
    /// A sequence that depends on the stream and on all of `key`.
    pub fn new(stream: Stream, key: &[u64]) -> Self {
        key.iter().fold(Self(stream as u64), |mut random, part| Self(random.bits() ^ part))
    }

    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }

    /// Uniform in `[0, 1)`.
    pub fn share(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.share()
    }

    pub fn normal(&mut self) -> f64 {
        (-2.0 * (1.0 - self.share()).ln()).sqrt() * (TAU * self.share()).cos()
    }
}
