//! The scanner with the graph network, which takes most of the RAM and so leaves room for smaller tiles only.
//!
//! `learned RECORDING FRAMES` and `learned` alone work as `scanner` does. `learned cloud POINTS PARAMETERS` runs the
//! network alone, on five little-endian `f32` a point: x, y, z, u and v. The border comes first, and u is NaN after it.

#![no_std]
#![no_main]

use core::ffi::CStr;

use firmware_demo::board::{self, entry};
use firmware_demo::{host, run, scan};
use scanspline_core::{Capacities, Network, Pipeline, Voxel};
use static_cell::ConstStaticCell;

const ROOM: Capacities = Capacities::new(128, 800, 5);
const LEARNING: usize = Network::workspace_len(200);

static VOXELS: ConstStaticCell<[Voxel; ROOM.line]> = ConstStaticCell::new([Voxel::EMPTY; ROOM.line]);
static NUMBERS: ConstStaticCell<[f32; ROOM.numbers()]> = ConstStaticCell::new([0.0; ROOM.numbers()]);
static FRAME: ConstStaticCell<[u8; ROOM.frame_len()]> = ConstStaticCell::new([0; ROOM.frame_len()]);
static WORKSPACE: ConstStaticCell<[f32; LEARNING]> = ConstStaticCell::new([0.0; LEARNING]);

#[entry]
fn main() -> ! {
    board::start();
    let Ok(network) = Network::shipped() else { run::fail("the weights in flash are damaged") };
    match &host::arguments()[..] {
        [mode, points, parameters] if mode.as_bytes() == b"cloud" => cloud(&network, points, parameters),
        [recording, frames] => scanner(network, Some([recording, frames])),
        [] => scanner(network, None),
        _ => run::fail("usage: learned [RECORDING FRAMES | cloud POINTS PARAMETERS]"),
    }
}

#[inline(never)]
fn scanner(network: Network<'static>, files: Option<[&CStr; 2]>) -> ! {
    // The pipeline stays where it is made, since each move would cost its size in stack.
    let Ok(pipeline) = &mut Pipeline::new(ROOM, VOXELS.take(), NUMBERS.take()) else { run::fail("bad capacities") };
    if pipeline.use_network(network, WORKSPACE.take()).is_err() {
        run::fail("the network's workspace is too small");
    }
    match files {
        Some([recording, frames]) => scan::convert(pipeline, FRAME.take(), recording, frames),
        None => scan::serve(pipeline, FRAME.take()),
    }
}

#[inline(never)]
fn cloud(network: &Network<'_>, input: &CStr, output: &CStr) -> ! {
    let (points, parameters) = NUMBERS.take().split_at_mut(ROOM.numbers() / 5 * 3);
    let (points, parameters) = (points.as_chunks_mut::<3>().0, parameters.as_chunks_mut::<2>().0);
    let (mut row, mut length) = ([[0; 4]; 5], 0);
    host::read(input, |bytes| {
        for &byte in bytes {
            row.as_flattened_mut()[length % 20] = byte;
            let Some(point) = points.get_mut(length / 20) else { run::fail("there are too many points") };
            let [x, y, z, u, v] = row.map(f32::from_le_bytes);
            (*point, parameters[length / 20]) = ([x, y, z], [u, v]);
            length += 1;
        }
    });
    if length % 20 != 0 {
        run::fail("the last point is cut off");
    }
    let count = parameters[..length / 20].iter().take_while(|uv| !uv[0].is_nan()).count();
    let ((border, interior), (edge, found)) = (points[..length / 20].split_at(count), parameters.split_at_mut(count));
    let before = board::instructions();
    if network.parameters(border, edge, interior, found, WORKSPACE.take()).is_err() {
        run::fail("the points or their border are unusable");
    }
    defmt::info!("figure instructions {}", board::instructions() - before);
    let mut write = host::create(output);
    found[..interior.len()].as_flattened().iter().for_each(|t| write(&t.to_le_bytes()));
    run::succeed()
}
