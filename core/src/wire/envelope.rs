//! The envelope of frames and records: `0, COBS(version, sequence, postcard body, CRC-32), 0`.
//!
//! COBS leaves no zero inside, so a reader is back in step at the next zero whatever was lost. The leading zero keeps
//! a frame apart from line noise or from a frame that was cut short.

use crc::{CRC_32_ISO_HDLC, Crc};
use postcard::ser_flavors::crc::CrcModifier;
use postcard::ser_flavors::{Cobs, Slice};
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) static CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);

/// The envelope of `body`, at the front of `buffer`, if it fits.
pub(crate) fn seal<'a>(version: u8, sequence: u16, body: &impl Serialize, buffer: &'a mut [u8]) -> Option<&'a [u8]> {
    let (first, rest) = buffer.split_first_mut()?;
    *first = 0;
    let flavor = CrcModifier::new(Cobs::try_new(Slice::new(rest)).ok()?, CRC.digest());
    let length = postcard::serialize_with_flavor(&(version, sequence.to_le_bytes(), body), flavor).ok()?.len();
    buffer.get(..=length)
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Flaw {
    Damaged,
    Overlong,
    /// Whole, but of this other version.
    Version(u8),
    /// Whole and of this version, with this sequence number, but not a body that is known.
    Unknown(u16),
}

/// Gathers envelopes of up to `N` bytes.
#[derive(Debug)]
pub(crate) struct Opener<const N: usize> {
    buffer: [u8; N],
    /// Bytes since the last zero, including those that found no room.
    length: usize,
    /// The length of the envelope that was last opened.
    pub last_length: usize,
}

impl<const N: usize> Opener<N> {
    pub const fn new() -> Self {
        Self { buffer: [0; N], length: 0, last_length: 0 }
    }

    /// Consumes `bytes` up to the end of the next envelope, and opens it. `None` when they run out first.
    pub fn next<B: DeserializeOwned>(&mut self, version: u8, bytes: &mut &[u8]) -> Option<Result<(u16, B), Flaw>> {
        while !bytes.is_empty() {
            let zero = bytes.iter().position(|byte| *byte == 0);
            let (piece, rest) = bytes.split_at(zero.unwrap_or(bytes.len()));
            *bytes = rest.get(1..).unwrap_or_default();
            let end = self.length.saturating_add(piece.len());
            if let Some(room) = self.buffer.get_mut(self.length..end) {
                room.copy_from_slice(piece);
            }
            self.length = end;
            if zero.is_some() && end > 0 {
                self.last_length = self.discard();
                return Some(self.buffer.get_mut(..end).ok_or(Flaw::Overlong).and_then(|all| open(version, all)));
            }
        }
        None
    }

    /// Drops the unfinished envelope, and says how long it was.
    pub fn discard(&mut self) -> usize {
        core::mem::take(&mut self.length)
    }
}

fn open<B: DeserializeOwned>(version: u8, encoded: &mut [u8]) -> Result<(u16, B), Flaw> {
    let (content, checksum) = unstuff(encoded).and_then(<[u8]>::split_last_chunk).ok_or(Flaw::Damaged)?;
    let ([found, low, high], body) = content.split_first_chunk().ok_or(Flaw::Damaged)?;
    if CRC.checksum(content) != u32::from_le_bytes(*checksum) {
        return Err(Flaw::Damaged);
    }
    if *found != version {
        return Err(Flaw::Version(*found));
    }
    let sequence = u16::from_le_bytes([*low, *high]);
    postcard::from_bytes(body).map(|body| (sequence, body)).map_err(|_| Flaw::Unknown(sequence))
}

fn unstuff(encoded: &mut [u8]) -> Option<&[u8]> {
    let length = cobs::decode_in_place(encoded).ok()?;
    encoded.get(..length)
}
