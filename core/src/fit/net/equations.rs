//! The normal equations, from the weighted moments of `x^a y^b` over each cell's points.
//!
//! A gap r counts as rᵀ W r with W = (1 - μ) n nᵀ + μ I. A damping μ of 1 gives the plain distance.

use super::NetShape;
use super::cells::combine;
use super::cholesky::Band;
use super::feet::{Feet, GAP, NORMAL, PLACE};
use super::lanes::{Lanes, Quad, blend, inner};
use super::shape::{MOST_ORDER, MOST_POLES, MOST_POWERS};

/// The groups of four points that are summed while they are in the nearest cache.
pub(super) const TILE: usize = 36;
/// A tile has rows for x⁰ to x³, the powers of y, the six entries of W, and W r.
pub(super) type Row = [Quad; TILE];
const POWERS: [usize; 2] = [0, 4];
const WEIGHTS: usize = POWERS[1] + MOST_POWERS;
const LOADS: usize = WEIGHTS + 6;
pub(super) const ROWS: usize = LOADS + 3;
/// Running sums for the moments and for the loads.
pub(super) const SUMS: usize = 6 * MOST_POWERS * MOST_POWERS + 3 * MOST_ORDER * MOST_ORDER;

/// The scratch memory of an assembly.
pub(super) struct Assembly<'a> {
    pub members: &'a mut [u32],
    pub tile: &'a mut [Row; ROWS],
    pub sums: &'a mut [Quad],
    /// Two for each moment, then one for each load.
    pub totals: &'a mut [Quad],
}

/// Lists the points cell by cell, in ascending order. Returns where each cell's start.
fn group(shape: &NetShape, feet: &[Feet], members: &mut [u32]) -> [usize; MOST_POLES + 2] {
    let mut starts = [0; MOST_POLES + 2];
    if shape.cells() == 1 {
        members.iter_mut().zip(0..).for_each(|(member, i)| *member = i);
        starts[1] = members.len();
        return starts;
    }
    let home = |k: usize| {
        let [i, j] = shape.locate(feet[k / 4][PLACE][k % 4], feet[k / 4][PLACE + 1][k % 4]);
        i * shape.spans()[1] + j
    };
    (0..members.len()).for_each(|k| starts[home(k) + 2] += 1);
    (2..starts.len()).for_each(|cell| starts[cell] += starts[cell - 1]);
    for k in 0..members.len() {
        let next = &mut starts[home(k) + 1];
        members[*next] = k as u32;
        *next += 1;
    }
    starts
}

/// Stages up to four `members` of the cell whose middle is given.
#[inline(always)]
fn stage<L: Lanes>(
    lanes: L,
    (powers, middle, damping): ([usize; 2], [f64; 2], f64),
    (feet, free): (&[Feet], &[Quad]),
    members: &[u32],
    (tile, slot): (&mut [Row; ROWS], usize),
) {
    let (first, zero, one) = (members[0] as usize, lanes.like(0.0), lanes.like(1.0));
    let mut gathered;
    let (feet, free, present) = if members.len() == 4 && first.is_multiple_of(4) && members[3] == members[0] + 3 {
        (&feet[first / 4], free[first / 4], [1.0; 4])
    } else {
        gathered = ([[0.0; 4]; 10], [0.0; 4], [0.0; 4]);
        for (lane, &member) in members.iter().take(4).enumerate() {
            let (k, from) = (member as usize / 4, member as usize % 4);
            for (row, source) in gathered.0[..NORMAL + 3].iter_mut().zip(&feet[k]) {
                row[lane] = source[from];
            }
            (gathered.1[lane], gathered.2[lane]) = (free[k][from], 1.0);
        }
        (&gathered.0, gathered.1, gathered.2)
    };
    for axis in 0..2 {
        let (x, mut power) = (lanes.load(feet[PLACE + axis]) - lanes.like(middle[axis]), one);
        for row in &mut tile[POWERS[axis]..][..[4, powers[1]][axis]] {
            (row[slot], power) = (power.store(), power * x);
        }
    }
    let gap = [lanes.load(feet[GAP]), lanes.load(feet[GAP + 1]), lanes.load(feet[GAP + 2])];
    let n = [lanes.load(feet[NORMAL]), lanes.load(feet[NORMAL + 1]), lanes.load(feet[NORMAL + 2])];
    let (length, along, whole) = (inner(n, n), inner(n, gap), inner(gap, gap));
    // A gap that leans off the normal belongs to a point on the border, which cannot slide after the surface.
    let leans = ((lanes.like(0.01) * whole + lanes.like(1e-26)) * length).less(whole * length - along * along);
    let slides = zero.less(lanes.load(free)).and(lanes.like(1e-200).less(length)).unless(leans);
    let share = slides.and(lanes.like(1.0 - damping) / length);
    let (even, m) = (slides.pick(lanes.like(damping), lanes.load(present)), [n[0] * share, n[1] * share, n[2] * share]);
    let load = blend(m, along, gap, even);
    for k in 0..3 {
        tile[WEIGHTS + k][slot] = m[k].mul_add(n[k], even).store();
        tile[WEIGHTS + 3 + k][slot] = (m[k / 2] * n[k.min(1) + 1]).store();
        tile[LOADS + k][slot] = load[k].store();
    }
}

