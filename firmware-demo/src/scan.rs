//! Drives a pipeline from the host's files or from the UART. `buffer` must hold the frame of any event.

use core::ffi::CStr;

use scanspline_core::{Encoder, Event, Pipeline};

use crate::board::{self, Uart};
use crate::{host, run};

/// Turns one file into the other, and ends the run.
pub fn convert(pipeline: &mut Pipeline<'_, f32>, buffer: &mut [u8], recording: &CStr, frames: &CStr) -> ! {
    let mut send = sender(buffer, host::create(frames));
    let before = board::instructions();
    host::read(recording, |bytes| pipeline.push(bytes, &mut send));
    pipeline.finish(&mut send);
    defmt::info!("figure instructions {}", board::instructions() - before);
    run::succeed()
}

/// Answers recordings with frames.
pub fn serve(pipeline: &mut Pipeline<'_, f32>, buffer: &mut [u8]) -> ! {
    let uart = Uart::open();
    // A lone zero is no frame, and tells the other end that the port is listening.
    uart.write(0);
    let mut send = sender(buffer, |frame| frame.iter().for_each(|byte| uart.write(*byte)));
    loop {
        pipeline.push(&[uart.read()], &mut send);
    }
}

fn sender(buffer: &mut [u8], mut write: impl FnMut(&[u8])) -> impl FnMut(&Event<'_, f32>) {
    let mut encoder = Encoder::new();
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
