//! What a scan says about itself before its first line.

use serde::{Deserialize, Serialize};

use super::{Calibration, ScanError};

/// The length unit of a scan. It labels the output and never rescales it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Unit {
    /// Millimetres.
    #[default]
    Millimetre,
    /// Centimetres.
    Centimetre,
    /// Metres.
    Metre,
    /// International inches.
    Inch,
    /// International feet.
    Foot,
}

/// The world position of a scan's zero. The scanner passes it on as bytes and never computes with it, so that map
/// coordinates keep their millimetres although every point is an `f32`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Origin([[u8; 8]; 3]);

impl Origin {
    /// The origin at `position`.
    pub fn new(position: [f64; 3]) -> Self {
        Self(position.map(f64::to_le_bytes))
    }

    /// What to add to every point and pole.
    pub fn position(self) -> [f64; 3] {
        self.0.map(f64::from_le_bytes)
    }

    pub(crate) fn is_finite(self) -> bool {
        self.0.iter().all(|bytes| u16::from_le_bytes([bytes[6], bytes[7]]) & 0x7ff0 != 0x7ff0)
    }
}

/// The header of a scan. Lengths are in [`unit`](Self::unit) and angles in radians.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ScanSettings {
    /// The length unit.
    pub unit: Unit,
    /// The world position of the scan's zero.
    pub origin: Origin,
    /// How raw returns become points.
    pub calibration: Calibration,
    /// The least and greatest calibrated range that is kept. A range of 0 or less is never kept.
    pub range_gate: [f32; 2],
    /// The least and greatest intensity that is kept.
    pub intensity_gate: [u16; 2],
    /// A return is dropped when the two before it and the two after it on its line are all farther away than this.
    /// 0 turns the filter off.
    pub isolation: f32,
    /// A return is a mixed edge when its range lies between those of its neighbours, differs from both by more than
    /// this, and both steps are steeper than [`edge_angle`](Self::edge_angle). 0 turns the filter off.
    pub edge_jump: f32,
    /// The angle to the beam under which a step counts as running along it.
    pub edge_angle: f32,
    /// The side of the cubes in which points are averaged. 0 keeps every point.
    pub voxel: f32,
    /// The direction in which one line follows another, in the coordinates of the scan.
    pub sweep: [f32; 3],
    /// The direction in which the scanner looks. The surface must be a height field along it.
    pub view: [f32; 3],
    /// About how many points make a tile.
    pub tile_points: u16,
    /// The distance from the points that the fit aims to stay within. Automatic modes stop at a root-mean-square
    /// distance of a third of it.
    pub tolerance: f32,
    /// The modes of the sine series in each direction, or `None` to choose them from the tolerance.
    pub modes: Option<[u8; 2]>,
    /// Whether the filtered points are sent as well as the patches.
    pub send_points: bool,
}

impl ScanSettings {
    /// Millimetres, an ideal sensor that looks along z and travels along y, open gates, no filters, tiles of 500
    /// points and automatic modes.
    pub const fn new(tolerance: f32) -> Self {
        Self {
            unit: Unit::Millimetre,
            origin: Origin([[0; 8]; 3]),
            calibration: Calibration::IDEAL,
            range_gate: [0.0, f32::MAX],
            intensity_gate: [0, u16::MAX],
            isolation: 0.0,
            edge_jump: 0.0,
            edge_angle: 0.17,
            voxel: 0.0,
            sweep: [0.0, 1.0, 0.0],
            view: [0.0, 0.0, 1.0],
            tile_points: 500,
            tolerance,
            modes: None,
            send_points: false,
        }
    }

    pub(crate) fn check(&self) -> Result<(), ScanError> {
        let sizes = [self.isolation, self.edge_jump, self.edge_angle, self.voxel, self.tolerance];
        let sound = sizes.iter().all(|size| size.is_finite() && *size >= 0.0)
            && self.range_gate[0] <= self.range_gate[1]
            && self.intensity_gate[0] <= self.intensity_gate[1]
            && self.calibration.is_finite()
            && self.origin.is_finite();
        if sound { Ok(()) } else { Err(ScanError::Settings) }
    }
}
