//! Turns 3D scans into trimmed CAD surfaces.

mod cloud;
mod error;
mod model;
mod options;
mod param;
mod read;
mod sparse;
mod trim;
mod units;
mod vector;
mod write;

pub use cloud::Cloud;
pub use error::{Error, Result};
pub use model::{Face, Model, Summary, Surface};
pub use options::Param;
pub use scanspline_core::{CurveView, SurfaceView};
pub use units::Units;
pub use write::check_output;
