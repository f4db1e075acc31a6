//! The scanner: raw scans in, frames of fitted tiles out.
//!
//! `scanner RECORDING FRAMES` works on the host's files. With no arguments it serves the UART for ever.

#![no_std]
#![no_main]

use core::ffi::CStr;

use firmware_demo::board::{self, Uart, entry};
use firmware_demo::{host, run};
use scanspline_core::{Capacities, Encoder, Event, Pipeline, Voxel};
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
        [recording, frames] => convert(&mut pipeline, recording, frames),
        [] => serve(&mut pipeline),
        _ => run::fail("usage: scanner [RECORDING FRAMES]"),
    }
}

fn convert(pipeline: &mut Pipeline<'_, f32>, recording: &CStr, frames: &CStr) -> ! {
    let mut send = sender(host::create(frames));
    let before = board::instructions();
    host::read(recording, |bytes| pipeline.push(bytes, &mut send));
    pipeline.finish(&mut send);
    defmt::info!("figure instructions {}", board::instructions() - before);
    run::succeed()
}

fn serve(pipeline: &mut Pipeline<'_, f32>) -> ! {
    let uart = Uart::open();
    // A lone zero is no frame, and tells the other end that the port is listening.
    uart.write(0);
    let mut send = sender(|frame| frame.iter().for_each(|byte| uart.write(*byte)));
    loop {
        pipeline.push(&[uart.read()], &mut send);
    }
}

fn sender(mut write: impl FnMut(&[u8])) -> impl FnMut(&Event<'_, f32>) {
    let (mut encoder, buffer) = (Encoder::new(), FRAME.take());
    move |event| {
        log(event);
        write(encoder.encode(event, buffer).unwrap_or_else(|_| run::fail("a frame outgrew its buffer")));
    }
}

fn log(event: &Event<'_, f32>) {
    match event {
        Event::Start(start) => defmt::info!("scan begins, tolerance {}", start.tolerance),
        Event::Tile(tile) => {
            let (fit, [m, n]) = (&tile.fit, tile.fit.patch.modes());
            defmt::info!(
                "tile {}/{}: {} points, {} x {} modes, rms {}",
                tile.band,
                tile.column,
                fit.points,
                m,
                n,
                fit.rms
            );
        }
        Event::End(end) => {
            let (returns, points) = (end.counts.returns, end.counts.points);
            defmt::info!("scan ends: {} returns, {} points, {} tiles, rms {}", returns, points, end.tiles, end.rms);
        }
        Event::Error(error) => defmt::warn!("scan given up: {=str}", error.reason()),
        _ => {}
    }
}
