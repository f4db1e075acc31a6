//! The layout on which a G1 spline meets a goal.

use super::smooth::Smooth;
use crate::fit::piece::Task;
use crate::{Error, Result};

/// The lightest fit that meets the task's goal, or else the best sound one. `triangles` are the cloud's own, if any.
pub(super) fn search(task: &Task<'_>, triangles: &[[u32; 3]]) -> Result<Smooth> {
    let _ = (task, triangles);
    Err(Error::InvalidOption("joined patches need a layout of quads".into()))
}
