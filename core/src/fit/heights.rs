//! The heights of corners and borders over a plane.
//!
//! Outline points are few and as noisy as any, and an enclosing border passes just outside them. So heights come from
//! all the points nearby, through a model that is quadratic across the border.

use super::border::{bend, factors, greville};
use super::linear::{Normal, storage};
use super::room::Room;
use crate::vector::dot;
use crate::{Error, Real};

/// Three coefficients (height, slope and curvature across the border) for each of four poles.
const WIDTH: usize = 12;

/// The height at the origin of the quadratic that fits the nearby `points`, which are `spacing` apart.
pub(super) fn corner<T: Real>(points: impl Iterator<Item = [T; 3]> + Clone, spacing: T) -> Result<T, Error> {
    let shrink = T::ONE / spacing;
    let points = points.map(move |[x, y, height]| ([x * shrink, y * shrink], height));
    let nearest = points.clone().fold(T::INFINITY, |nearest, (place, _)| nearest.min(dot(place, place))).sqrt();
    let shrink = T::ONE / (T::from_count(6) + T::TWO * nearest);
    let (mut entries, mut sides, mut total) = ([T::ZERO; storage(6, 6)], [[T::ZERO]; 6], T::ZERO);
    let mut system = Normal::new(&mut entries, &mut sides, 6)?;
    let mut level = None;
    for ([x, y], height) in points {
        let (x, y) = (x * shrink, y * shrink);
        let near = T::ONE - x * x - y * y;
        if near > T::ZERO {
            // Heights are taken from one nearby, so that their distance from the plane costs no digits.
            let (weight, level) = (near * near * near, *level.get_or_insert(height));
            system.observe(0, &[T::ONE, x, y, x * x, x * y, y * y], [height - level], weight);
            total += weight;
        }
    }
    // The farther the points, the less a curvature or even a slope can be trusted to reach the corner.
    let doubt = T::from_f32(1e-4) * (T::ONE + nearest * nearest);
    for term in 1..6 {
        system.observe(
            term,
            &[T::ONE],
            [T::ZERO],
            total * doubt.min(T::ONE) * if term < 3 { T::from_f32(0.1) } else { T::ONE },
        );
    }
    system.solve()?;
    Ok(level.unwrap_or_default() + sides[0][0])
}

/// The points along one border, summed for the fit of `height(t) + d slope(t) + d² curvature(t)`.
pub(super) struct Strip<'a, T> {
    sums: Normal<'a, T, 1>,
    trial: Normal<'a, T, 1>,
    ends: [T; 2],
    length: T,
    squares: T,
    total: T,
}

impl<'a, T: Real> Strip<'a, T> {
    /// For a border of `count` poles and about this `length`, whose `ends` have known heights.
    pub fn new(count: usize, ends: [T; 2], length: T, mut room: Room<'a, T>) -> Result<Self, Error> {
        let mut system = || Normal::new(room.numbers(storage(3 * count, WIDTH))?, room.take(3 * count)?, WIDTH);
        Ok(Self { sums: system()?, trial: system()?, ends, length, squares: T::ZERO, total: T::ZERO })
    }

    fn chord(&self, t: T) -> T {
        self.ends[0] + (self.ends[1] - self.ends[0]) * t
    }

    /// Adds a point at `t` along the border and `d` across it. The weight falls to nothing at `d = ±1`.
    pub fn add(&mut self, t: T, d: T, height: T) {
        let near = T::ONE - d * d;
        if near > T::ZERO && t >= T::ZERO && t <= T::ONE {
            let ((first, along), across) = (factors(self.sums.sides.len() / 3, t), [T::ONE, d, d * d]);
            let (rise, weight) = ((height - self.chord(t)) / self.length, near * near);
            let terms: [T; WIDTH] = core::array::from_fn(|i| along[i / 3] * across[i % 3]);
            self.sums.observe(3 * first, &terms, [rise], weight);
            self.squares += weight * rise * rise;
            self.total += weight;
        }
    }

    /// The height of each pole.
    pub fn solve(mut self) -> Result<impl Iterator<Item = T>, Error> {
        let count = self.sums.sides.len() / 3;
        let spans = T::from_count(count - 3);
        // The first pass tells the noise, and the second smooths in proportion to it.
        self.prepare(T::ZERO, spans);
        self.trial.reduce()?;
        let left = self.trial.sides.iter().fold(self.squares, |left, &[gain]| left - gain * gain);
        self.prepare(left.max(T::ZERO) / (self.total + T::ONE), spans);
        self.trial.solve()?;
        Ok((0..count).map(move |pole| self.chord(greville(count, pole)) + self.trial.sides[3 * pole][0] * self.length))
    }

    /// Copies the sums and adds the smoothing, which also bridges stretches without points. `variance` is that of the
    /// noise, in lengths.
    fn prepare(&mut self, variance: T, spans: T) {
        let (system, count) = (&mut self.trial, self.sums.sides.len() / 3);
        system.entries.copy_from_slice(self.sums.entries);
        system.sides.copy_from_slice(self.sums.sides);
        let per_pole = self.total / T::from_count(count) + T::ONE;
        let (floor, zero) = (per_pole * T::from_f32(2e-4), T::ZERO);
        let stiffness = variance * spans * spans * spans * T::from_f32(0.5);
        for pole in 0..count {
            if pole > 0 && pole < count - 1 {
                let [a, b, c] = bend(count, pole);
                for (term, factor) in [1.0, 4.0, 16.0].into_iter().enumerate() {
                    let weight = (floor + stiffness) * T::from_f32(factor);
                    system.observe(3 * (pole - 1) + term, &[a, zero, zero, b, zero, zero, c], [zero], weight);
                }
            }
            system.observe(3 * pole + 1, &[T::ONE], [zero], floor * T::from_f32(0.1));
            system.observe(3 * pole + 2, &[T::ONE], [zero], floor * T::from_f32(0.2) + variance * T::from_f32(400.0));
        }
        system.pin(0);
        system.pin(3 * (count - 1));
    }
}
