//! What a caller can ask of a fit.

use serde::{Deserialize, Serialize};

/// How points get their first surface parameters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Param {
    /// The cloud's own parameters if it has any, else a plane where that is one to one, else an unfolding.
    #[default]
    Auto,
    /// Projection onto a plane.
    Plane,
    /// A low-distortion unfolding of the neighbour graph, with a free border.
    Unfold,
    /// The `u` and `v` that came with the cloud.
    Given,
}
