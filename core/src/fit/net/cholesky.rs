//! Cholesky's method on a band that is kept column by column. It rounds as `linear::Normal` does.

use super::lanes::Lanes;

/// The rows that are worked on at once.
const BLOCK: usize = 12;

/// The lower triangle of a symmetric matrix. Entry `(row, column)` is at `column * height + row - column`.
pub(super) struct Band<'a> {
    pub entries: &'a mut [f64],
    pub band: usize,
}

impl Band<'_> {
    /// Each column ends in zeros, so that a block may reach past the band.
    #[inline(always)]
    pub const fn height(band: usize) -> usize {
        band + BLOCK
    }

    #[inline(always)]
    pub fn at(&mut self, row: usize, column: usize) -> &mut f64 {
        &mut self.entries[column * Self::height(self.band) + row - column]
    }

    /// Replaces `side` by the solution, or returns false if the matrix is not positive definite.
    #[inline(always)]
    pub fn solve<L: Lanes>(&mut self, lanes: L, side: &mut [f64]) -> bool {
        let (size, band, height) = (side.len(), self.band, Self::height(self.band));
        for j in 0..size {
            let (before, column) = self.entries.split_at_mut(j * height);
            let (rows, whole, mut root) = (band.min(size - j), column[0], 0.0);
            for start in (0..rows).step_by(BLOCK) {
                let block = column[start..][..BLOCK].as_chunks_mut::<4>().0;
                let mut rest = [lanes.load(block[0]), lanes.load(block[1]), lanes.load(block[2])];
                for k in (j + start + 1).saturating_sub(band)..j {
                    let earlier = &before[k * height + j - k..][..start + BLOCK];
                    let factor = lanes.like(earlier[0]);
                    for (rest, &entries) in rest.iter_mut().zip(earlier[start..].as_chunks().0) {
                        *rest = *rest - lanes.load(entries) * factor;
                    }
                }
                if start == 0 {
                    if rest[0].store()[0].partial_cmp(&(whole * f64::EPSILON)) != Some(core::cmp::Ordering::Greater) {
                        return false;
                    }
                    root = rest[0].sqrt().store()[0];
                }
                for (entries, &rest) in block.iter_mut().zip(&rest) {
                    *entries = (rest / lanes.like(root)).store();
                }
            }
            column[0] = 1.0 / root;
            let solved = side[j] * column[0];
            side[j] = solved;
            for (later, entry) in side[j + 1..j + rows].iter_mut().zip(&column[1..]) {
                *later -= solved * entry;
            }
        }
        for j in (0..size).rev() {
            side[j] *= self.entries[j * height];
            for k in (j + 1).saturating_sub(band)..j {
                side[k] -= side[j] * self.entries[k * height + j - k];
            }
        }
        true
    }
}
