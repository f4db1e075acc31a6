//! Point clouds, and what the points alone tell of their surface.

use crate::Units;
use crate::vector::{Uv, Xyz};

/// Finite points in no particular order.
#[derive(Clone, Debug, Default)]
pub struct Cloud {
    pub(crate) points: Vec<Xyz>,
    /// Starting parameters, one pair a point; both are NaN where they are to be computed.
    pub(crate) uv: Option<Vec<Uv>>,
    /// The unit that the file states.
    pub(crate) units: Option<Units>,
    /// How many rows were dropped because a coordinate was not finite.
    pub(crate) dropped: usize,
}
