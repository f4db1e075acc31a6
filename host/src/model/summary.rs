//! The account of a fit.

use serde::{Deserialize, Serialize};

/// What was fitted, and the distances from every point to the trimmed faces. Lengths are in the model's units.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// Points measured, outliers included.
    pub points: usize,
    /// Faces in the model.
    pub patches: usize,
    /// Coefficients of the fitted spaces.
    pub control_points: usize,
    /// The distance that was asked for, or chosen from the noise.
    pub tolerance: f64,
    /// The share of the points within the tolerance, from 0 to 1.
    pub within_tolerance: f64,
    /// The root mean square distance.
    pub rms: f64,
    /// The largest distance.
    pub max: f64,
}
