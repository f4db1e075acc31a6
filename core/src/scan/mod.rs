//! From a scanner's raw stream to clean points.

mod error;
mod extent;
mod filter;
mod outliers;
mod recording;
mod sensor;
mod settings;
mod trig;
mod voxels;

pub use error::ScanError;
pub use extent::Extent;
pub use filter::{Counts, Preprocessor};
pub use recording::{Record, RecordingReader, RecordingWriter};
pub use sensor::{Calibration, Pose, Return};
pub use settings::{Origin, ScanSettings, Unit};
pub use voxels::Voxel;
