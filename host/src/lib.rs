//! Turns 3D scans into trimmed CAD surfaces.

mod cloud;
mod error;
mod model;
mod options;
mod param;
mod read;
mod sparse;
mod units;
mod vector;

pub use cloud::Cloud;
pub use error::{Error, Result};
pub use model::{Face, Model, Summary, Surface};
pub use options::Param;
pub use units::Units;
