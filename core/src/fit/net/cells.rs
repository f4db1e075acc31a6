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

/// Horner's rule on `terms`, highest last: the value, the slope and half the second derivative.
#[inline(always)]
fn horner<L: Lanes>(terms: &[Quad], k: usize, y: L) -> [L; 3] {
    let last = terms.len() - 1;
    let mut slope = y.like(terms[last][k]);
    let (mut value, mut bend) = (slope.mul_add(y, y.like(terms[last - 1][k])), y.like(0.0));
    for j in 2..terms.len() {
        bend = if j == 2 { slope } else { bend.mul_add(y, slope) };
        (slope, value) = (slope.mul_add(y, value), value.mul_add(y, y.like(terms[last - j][k])));
    }
    [value, slope, bend]
}

/// One more step of the same rule in x, for all six parts of a jet.
#[inline(always)]
fn advance<L: Lanes>([s, su, sv, suu, suv, svv]: [L; 6], [r, rv, rvv]: [L; 3], x: L) -> [L; 6] {
    [s.mul_add(x, r), su.mul_add(x, s), sv.mul_add(x, rv), suu.mul_add(x, su), suv.mul_add(x, sv), svv.mul_add(x, rvv)]
}

/// Coordinate `k` of the jet.
#[inline(always)]
pub(super) fn coordinate<L: Lanes>([p, q]: [usize; 2], cell: &[Quad], k: usize, x: L, y: L) -> [L; 6] {
    let ([s, sv, svv], [r, rv, rvv]) =
        (horner(&cell[(p - 1) * q..][..q], k, y), horner(&cell[(p - 2) * q..][..q], k, y));
    let mut jet = [s.mul_add(x, r), s, sv.mul_add(x, rv), x.like(0.0), sv, svv.mul_add(x, rvv)];
    if p == 4 {
        // The compiler does not unroll the loop by itself.
        jet = advance(advance(jet, horner(&cell[q..][..q], k, y), x), horner(&cell[..q], k, y), x);
    } else {
        for i in (0..p - 2).rev() {
            jet = advance(jet, horner(&cell[i * q..][..q], k, y), x);
        }
    }
    let [s, su, sv, suu, suv, svv] = jet;
    [s, su, sv, suu + suu, suv, svv + svv]
}

/// The jet of one cell's polynomial. One coordinate at a time keeps the running sums in registers.
#[inline(always)]
pub(super) fn jet_in<L: Lanes>(order: [usize; 2], cell: &[Quad], x: L, y: L) -> Jet<L> {
    let cell = &cell[..order[0] * order[1]];
    let (a, b, c) =
        (coordinate(order, cell, 0, x, y), coordinate(order, cell, 1, x, y), coordinate(order, cell, 2, x, y));
    let mut jet = [[x; 3]; 6];
    for part in 0..6 {
        jet[part] = [a[part], b[part], c[part]];
    }
    jet
}

/// The jet at each lane's place. `order` is the shape's, passed in so that it can be a constant.
#[inline(always)]
pub(super) fn jet<L: Lanes>(shape: &NetShape, order: [usize; 2], cells: &[Quad], [s, t]: [L; 2]) -> Jet<L> {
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
