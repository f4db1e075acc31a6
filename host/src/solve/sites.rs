//! The points of a fit, each with its place on the surface.

use super::space::Space;
use crate::parallel;
use crate::vector::{Uv, Xyz};

/// A point that the surface is drawn to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    pub point: Xyz,
    pub uv: Uv,
    /// To the surface; positive on the side that the normal points to.
    pub distance: f64,
    pub weight: f64,
    /// Which of its chart's points this is.
    pub index: u32,
    /// Whether `uv` must stay as it is.
    pub pinned: bool,
}

impl Site {
    pub fn new(point: Xyz, uv: Uv, index: u32) -> Self {
        Self { point, uv, distance: 0.0, weight: 1.0, index, pinned: false }
    }
}

/// Indices grouped by a small key, ascending within each group.
pub(super) struct Groups {
    starts: Vec<u32>,
    members: Vec<u32>,
}

impl Groups {
    /// A counting sort of `keys`, each below `count`.
    fn new(keys: &[u32], count: usize) -> Self {
        let mut starts = vec![0u32; count + 2];
        for &key in keys {
            starts[key as usize + 2] += 1;
        }
        for i in 2..starts.len() {
            starts[i] += starts[i - 1];
        }
        let mut members = vec![0; keys.len()];
        for (index, &key) in keys.iter().enumerate() {
            let next = &mut starts[key as usize + 1];
            members[*next as usize] = index as u32;
            *next += 1;
        }
        Self { starts, members }
    }

    /// The sites of each cell of `space`.
    pub fn by_cell(space: &Space, sites: &[Site]) -> Self {
        let keys: Vec<u32> = parallel::map(sites.len(), parallel::LIGHT, |i| space.locate(sites[i].uv).0 as u32);
        Self::new(&keys, space.cell_count())
    }

    #[inline(always)]
    pub fn of(&self, key: usize) -> &[u32] {
        &self.members[self.starts[key] as usize..self.starts[key + 1] as usize]
    }
}

/// The indices of `uv` along a Z-order curve over `limits`: neighbours in the list are neighbours on the surface,
/// and the sites of any one cell lie close together in memory.
pub(crate) fn sort_by_place(uv: &[Uv], [low, high]: [Uv; 2]) -> Vec<u32> {
    let bits = (uv.len().max(1).ilog2() / 2 + 2).min(8);
    let per_unit = f64::from(1 << bits) / (high[0] - low[0]).max(high[1] - low[1]);
    let spread = |t: f64| {
        let step = ((t * per_unit) as u32).min((1 << bits) - 1);
        let step = (step | step << 4) & 0x0f0f;
        let step = (step | step << 2) & 0x3333;
        (step | step << 1) & 0x5555
    };
    let key = |uv: &Uv| spread(uv[0] - low[0]) << 1 | spread(uv[1] - low[1]);
    Groups::new(&parallel::map(uv.len(), parallel::LIGHT, |i| key(&uv[i])), 1 << (2 * bits)).members
}
