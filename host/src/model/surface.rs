//! Making a surface, and the ways in which one closes on itself.

use super::Surface;
use super::check::check_surface;
use crate::{Error, Result};

impl Surface {
    /// A surface with clamped `knots` in `u` and `v`, and with pole `(i, j)` at `i * count_v + j`. It is rational if it
    /// has `weights`, one for each pole.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidOption`] if a degree is not from 1 to 7, the knots are not clamped and ascending, the counts do
    /// not agree, a weight is not positive, or a number is not finite.
    pub fn new(
        degree: [usize; 2],
        knots: [Vec<f64>; 2],
        poles: Vec<[f64; 3]>,
        weights: Option<Vec<f64>>,
    ) -> Result<Self> {
        let surface = Self { degree, knots, poles, weights };
        check_surface(&surface).map_err(Error::InvalidOption).map(|()| surface)
    }

    /// The poles on the first and the last border across direction `k`, in pairs.
    fn borders(&self, k: usize) -> Vec<[usize; 2]> {
        let [rows, columns] = self.net();
        match k {
            0 => (0..columns).map(|j| [j, (rows - 1) * columns + j]).collect(),
            _ => (0..rows).map(|i| [i * columns, (i + 1) * columns - 1]).collect(),
        }
    }

    /// Whether the surface ends where it starts, in each direction.
    pub(crate) fn closed(&self) -> [bool; 2] {
        [0, 1].map(|k| self.borders(k).iter().all(|&[first, last]| self.poles[first] == self.poles[last]))
    }

    /// Takes the rounding out of seams along the `periodic` directions, and with `capped` out of both ends of `u`.
    pub(crate) fn close(&mut self, periodic: [bool; 2], capped: bool) {
        let ends = self.borders(0);
        let caps = ends.iter().flat_map(|&[first, last]| [[ends[0][0], first], [ends[0][1], last]]).filter(|_| capped);
        let seams: Vec<_> = (0..2).filter(|&k| periodic[k]).flat_map(|k| self.borders(k)).collect();
        for [from, to] in caps.chain(seams) {
            self.poles[to] = self.poles[from];
            if let Some(weights) = &mut self.weights {
                weights[to] = weights[from];
            }
        }
    }
}
