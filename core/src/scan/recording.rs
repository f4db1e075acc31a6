//! Recordings: raw scans as bytes, in the same envelope as the wire frames.

use heapless::Vec;
use serde::{Deserialize, Serialize};

use super::{Pose, Return, ScanError, ScanSettings};
use crate::wire::envelope::{Flaw, Opener, seal};

/// The high bit sets recordings apart from wire frames.
const VERSION: u8 = 0x81;
const RETURNS_A_RECORD: usize = 32;
/// A return takes at most 15 bytes.
const RECORD_BYTES: usize = 15 * RETURNS_A_RECORD + 32;

/// A piece of a recording. A scan is `Start`, then each `Line` with its `Returns`, then `End`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Record<'a> {
    /// A scan begins.
    Start(&'a ScanSettings),
    /// A line begins, with the carrier at this pose.
    Line(&'a Pose),
    /// More returns of the current line.
    Returns(&'a [Return]),
    /// The scan is complete.
    End,
}

#[derive(Serialize, Deserialize)]
enum Stored<R> {
    Start(ScanSettings),
    Line(Pose),
    Returns(R),
    End,
}

/// Writes recordings. It stores what it is given, sound or not, as a sensor would.
///
/// ```
/// use scanspline_core::{Pose, Record, RecordingWriter, Return, ScanSettings};
///
/// let (mut writer, mut file) = (RecordingWriter::new(), Vec::new());
/// let returns = [Return { range: 100.0, ..Return::default() }; 50];
/// let settings = ScanSettings::new(0.1);
/// for record in [Record::Start(&settings), Record::Line(&Pose::IDENTITY), Record::Returns(&returns), Record::End] {
///     writer.write(record, |bytes| file.extend_from_slice(bytes));
/// }
/// assert!(file.len() < 1000);
/// ```
#[derive(Debug, Default)]
pub struct RecordingWriter {
    sequence: u16,
}

impl RecordingWriter {
    /// A writer at the start of a recording.
    pub const fn new() -> Self {
        Self { sequence: 0 }
    }

    /// Hands the bytes of `record` to `sink`. There may be any number of returns.
    pub fn write(&mut self, record: Record<'_>, mut sink: impl FnMut(&[u8])) {
        let mut store = |stored: Stored<&[Return]>| {
            // Every record fits; were one not to, the reader would report the gap in the sequence.
            if let Some(bytes) = seal(VERSION, self.sequence, &stored, &mut [0; RECORD_BYTES]) {
                sink(bytes);
            }
            self.sequence = self.sequence.wrapping_add(1);
        };
        match record {
            Record::Start(settings) => store(Stored::Start(*settings)),
            Record::Line(pose) => store(Stored::Line(*pose)),
            Record::Returns(returns) => returns.chunks(RETURNS_A_RECORD).for_each(|some| store(Stored::Returns(some))),
            Record::End => store(Stored::End),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Place {
    Beginning,
    BetweenScans,
    InScan {
        expected: u16,
    },
    /// After unreadable bytes. What follows tells whether the scan was cut off there or only damaged.
    Broken,
    /// In a scan whose error has been reported.
    Skipping,
}

/// Reads recordings from bytes that arrive in pieces of any size.
///
/// Each scan comes out as records up to its `End`, or up to one error, after which the reader finds the next scan.
#[derive(Debug)]
pub struct RecordingReader {
    opener: Opener<RECORD_BYTES>,
    place: Place,
}

impl Default for RecordingReader {
    fn default() -> Self {
        Self::new()
    }
}

impl RecordingReader {
    /// A reader at the start of a recording.
    pub const fn new() -> Self {
        Self { opener: Opener::new(), place: Place::Beginning }
    }

    /// Takes more bytes, and hands each record that they complete to `sink`.
    pub fn push(&mut self, mut bytes: &[u8], mut sink: impl FnMut(Result<Record<'_>, ScanError>)) {
        while let Some(opened) = self.opener.next::<Stored<Vec<Return, RETURNS_A_RECORD>>>(VERSION, &mut bytes) {
            self.place = match (self.place, &opened) {
                (place, Ok((sequence, Stored::Start(settings)))) => {
                    if matches!(place, Place::InScan { .. } | Place::Broken) {
                        sink(Err(ScanError::CutOff));
                    }
                    sink(Ok(Record::Start(settings)));
                    Place::InScan { expected: sequence.wrapping_add(1) }
                }
                (Place::InScan { expected }, Ok((sequence, stored))) if *sequence == expected => {
                    sink(Ok(match stored {
                        Stored::Start(settings) => Record::Start(settings),
                        Stored::Line(pose) => Record::Line(pose),
                        Stored::Returns(returns) => Record::Returns(returns),
                        Stored::End => Record::End,
                    }));
                    Place::InScan { expected: expected.wrapping_add(1) }
                }
                (Place::Skipping, _) => Place::Skipping,
                (Place::BetweenScans | Place::InScan { .. }, Err(Flaw::Damaged)) => Place::Broken,
                (_, opened) => {
                    sink(Err(match opened {
                        Err(Flaw::Overlong) => ScanError::Overlong,
                        Err(Flaw::Version(version)) if version & 0x80 != 0 => ScanError::Version,
                        _ => ScanError::Damaged,
                    }));
                    Place::Skipping
                }
            };
            if matches!(opened, Ok((_, Stored::End))) {
                self.place = Place::BetweenScans;
            }
        }
    }

    /// Ends the input, with an error if it stopped within a scan or held nothing. The reader can then be used again.
    pub fn finish(&mut self) -> Result<(), ScanError> {
        let unfinished = self.opener.discard() > 0;
        match (core::mem::replace(&mut self.place, Place::Beginning), unfinished) {
            (Place::Skipping, _) | (Place::BetweenScans, false) => Ok(()),
            (Place::Beginning, false) => Err(ScanError::Empty),
            _ => Err(ScanError::CutOff),
        }
    }
}
