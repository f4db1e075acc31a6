//! A spline space, seen as cells and the functions that live on each.

use super::axis::{Axis, Span};
use crate::vector::Uv;

/// The tensor product of two bases. Function `(i, j)` has the index `i * count_v + j`.
#[derive(Clone, Debug)]
pub(crate) struct Space {
    pub axes: [Axis; 2],
}

impl Space {
    /// The number of functions.
    pub fn size(&self) -> usize {
        self.axes[0].count() * self.axes[1].count()
    }

    /// One more than the degree, in each direction.
    #[inline(always)]
    pub fn order(&self) -> [usize; 2] {
        [self.axes[0].degree + 1, self.axes[1].degree + 1]
    }

    /// The lowest and highest parameters.
    pub fn domain(&self) -> [Uv; 2] {
        let [u, v] = self.axes.each_ref().map(Axis::domain);
        [[u[0], v[0]], [u[1], v[1]]]
    }

    pub fn cell_count(&self) -> usize {
        self.axes[0].spans.len() * self.axes[1].spans.len()
    }

    /// The cell that holds `uv`, or the nearest one, and its sides.
    #[inline(always)]
    pub fn locate(&self, uv: Uv) -> (usize, [&Span; 2]) {
        let [u, v] = &self.axes;
        let (i, j) = (u.locate(uv[0]), v.locate(uv[1]));
        (i * v.spans.len() + j, [&u.spans[i], &v.spans[j]])
    }

    /// The sides of a cell.
    #[inline(always)]
    pub fn spans(&self, cell: usize) -> [&Span; 2] {
        let [u, v] = &self.axes;
        [&u.spans[cell / v.spans.len()], &v.spans[cell % v.spans.len()]]
    }

    /// The functions on a cell, ascending: the products of its sides' functions, row by row.
    pub fn functions(&self, cell: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        let ([u, v], [p, q], row) = (self.spans(cell).map(|span| span.first), self.order(), self.axes[1].count());
        (u..u + p).flat_map(move |i| i * row + v..i * row + v + q)
    }
}
