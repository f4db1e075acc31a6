//! The functions of the header for the graph network, on the same terms as those in `exports`.

#![allow(unsafe_code)]

use scanspline_core::Network;

use crate::pointers::{filled, many, one};
use crate::scan::ScansplinePipeline;
use crate::status::{ScansplineStatus, guard};

/// A weights file of the graph network, at any alignment. It is read where it lies.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct ScansplineWeights {
    /// The first byte.
    pub bytes: *const u8,
    /// The number of bytes.
    pub length: usize,
}

/// The weights that come with the library. With `--gc-sections`, only a program that calls this links them.
#[unsafe(no_mangle)]
pub extern "C" fn scanspline_network_weights() -> ScansplineWeights {
    let file = Network::shipped_weights();
    ScansplineWeights { bytes: file.as_ptr(), length: file.len() }
}

/// How many floats of workspace let the network look at `nodes` points. Any further points follow those.
#[unsafe(no_mangle)]
pub extern "C" fn scanspline_network_workspace_len(nodes: usize) -> usize {
    Network::workspace_len(nodes)
}

/// Writes the u and v of `count` points, each x, y and z, to `parameters`.
///
/// They lie within a `border` of `border_count` points in any order, at least two on each side. `edge` has the u and v
/// of those, on the edge of the unit square.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanspline_network_parameters(
    weights: ScansplineWeights,
    border: *const f32,
    edge: *const f32,
    border_count: usize,
    points: *const f32,
    count: usize,
    parameters: *mut f32,
    workspace: *mut f32,
    workspace_len: usize,
) -> ScansplineStatus {
    guard(|| {
        // SAFETY: the header's terms.
        let (file, border, edge, points, parameters, workspace) = unsafe {
            (
                many(weights.bytes, weights.length)?,
                many(border.cast(), border_count)?,
                many(edge.cast(), border_count)?,
                many(points.cast(), count)?,
                filled(parameters.cast(), count, [0.0; 2])?,
                filled(workspace, workspace_len, 0.0)?,
            )
        };
        Ok(Network::new(file)?.parameters(border, edge, points, parameters, workspace)?)
    })
}

/// From now on the network gives the points of each tile their first parameters. The weights and the workspace must
/// last as long as the pipeline.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanspline_pipeline_use_network(
    pipeline: *mut ScansplinePipeline,
    weights: ScansplineWeights,
    workspace: *mut f32,
    workspace_len: usize,
) -> ScansplineStatus {
    guard(|| {
        // SAFETY: the header's terms.
        let (handle, file) = unsafe { (one(pipeline)?, many(weights.bytes, weights.length)?) };
        // SAFETY: the header's terms. The handle is free by then, so nothing is using a workspace that it had before.
        handle.use_network(Network::new(file)?, || unsafe { filled(workspace, workspace_len, 0.0) })
    })
}
