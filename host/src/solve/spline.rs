//! A member of a space, held as one polynomial a cell for fast evaluation.

use std::f64::consts::SQRT_2;
use std::sync::Arc;

use scanspline_core::MAX_ORDER;

use super::axis::Span;
use super::lanes::{Lane, Number, minus, narrow, times, widen};
use super::space::Space;
use crate::parallel;
use crate::vector::{Uv, Xyz, add_scaled, dot, norm, unit};

/// A point of a surface and its derivatives in a cell's local coordinates.
pub(super) struct Jet<T = f64> {
    pub point: [T; 3],
    pub first: [[T; 3]; 2],
    /// In uu, uv and vv.
    pub second: [[T; 3]; 3],
}

impl<T: Number> Jet<T> {
    /// The normal, at any length.
    #[inline(always)]
    pub fn normal(&self) -> [T; 3] {
        let [a, b] = self.first;
        minus([a[1] * b[2], a[2] * b[0], a[0] * b[1]], [a[2] * b[1], a[0] * b[2], a[1] * b[0]])
    }
}

/// A polynomial spline surface.
#[derive(Clone, Debug)]
pub(crate) struct Spline {
    pub space: Arc<Space>,
    pub poles: Vec<Xyz>,
    /// For each cell, the coefficients of x^i y^j, row by row.
    pub(super) cells: Vec<Lane>,
}

impl Spline {
    pub fn new(space: Arc<Space>, poles: Vec<Xyz>) -> Self {
        const RUN: usize = 256;
        let [p, q] = space.order();
        let mut cells = vec![[0.0; 4]; space.cell_count() * p * q];
        let convert = |cell: usize, out: &mut [Lane]| {
            let [u, v] = space.spans(cell);
            let mut local = [[0.0; 3]; MAX_ORDER * MAX_ORDER];
            match &space.blend {
                None => local.iter_mut().zip(space.products(cell)).for_each(|(pole, function)| *pole = poles[function]),
                Some(blend) => blend.gather(cell, &poles, &mut local),
            }
            let mut local = local.iter().copied().map(widen);
            for along_u in &u.powers[..p] {
                let mut row = [[0.0; 4]; MAX_ORDER];
                for (along_v, pole) in v.powers[..q].iter().zip(&mut local) {
                    for (sum, &power) in row[..q].iter_mut().zip(along_v) {
                        *sum = add_scaled(*sum, pole, power);
                    }
                }
                for (out, &power) in out.chunks_exact_mut(q).zip(along_u) {
                    for (sum, &term) in out.iter_mut().zip(&row) {
                        *sum = add_scaled(*sum, term, power);
                    }
                }
            }
        };
        parallel::for_each(cells.chunks_mut(RUN * p * q).enumerate(), |(run, cells)| {
            (run * RUN..).zip(cells.chunks_mut(p * q)).for_each(|(cell, out)| convert(cell, out));
        });
        Self { space, poles, cells }
    }

    pub fn point(&self, uv: Uv) -> Xyz {
        let uv = self.space.wrap(uv);
        let (cell, [u, v]) = self.space.locate(uv);
        let (order, x, y) = (self.space.order(), u.local(uv[0]), v.local(uv[1]));
        let coefficients = &self.cells[cell * order[0] * order[1]..];
        let value = |[p, q]: [usize; 2]| {
            let row = |i: usize| {
                coefficients[i * q..][..q].iter().rev().fold([0.0; 4], |sum, &term| add_scaled(term, sum, y))
            };
            (0..p).rev().fold([0.0; 4], |sum, i| add_scaled(row(i), sum, x))
        };
        narrow(if order == [4, 4] { value([4, 4]) } else { value(order) })
    }

    /// The points at many parameters.
    #[cfg(any(test, feature = "bench"))]
    pub fn points(&self, uv: &[Uv]) -> Vec<Xyz> {
        parallel::map(uv.len(), 4096, |i| self.point(uv[i]))
    }

    /// The derivatives in `u` and in `v`.
    pub fn tangents(&self, uv: Uv) -> [Xyz; 2] {
        let (jet, spans) = self.jet(uv);
        [0, 1].map(|k| times(jet.first[k], spans[k].inverse_width))
    }

    /// The size of the second derivatives along the normal, as the thin-plate energy counts them.
    pub(super) fn bending(&self, uv: Uv) -> f64 {
        let (jet, spans) = self.jet(uv);
        let (normal, [u, v]) = (unit(jet.normal()), spans.map(|span| span.inverse_width));
        let [uu, uv, vv] = jet.second.map(|second| dot(second, normal));
        norm([uu * u * u, SQRT_2 * uv * u * v, vv * v * v])
    }

    /// The jet at `uv` and the sides of its cell.
    pub(super) fn jet(&self, uv: Uv) -> (Jet, [&Span; 2]) {
        let uv = self.space.wrap(uv);
        let (cell, spans) = self.space.locate(uv);
        let local = [spans[0].local(uv[0]), spans[1].local(uv[1])];
        match self.space.order() {
            [4, 4] => (self.jet_in([4, 4], cell, local), spans),
            order => (self.jet_in(order, cell, local), spans),
        }
    }

    /// Horner's rule in y and then x, carrying the first derivatives and half the second ones along. The order is
    /// the space's, passed in so that it can be a constant.
    #[inline(always)]
    pub(super) fn jet_in<T: Number>(&self, [p, q]: [usize; 2], cell: usize, [x, y]: [T; 2]) -> Jet<T> {
        let cell = &self.cells[cell * p * q..][..p * q];
        let mut parts = [[x; 3]; 6];
        // One coordinate at a time keeps the running sums in registers.
        for k in 0..3 {
            let [mut s, mut su, mut suu, mut sv, mut suv, mut svv] = [x.like(0.0); 6];
            for i in (0..p).rev() {
                let row = &cell[i * q..][..q];
                let mut rv = x.like(row[q - 1][k]);
                let (mut r, mut rvv) = (x.like(row[q - 2][k]) + rv * y, x.like(0.0));
                for j in (0..q - 2).rev() {
                    rvv = if j == q - 3 { rv } else { rv + rvv * y };
                    (rv, r) = (r + rv * y, x.like(row[j][k]) + r * y);
                }
                if i == p - 1 {
                    (s, sv, svv) = (r, rv, rvv);
                } else if i == p - 2 {
                    (su, s, suv, sv, svv) = (s, r + s * x, sv, rv + sv * x, rvv + svv * x);
                } else {
                    (suu, su, s) = (su + suu * x, s + su * x, r + s * x);
                    (suv, sv, svv) = (sv + suv * x, rv + sv * x, rvv + svv * x);
                }
            }
            for (part, value) in parts.iter_mut().zip([s, su, sv, suu, suv, svv]) {
                part[k] = value;
            }
        }
        let ([point, su, sv, suu, suv, svv], two) = (parts, x.like(2.0));
        Jet { point, first: [su, sv], second: [times(suu, two), suv, times(svv, two)] }
    }
}
