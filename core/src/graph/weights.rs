//! The weights file: `"SSGW" | version: u32 | layers | CRC-32`, little-endian and with no alignment.

use core::fmt;

use super::dense::Layer;
use super::edges::{STEP, VERTEX};
use super::pass::{CONVOLUTIONS, HIDDEN, WIDTH};
use crate::wire::envelope::CRC;

const MAGIC: [u8; 4] = *b"SSGW";
/// It changes with the layers and with the meaning of their inputs.
const VERSION: u32 = 1;

/// The inputs and outputs of each layer: interior edges, boundary edges, the sum of their means, the edge
/// convolutions, and the output perceptron, of whose last outputs two are used.
pub const SHAPES: [[usize; 2]; 10] = [
    [VERTEX + STEP, WIDTH],
    [VERTEX + STEP, WIDTH],
    [2 * WIDTH, WIDTH],
    [2 * WIDTH, WIDTH],
    [2 * WIDTH, WIDTH],
    [2 * WIDTH, WIDTH],
    [2 * WIDTH, WIDTH],
    [(1 + CONVOLUTIONS) * WIDTH, HIDDEN],
    [HIDDEN, HIDDEN],
    [HIDDEN, 8],
];

pub(super) type Layers<'a> = [Layer<'a>; SHAPES.len()];

/// Why a weights file was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WeightsError {
    /// It is not a weights file.
    Foreign,
    /// It is of this other version.
    Version(u32),
    /// It is cut short, too long, fails its checksum, or holds a scale that is no sound number.
    Damaged,
}

impl fmt::Display for WeightsError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Foreign => f.write_str("these are not weights of the graph network"),
            Self::Version(version) => write!(f, "the weights are of version {version}, not {VERSION}"),
            Self::Damaged => f.write_str("the weights are damaged"),
        }
    }
}

impl core::error::Error for WeightsError {}

/// The length of a file.
pub fn file_len() -> usize {
    12 + SHAPES.iter().map(|[inputs, outputs]| (inputs + 8) * outputs).sum::<usize>()
}

/// Writes the first eight and the last four bytes of a file whose layers are in place.
pub fn seal(file: &mut [u8]) {
    file[..8].copy_from_slice([MAGIC, VERSION.to_le_bytes()].as_flattened());
    let (body, checksum) = file.split_at_mut(file.len() - 4);
    checksum.copy_from_slice(&CRC.checksum(body).to_le_bytes());
}

/// The layers of `file`, each as its weights, scales and offsets.
pub(super) fn open(file: &[u8]) -> Result<Layers<'_>, WeightsError> {
    let rest = file.strip_prefix(&MAGIC).ok_or(WeightsError::Foreign)?;
    let (version, mut rest) = rest.split_first_chunk().ok_or(WeightsError::Damaged)?;
    let (body, checksum) = file.split_last_chunk().ok_or(WeightsError::Damaged)?;
    if CRC.checksum(body) != u32::from_le_bytes(*checksum) {
        return Err(WeightsError::Damaged);
    }
    match u32::from_le_bytes(*version) {
        VERSION if file.len() == file_len() => {}
        VERSION => return Err(WeightsError::Damaged),
        other => return Err(WeightsError::Version(other)),
    }
    let layers: Layers<'_> = core::array::from_fn(|index| {
        let [inputs, outputs] = SHAPES[index];
        let mut take = |length| rest.split_off(..length).unwrap_or_default();
        let weights = bytemuck::cast_slice(take(inputs * outputs));
        let (scales, offsets) = (take(4 * outputs).as_chunks().0, take(4 * outputs).as_chunks().0);
        let ceiling = if index + 1 == SHAPES.len() { i16::MAX } else { u8::MAX.into() };
        Layer { index, outputs, ceiling, weights, scales, offsets }
    });
    // With these no kernel meets a NaN, on which processors disagree.
    let is_sound = |number: &[u8; 4]| f32::from_le_bytes(*number).abs() < 1e9;
    let sound = layers.iter().all(|layer| layer.scales.iter().chain(layer.offsets).all(is_sound));
    if sound { Ok(layers) } else { Err(WeightsError::Damaged) }
}
