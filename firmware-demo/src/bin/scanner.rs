//! The scanner: raw scans in, frames of fitted tiles out.
//!
//! `scanner RECORDING FRAMES` works on the host's files. With no arguments it serves the UART for ever.

#![no_std]
#![no_main]

use firmware_demo::board::{self, entry};
use firmware_demo::{host, run, scan};
use scanspline_core::{Capacities, Pipeline, Voxel};
use static_cell::ConstStaticCell;

const ROOM: Capacities = Capacities::DEFAULT;

static VOXELS: ConstStaticCell<[Voxel; ROOM.line]> = ConstStaticCell::new([Voxel::EMPTY; ROOM.line]);
static NUMBERS: ConstStaticCell<[f32; ROOM.numbers()]> = ConstStaticCell::new([0.0; ROOM.numbers()]);
static FRAME: ConstStaticCell<[u8; ROOM.frame_len()]> = ConstStaticCell::new([0; ROOM.frame_len()]);

#[entry]
fn main() -> ! {
    board::start();
    let Ok(mut pipeline) = Pipeline::new(ROOM, VOXELS.take(), NUMBERS.take()) else { run::fail("bad capacities") };
    match &host::arguments()[..] {
        [recording, frames] => scan::convert(&mut pipeline, FRAME.take(), recording, frames),
        [] => scan::serve(&mut pipeline, FRAME.take()),
        _ => run::fail("usage: scanner [RECORDING FRAMES]"),
    }
}
