//! What a stream of frames holds.

use scanspline_core::{Event, Receiver, ScanError, Statistics};

use crate::shell::Result;

#[derive(Default)]
pub struct Stream {
    /// How each scan ended.
    pub endings: Vec<std::result::Result<Statistics, ScanError>>,
    /// The modes of each tile.
    pub modes: Vec<[usize; 2]>,
    /// The bands and columns of the last scan.
    pub grid: [usize; 2],
}

impl Stream {
    /// Any loss is an error, since nothing here damages frames.
    pub fn read(frames: &[u8]) -> Result<Self> {
        let (mut receiver, mut stream, mut lost) = (Receiver::new(), Self::default(), Ok(()));
        receiver.push(frames, |event| match event {
            Ok(Event::Tile(tile)) => {
                stream.modes.push(tile.fit.patch.modes());
                stream.grid = [tile.band + 1, tile.columns];
            }
            Ok(Event::End(statistics)) => stream.endings.push(Ok(statistics)),
            Ok(Event::Error(error)) => stream.endings.push(Err(error)),
            Ok(_) => {}
            Err(loss) => lost = Err(loss),
        });
        lost.and(receiver.finish())?;
        Ok(stream)
    }

    pub fn only_scan(&self) -> Result<Statistics> {
        match self.endings[..] {
            [Ok(statistics)] if statistics.tiles as usize == self.modes.len() => Ok(statistics),
            _ => Err(format!("expected one whole scan, found {:?}", self.endings).into()),
        }
    }
}
