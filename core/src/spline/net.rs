//! Poles with optional weights, and the sums over them that curves and surfaces share.

use crate::vector::{add_scaled, scale, sub};
use crate::{Error, Real};

/// Borrowed poles, rational if they have weights.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Net<'a, T, const D: usize> {
    pub poles: &'a [[T; D]],
    pub weights: Option<&'a [T]>,
}

impl<'a, T: Real, const D: usize> Net<'a, T, D> {
    pub fn new(poles: &'a [[T; D]], count: usize) -> Result<Self, Error> {
        if poles.len() == count { Ok(Self { poles, weights: None }) } else { Err(Error::Count) }
    }

    pub fn with_weights(self, weights: &'a [T]) -> Result<Self, Error> {
        if weights.len() != self.poles.len() {
            return Err(Error::Count);
        }
        if !weights.iter().all(|&weight| weight > T::ZERO && weight.is_finite()) {
            return Err(Error::Weight);
        }
        Ok(Self { weights: Some(weights), ..self })
    }

    /// Pole `index` as seen from `origin`. Summing offsets from a nearby pole keeps derivatives accurate far from zero.
    #[inline(always)]
    pub fn lift(&self, index: usize, origin: [T; D]) -> Homogeneous<T, D> {
        let offset = sub(self.poles[index], origin);
        match self.weights {
            Some(weights) => Homogeneous { point: scale(offset, weights[index]), weight: weights[index] },
            None => Homogeneous { point: offset, weight: T::ONE },
        }
    }

    /// The point and weight of a sum of lifted poles whose factors add up to one.
    #[inline(always)]
    pub fn lower(&self, sum: Homogeneous<T, D>, origin: [T; D]) -> ([T; D], T) {
        match self.weights {
            Some(_) => (add_scaled(origin, sum.point, T::ONE / sum.weight), sum.weight),
            None => (add_scaled(origin, sum.point, T::ONE), T::ONE),
        }
    }
}

/// A point multiplied by its weight, with that weight.
#[derive(Clone, Copy)]
pub(super) struct Homogeneous<T, const D: usize> {
    pub point: [T; D],
    pub weight: T,
}

impl<T: Real, const D: usize> Homogeneous<T, D> {
    pub const ZERO: Self = Self { point: [T::ZERO; D], weight: T::ZERO };

    #[inline(always)]
    pub fn accumulate(&mut self, other: Self, factor: T) {
        self.point = add_scaled(self.point, other.point, factor);
        self.weight += other.weight * factor;
    }
}