/// Adds to `sums` the products of row `weight` with `x^a y^b`, for each `a` below `R`.
///
/// Every third product is made in full and serves the two above it, so that only x, x² and x³ are loaded.
#[inline(always)]
fn accumulate<L: Lanes, const R: usize>(
    lanes: L,
    (tile, slots): (&[Row; ROWS], usize),
    rows: [usize; 2],
    sums: &mut [Quad],
) {
    let (mut running, weights, ys) = ([lanes; R], &tile[rows[0]], &tile[POWERS[1] + rows[1]]);
    for (running, &sum) in running.iter_mut().zip(&sums[..R]) {
        *running = lanes.load(sum);
    }
    for slot in 0..slots.min(TILE) {
        let mut term = lanes.load(weights[slot]) * lanes.load(ys[slot]);
        for (a, sum) in running.iter_mut().enumerate() {
            if a > 0 && a % 3 == 0 {
                term = term * lanes.load(tile[3][slot]);
            }
            *sum = if a % 3 == 0 { *sum + term } else { term.mul_add(lanes.load(tile[a % 3][slot]), *sum) };
        }
    }
    for (sum, running) in sums.iter_mut().zip(&running) {
        *sum = running.store();
    }
}

/// The same for the `count` rows from `first`, and every power of y. Each has `size[0]` sums in turn.
#[inline(always)]
fn accumulate_all<L: Lanes>(
    lanes: L,
    tile: (&[Row; ROWS], usize),
    size: [usize; 2],
    [first, count]: [usize; 2],
    sums: &mut [Quad],
) {
    let mut sums = sums.chunks_exact_mut(size[0]);
    for weight in first..first + count {
        for (b, sums) in (0..size[1]).zip(&mut sums) {
            macro_rules! by_size {
                ($($rows:literal)+) => {
                    match size[0] {
                        $($rows => accumulate::<L, $rows>(lanes, tile, [weight, b], sums),)+
                        _ => accumulate::<L, MOST_POWERS>(lanes, tile, [weight, b], sums),
                    }
                };
            }
            by_size!(2 3 4 5 6 7 9);
        }
    }
}

#[inline(always)]
fn across([a, b, c, d]: Quad) -> f64 {
    (a + c) + (b + d)
}

