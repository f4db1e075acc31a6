//! The thin-plate energy ∫ |S_uu|² + 2 |S_uv|² + |S_vv|², as a dense matrix on the poles.

use super::NetTask;
use super::cells::combine;
use super::lanes::{Lanes, Quad, block_sum};
use super::shape::MOST_POLES;

const MAX_STIFFENINGS: u8 = 8;

pub(super) struct Plate<'a> {
    pub matrix: &'a mut [f64],
    /// How often each cell has been made four times as stiff.
    pub depths: [u8; MOST_POLES],
}

impl Plate<'_> {
    pub fn build(&mut self, task: &NetTask, tables: &[f64]) {
        let (shape, [wide, long]) = (&task.shape, task.widths);
        let ([p, q], step) = (shape.order, shape.count[1]);
        let scales = [long / (wide * wide * wide), 2.0 / (wide * long), wide / (long * long * long)];
        self.matrix.fill(0.0);
        for cell in 0..shape.cells() {
            let (row, column) = (cell / shape.spans()[1], cell % shape.spans()[1]);
            let (u, v) = (shape.span(tables, 0, row).integrals, shape.span(tables, 1, column).integrals);
            let stiffness = f64::from(1 << (2 * self.depths[cell]));
            for (i, k) in (0..p).flat_map(|i| (0..p).map(move |k| (i, k))) {
                let along = [0, 1, 2].map(|d| scales[d] * u[((2 - d) * p + i) * p + k]);
                for j in 0..q {
                    let start = ((row + i) * step + column + j) * shape.poles() + (row + k) * step + column;
                    for (l, entry) in self.matrix[start..][..q].iter_mut().enumerate() {
                        let term = |d: usize| along[d] * v[(d * q + j) * q + l];
                        *entry += stiffness * (term(0) + term(1) + term(2));
                    }
                }
            }
        }
    }

    /// Stiffens the cells whose bits are set. Returns whether any could be made stiffer.
    pub fn stiffen(&mut self, cells: u64, task: &NetTask, tables: &[f64]) -> bool {
        let before = self.depths;
        for (cell, depth) in self.depths.iter_mut().enumerate() {
            *depth = MAX_STIFFENINGS.min(*depth + (cells >> cell & 1) as u8);
        }
        let raised = before != self.depths;
        if raised {
            self.build(task, tables);
        }
        raised
    }

    /// Half the energy's gradient in pole `f`.
    #[inline(always)]
    pub fn force<L: Lanes>(&self, lanes: L, poles: &[Quad], f: usize) -> Quad {
        combine(lanes, poles.len(), (poles, 1), (&self.matrix[f..], poles.len()))
    }

    #[inline(always)]
    pub fn energy<L: Lanes>(&self, lanes: L, poles: &[Quad]) -> f64 {
        let mut threads = [[0.0; 4]; 64];
        for (f, &pole) in poles.iter().enumerate() {
            let terms = (lanes.load(self.force(lanes, poles, f)) * lanes.load(pole)).store();
            threads.as_flattened_mut()[3 * f..][..3].copy_from_slice(&terms[..3]);
        }
        crate::Real::max(block_sum(&threads), 0.0)
    }
}
