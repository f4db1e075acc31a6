//! B-spline and NURBS curves and surfaces.

mod basis;
mod closest;
mod curve;
mod jet;
mod net;
mod owned;
mod refine;
mod surface;

pub use basis::{Basis, MAX_DEGREE, MAX_ORDER};
pub use closest::Foot;
pub use curve::CurveView;
pub use jet::{Curvatures, CurveJet, SurfaceJet};
pub use owned::{Curve, Surface};
pub use refine::Buffers;
pub use surface::{Direction, SurfaceView};
