//! The account of a fit.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Method, Param};

/// What was fitted, and the distances from every point to the trimmed faces. Lengths are in the model's units.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// Points measured, outliers included.
    pub points: usize,
    /// Isolated points that belong to no surface. They are measured but not fitted.
    pub outliers: usize,
    /// The kind of surface.
    pub method: Method,
    /// Where the first parameters of the largest face came from.
    pub param: Param,
    /// Why this method and these parameters, in one sentence.
    pub choice: String,
    /// Faces in the model.
    pub patches: usize,
    /// Coefficients of the fitted spaces.
    pub control_points: usize,
    /// The distance that was asked for, or chosen from the noise.
    pub tolerance: f64,
    /// The standard deviation of the points about their surface, if the fit had to estimate it.
    pub noise: Option<f64>,
    /// The share of the points that had to lie within the tolerance, from 0 to 1.
    pub coverage: f64,
    /// The share of the points within the tolerance, from 0 to 1.
    pub within_tolerance: f64,
    /// The smallest tolerance that this model meets at the coverage.
    pub reached: f64,
    /// The root mean square distance.
    pub rms: f64,
    /// The largest distance.
    pub max: f64,
    /// Why too few points lie within the tolerance; `None` if enough do.
    pub shortfall: Option<Shortfall>,
}

/// Why a fit missed its tolerance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Shortfall {
    /// What is left is noise, which more control points would only copy.
    Noise,
    /// More points belong to no surface than the coverage allows for.
    Outliers,
    /// The net was fixed by the caller, and is too coarse.
    FixedNet,
    /// The shape has detail that more control points did not capture, or too few points to support them.
    Detail,
}

impl fmt::Display for Shortfall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Noise => "the tolerance is below the noise of the points",
            Self::Outliers => "too many points are outliers that belong to no surface",
            Self::FixedNet => "the fixed net cannot follow the points that closely",
            Self::Detail => "the shape has finer detail than a sound surface through these points can follow",
        })
    }
}
