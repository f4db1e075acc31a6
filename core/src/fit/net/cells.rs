//! A net as one polynomial a cell, and its evaluation.

use super::NetShape;
use super::lanes::{Lanes, Quad};
use super::shape::MOST_ORDER;

/// A point of the surface, then its derivatives in s, t, ss, st and tt.
pub(super) type Jet<L> = [[L; 3]; 6];

/// `Σ terms[i * step] * factors[i * factor_step]` over `count` terms.
#[inline(always)]
pub(super) fn combine<L: Lanes>(
    lanes: L,
    count: usize,
    (terms, step): (&[Quad], usize),
    (factors, factor_step): (&[f64], usize),
) -> Quad {
    let mut sum = lanes.like(0.0);
    for i in 0..count {
        sum = lanes.load(terms[i * step]).mul_add(lanes.like(factors[i * factor_step]), sum);
    }
    sum.store()
}

/// Gives each cell its coefficients of `x^a y^b`, row by row.
#[inline(always)]
pub(super) fn convert<L: Lanes>(lanes: L, shape: &NetShape, tables: &[f64], poles: &[Quad], cells: &mut [Quad]) {
    let ([p, q], columns) = (shape.order, shape.spans()[1]);
    for (cell, coefficients) in cells.chunks_exact_mut(p * q).enumerate() {
        let (i, j) = (cell / columns, cell % columns);
        let (u, v) = (shape.span(tables, 0, i), shape.span(tables, 1, j));
        for b in 0..q {
            let mut rows = [[0.0; 4]; MOST_ORDER];
            for (k, row) in rows[..p].iter_mut().enumerate() {
                *row = combine(lanes, q, (&poles[(i + k) * shape.count[1] + j..], 1), (&v.powers[b..], q));
            }
            for a in 0..p {
                coefficients[a * q + b] = combine(lanes, p, (&rows, 1), (&u.powers[a..], p));
            }
        }
    }
}

/// Horner's rule in y and then in x, carrying the first derivatives and half the second ones along.
#[inline(always)]
pub(super) fn jet_in<L: Lanes>([p, q]: [usize; 2], cell: &[Quad], x: L, y: L) -> Jet<L> {
    let (cell, zero) = (&cell[..p * q], x.like(0.0));
    let mut jet = [[zero; 3]; 6];
    for k in 0..3 {
        let [mut s, mut su, mut sv, mut suu, mut suv, mut svv] = [zero; 6];
        for i in (0..p).rev() {
            let row = &cell[i * q..][..q];
            let mut rv = x.like(row[q - 1][k]);
            let (mut r, mut rvv) = (rv.mul_add(y, x.like(row[q - 2][k])), zero);
            for j in (0..q - 2).rev() {
                rvv = if j == q - 3 { rv } else { rvv.mul_add(y, rv) };
                (rv, r) = (rv.mul_add(y, r), r.mul_add(y, x.like(row[j][k])));
            }
            if i == p - 1 {
                (s, sv, svv) = (r, rv, rvv);
                continue;
            }
            (suu, su, suv) =
                if i == p - 2 { (zero, s, sv) } else { (suu.mul_add(x, su), su.mul_add(x, s), suv.mul_add(x, sv)) };
            (s, sv, svv) = (s.mul_add(x, r), sv.mul_add(x, rv), svv.mul_add(x, rvv));
        }
        for (part, value) in jet.iter_mut().zip([s, su, sv, suu + suu, suv, svv + svv]) {
            part[k] = value;
        }
    }
    jet
}

/// The jet at each lane's place. `order` is the shape's, passed in so that it can be a constant.
#[inline(always)]
pub(super) fn jet<L: Lanes>(shape: &NetShape, order: [usize; 2], cells: &[Quad], [s, t]: [L; 2]) -> Jet<L> {
    if shape.cells() == 1 {
        return jet_in(order, cells, s - s.like(0.5), t - s.like(0.5));
    }
    let (places, mut homes, mut middles) = ([s.store(), t.store()], [0.0; 4], [[0.0; 4]; 2]);
    for lane in 0..4 {
        let [i, j] = shape.locate(places[0][lane], places[1][lane]);
        homes[lane] = f64::from((i * shape.spans()[1] + j) as u32);
        (middles[0][lane], middles[1][lane]) = (f64::from(i as u32) + 0.5, f64::from(j as u32) + 0.5);
    }
    let (x, y) = (s - s.load(middles[0]), t - s.load(middles[1]));
    // Neighbours in the list mostly share a cell, so one turn of this loop is the rule.
    let (mut jet, mut open) = ([[s; 3]; 6], 15_u32);
    while open != 0 {
        let home = homes[open.trailing_zeros() as usize % 4];
        let here = s.load(homes).less(s.like(home + 0.5)).and(s.like(home - 0.5).less(s.load(homes)));
        let found = jet_in(order, &cells[home as u32 as usize * order[0] * order[1]..], x, y);
        for (part, &value) in jet.as_flattened_mut().iter_mut().zip(found.as_flattened()) {
            *part = here.pick(value, *part);
        }
        open &= !here.bits();
    }
    jet
}
