//! A member of a space, held as one polynomial a cell for fast evaluation.

use std::f64::consts::SQRT_2;
use std::sync::Arc;

use scanspline_core::MAX_ORDER;

use super::axis::{Axis, Span};
use super::lanes::{Lane, narrow, vectorised, widen};
use super::space::Space;
use crate::parallel;
use crate::vector::{Uv, Xyz, add_scaled, cross, dot, norm, scale, unit};
use crate::{Result, Surface};

/// A point of a surface and its derivatives in a cell's local coordinates.
pub(super) struct Jet {
    pub point: Xyz,
    pub first: [Xyz; 2],
    /// In uu, uv and vv.
    pub second: [Xyz; 3],
}

impl Jet {
    /// The normal, at any length.
    #[inline(always)]
    pub fn normal(&self) -> Xyz {
        cross(self.first[0], self.first[1])
    }
}

/// A polynomial spline surface.
#[derive(Clone, Debug)]
pub(crate) struct Spline {
    pub space: Arc<Space>,
    pub poles: Vec<Xyz>,
    /// For each cell, the coefficients of x^i y^j, row by row.
    cells: Vec<Lane>,
}

impl Spline {
    pub fn new(space: Arc<Space>, poles: Vec<Xyz>) -> Self {
        const RUN: usize = 256;
        let [p, q] = space.order();
        let mut cells = vec![[0.0; 4]; space.cell_count() * p * q];
        let convert = |cell: usize, out: &mut [Lane]| {
            let [u, v] = space.spans(cell);
            let mut local = space.functions(cell).map(|function| widen(poles[function]));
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

    /// The same surface as `surface`, which must have no weights.
    pub fn from_surface(surface: &Surface) -> Result<Self> {
        let axis = |k: usize| Axis::with_knots(surface.degree[k], surface.knots[k].clone());
        Ok(Self::new(Arc::new(Space { axes: [axis(0)?, axis(1)?] }), surface.poles.clone()))
    }

    pub fn to_surface(&self) -> Surface {
        let axes = self.space.axes.each_ref();
        Surface {
            degree: axes.map(|axis| axis.degree),
            knots: axes.map(|axis| axis.knots.clone()),
            poles: self.poles.clone(),
            weights: None,
        }
    }

    pub fn point(&self, uv: Uv) -> Xyz {
        self.jet(self.space.order(), uv).0.point
    }

    /// The points at many parameters.
    pub fn points(&self, uv: &[Uv]) -> Vec<Xyz> {
        let mut points = vec![[0.0; 3]; uv.len()];
        parallel::for_each(points.chunks_mut(4096).zip(uv.chunks(4096)), |(points, uv)| {
            vectorised!(self.space.order(), |order| {
                for (point, &uv) in points.iter_mut().zip(uv) {
                    *point = self.jet(order, uv).0.point;
                }
            });
        });
        points
    }

    /// The size of the second derivatives along the normal, as the thin-plate energy counts them.
    pub(super) fn bending(&self, uv: Uv) -> f64 {
        let (jet, spans) = self.jet(self.space.order(), uv);
        let (normal, [u, v]) = (unit(jet.normal()), spans.map(|span| span.inverse_width));
        let [uu, uv, vv] = jet.second.map(|second| dot(second, normal));
        norm([uu * u * u, SQRT_2 * uv * u * v, vv * v * v])
    }

    /// The jet at `uv` and the sides of its cell. `order` is the space's, passed in so that it can be a constant.
    #[inline(always)]
    pub(super) fn jet(&self, order: [usize; 2], uv: Uv) -> (Jet, [&Span; 2]) {
        let (cell, spans) = self.space.locate(uv);
        (self.jet_in(order, cell, [spans[0].local(uv[0]), spans[1].local(uv[1])]), spans)
    }

    /// Horner's rule in y and then x, carrying the first derivatives and half the second ones along.
    #[inline(always)]
    pub(super) fn jet_in(&self, [p, q]: [usize; 2], cell: usize, [x, y]: Uv) -> Jet {
        let cell = &self.cells[cell * p * q..][..p * q];
        let [mut s, mut su, mut suu, mut sv, mut suv, mut svv] = [[0.0; 4]; 6];
        for i in (0..p).rev() {
            let row = &cell[i * q..][..q];
            let (mut r, mut rv, mut rvv) = (add_scaled(row[q - 2], row[q - 1], y), row[q - 1], [0.0; 4]);
            for j in (0..q - 2).rev() {
                rvv = if j == q - 3 { rv } else { add_scaled(rv, rvv, y) };
                rv = add_scaled(r, rv, y);
                r = add_scaled(row[j], r, y);
            }
            if i == p - 1 {
                (s, sv, svv) = (r, rv, rvv);
            } else {
                (suu, su, s) = (add_scaled(su, suu, x), add_scaled(s, su, x), add_scaled(r, s, x));
                (suv, sv, svv) = (add_scaled(sv, suv, x), add_scaled(rv, sv, x), add_scaled(rvv, svv, x));
            }
        }
        Jet {
            point: narrow(s),
            first: [narrow(su), narrow(sv)],
            second: [narrow(scale(suu, 2.0)), narrow(suv), narrow(scale(svv, 2.0))],
        }
    }
}
