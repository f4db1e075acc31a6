//! The body of a frame. The order of variants and fields is the format.

use serde::{Deserialize, Serialize};

use super::{Event, ScanStart, Statistics};
use crate::{PatchFit, PatchView, ScanError, Tile};

pub(super) const VERSION: u8 = 1;

/// `B` holds a border and `L` a longer list of points: slices for sending, and owners for receiving.
#[derive(Serialize, Deserialize)]
pub(super) enum Message<B, L> {
    Start(ScanStart),
    Tile(TileBody<B, L>),
    Points(L),
    End(Statistics),
    Error(ScanError),
}

#[derive(Serialize, Deserialize)]
pub(super) struct TileBody<B, L> {
    band: usize,
    column: usize,
    columns: usize,
    points: usize,
    rms: f32,
    max: f32,
    coons_rms: f32,
    borders: [B; 4],
    modes: [usize; 2],
    amplitudes: L,
}

impl<'a> From<&Event<'a, f32>> for Message<&'a [[f32; 3]], &'a [[f32; 3]]> {
    fn from(event: &Event<'a, f32>) -> Self {
        match *event {
            Event::Start(start) => Self::Start(start),
            Event::Tile(Tile { fit: PatchFit { patch, points, rms, max, coons_rms }, band, column, columns }) => {
                let (borders, modes, amplitudes) = (patch.borders(), patch.modes(), patch.amplitudes());
                Self::Tile(TileBody { band, column, columns, points, rms, max, coons_rms, borders, modes, amplitudes })
            }
            Event::Points(points) => Self::Points(points),
            Event::End(statistics) => Self::End(statistics),
            Event::Error(error) => Self::Error(error),
        }
    }
}

impl<B: AsRef<[[f32; 3]]>, L: AsRef<[[f32; 3]]>> Message<B, L> {
    /// `None` if the body, though it passed its checksum, holds no sound patch or points.
    pub fn event(&self) -> Option<Event<'_, f32>> {
        Some(match self {
            Self::Start(start) => Event::Start(start.origin.is_finite().then_some(*start)?),
            Self::Tile(tile) => {
                let TileBody { band, column, columns, points, rms, max, coons_rms, modes, .. } = *tile;
                let patch = PatchView::new(tile.borders.each_ref().map(B::as_ref), modes, tile.amplitudes.as_ref());
                let fit = PatchFit { patch: patch.ok().filter(|_| column < columns)?, points, rms, max, coons_rms };
                Event::Tile(Tile { fit, band, column, columns })
            }
            Self::Points(points) => {
                Event::Points(Some(points.as_ref()).filter(|all| all.as_flattened().iter().all(|x| x.is_finite()))?)
            }
            Self::End(statistics) => Event::End(*statistics),
            Self::Error(error) => Event::Error(*error),
        })
    }
}
