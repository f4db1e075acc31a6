//! Turns 3D scans into trimmed CAD surfaces.

mod cloud;
mod deviation;
mod error;
mod fit;
mod model;
mod options;
mod parallel;
mod param;
mod read;
mod sets;
mod solve;
mod sparse;
mod trim;
mod units;
mod vector;
mod write;

pub use cloud::Cloud;
pub use error::{Error, Result};
pub use fit::{Progress, Stage, fit, fit_with_progress};
pub use model::{Face, Model, Shortfall, Summary, Surface};
pub use options::{Method, Options, Param, Tolerance, Trim};
pub use scanspline_core::{CurveView, SurfaceView};
#[cfg(feature = "bench")]
#[doc(hidden)]
pub use solve::Kernels;
pub use units::Units;
pub use write::check_output;
