//! First surface parameters for unordered points.

use crate::Param;
use crate::vector::Uv;

/// One connected piece of a scan, laid flat.
pub(crate) struct Chart {
    /// Indices into the cloud, ascending.
    pub members: Vec<u32>,
    /// One pair a member. Unless given, they are near to lengths on the surface, turned to the smallest rectangle.
    pub uv: Vec<Uv>,
    /// How `uv` was found; never `Auto`.
    pub param: Param,
    /// The width, in `uv`, of the gap between neighbouring points near the border; for scan lines, between lines.
    pub spacing: f64,
}

/// A whole scan laid flat.
pub(crate) struct Atlas {
    /// Largest first. Points in no chart are strays: isolated returns that belong to no surface.
    pub charts: Vec<Chart>,
    /// The standard deviation of the points about their surface.
    pub noise: f64,
}