impl Assembly<'_> {
    /// Adds the points' equations for a change of the poles. Unknown `3 f + k` is coordinate `k` of pole `f`.
    #[inline(always)]
    pub fn add<L: Lanes>(
        &mut self,
        lanes: L,
        (shape, tables): (&NetShape, &[f64]),
        points: (&[Feet], &[Quad]),
        damping: f64,
        (matrix, side): (&mut Band, &mut [f64]),
    ) {
        let (starts, [p, q]) = (group(shape, points.0, self.members), shape.order);
        let powers @ [rows, columns] = [2 * p - 1, 2 * q - 1];
        // The plain distance has W = I.
        let entries = if damping == 1.0 { 1 } else { 6 };
        for cell in (0..shape.cells()).filter(|&cell| starts[cell] < starts[cell + 1]) {
            let (row, column) = (cell / shape.spans()[1], cell % shape.spans()[1]);
            let (moments, loads) = self.sums.split_at_mut(6 * rows * columns);
            let loads = &mut loads[..3 * p * q];
            moments.fill([0.0; 4]);
            loads.fill([0.0; 4]);
            for members in self.members[starts[cell]..starts[cell + 1]].chunks(4 * TILE) {
                for (slot, members) in members.chunks(4).enumerate() {
                    stage(
                        lanes,
                        (powers, [row as f64 + 0.5, column as f64 + 0.5], damping),
                        points,
                        members,
                        (self.tile, slot),
                    );
                }
                let tile = (&*self.tile, members.len().div_ceil(4));
                for (size, rows, sums) in
                    [(powers, [WEIGHTS, entries], &mut *moments), ([p, q], [LOADS, 3], &mut *loads)]
                {
                    accumulate_all(lanes, tile, size, rows, sums);
                }
            }
            let (totals, pulls) = self.totals.split_at_mut(2 * rows * columns);
            for a in 0..rows {
                for b in 0..columns {
                    let sum = |w: usize| across(moments[(w * columns + b) * rows + a]);
                    let diagonal = if entries == 1 { [sum(0); 3] } else { [sum(0), sum(1), sum(2)] };
                    totals[2 * (a * columns + b)] = [diagonal[0], diagonal[1], diagonal[2], 0.0];
                    totals[2 * (a * columns + b) + 1] = [sum(3), sum(4), sum(5), 0.0];
                    if a < p && b < q {
                        let sum = |k: usize| across(loads[(k * q + b) * p + a]);
                        pulls[a * q + b] = [sum(0), sum(1), sum(2), 0.0];
                    }
                }
            }
            spread(lanes, (shape, tables), [row, column], (totals, pulls), (matrix, side));
        }
    }
}

/// Turns a cell's moments into its pairs of functions, first along t and then along s.
#[inline(always)]
fn spread<L: Lanes>(
    lanes: L,
    (shape, tables): (&NetShape, &[f64]),
    [row, column]: [usize; 2],
    (moments, loads): (&[Quad], &[Quad]),
    (matrix, side): (&mut Band, &mut [f64]),
) {
    let ([p, q], u, v) = (shape.order, shape.span(tables, 0, row), shape.span(tables, 1, column));
    let (rows, columns, first) = (2 * p - 1, 2 * q - 1, row * shape.count[1] + column);
    let mut partial = [[0.0; 4]; 2 * MOST_POWERS];
    for j in 0..q {
        for l in 0..q {
            for (at, partial) in partial[..2 * rows].iter_mut().enumerate() {
                let terms = &moments[at / 2 * 2 * columns + at % 2..];
                *partial = combine(lanes, columns, (terms, 2), (&v.products[(j * q + l) * columns..], 1));
            }
            for i in 0..p {
                for k in i + usize::from(l < j)..p {
                    let factors = (&u.products[(i * p + k) * rows..], 1);
                    let [xx, yy, zz, _] = combine(lanes, rows, (&partial, 2), factors);
                    let [xy, xz, yz, _] = combine(lanes, rows, (&partial[1..], 2), factors);
                    let (f, g) = (3 * (first + i * shape.count[1] + j), 3 * (first + k * shape.count[1] + l));
                    for (c, block) in [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]].iter().enumerate() {
                        for (r, entry) in block.iter().enumerate() {
                            if g + r >= f + c {
                                *matrix.at(g + r, f + c) += entry;
                            }
                        }
                    }
                }
            }
        }
        for (a, partial) in partial[..p].iter_mut().enumerate() {
            *partial = combine(lanes, q, (&loads[a * q..], 1), (&v.powers[j * q..], 1));
        }
        for i in 0..p {
            let load = combine(lanes, p, (&partial, 1), (&u.powers[i * p..], 1));
            let side = &mut side[3 * (first + i * shape.count[1] + j)..][..3];
            side.iter_mut().zip(load).for_each(|(sum, load)| *sum += load);
        }
    }
}
