//! Closest points, four at a time. No point's foot depends on its company.

use super::NetTask;
use super::cells::{Jet, jet};
use super::lanes::{Lanes, Quad, blend, block_sum, cross, inner, minus, plus};

/// What is known of four points at their places, in these rows.
pub(super) type Feet = [Quad; 10];
/// s and t.
pub(super) const PLACE: usize = 0;
/// The point less the surface's.
pub(super) const GAP: usize = 2;
/// The normal, at any length.
pub(super) const NORMAL: usize = 5;
pub(super) const SQUARED: usize = 8;
/// The size of the second derivatives along the normal, as the thin-plate energy counts them.
pub(super) const BENDING: usize = 9;

const MAX_STEPS: usize = 24;

/// The sum of one row over the first `points` points.
pub(super) fn total(feet: &[Feet], row: usize, points: usize) -> f64 {
    let mut threads = [[0.0; 4]; 64];
    for (k, feet) in feet[..points / 4].iter().enumerate() {
        threads[k % 64] = crate::vector::add_scaled(threads[k % 64], feet[row], 1.0);
    }
    (points / 4 * 4..points).for_each(|i| threads[i / 4 % 64][i % 4] += feet[i / 4][row][i % 4]);
    block_sum(&threads)
}

/// Newton's step for half the squared distance, within `room`. Where that is not safely convex, Gauss's.
#[inline(always)]
fn descend<L: Lanes>([_, su, sv, suu, suv, svv]: Jet<L>, gap: [L; 3], [low, high]: [[L; 2]; 2]) -> [L; 2] {
    let (e, f, g, p, q) = (inner(su, su), inner(su, sv), inner(sv, sv), inner(gap, su), inner(gap, sv));
    let (mut a, mut b, mut c) = (e - inner(gap, suu), f - inner(gap, suv), g - inner(gap, svv));
    let safe = (e.like(0.05) * e).less(a).and((e.like(0.05) * (e * g - f * f)).less(a * c - b * b));
    if safe.bits() != 15 {
        let floor = e.like(1e-12) * (e + g) + e.like(1e-150);
        (a, b, c) = (safe.pick(a, e + floor), safe.pick(b, f), safe.pick(c, g + floor));
    }
    let inverse = e.like(1.0) / (a * c - b * b);
    let (x, y) = ((c * p - b * q) * inverse, (a * q - b * p) * inverse);
    let inside = low[0].less(x).and(x.less(high[0])).and(low[1].less(y).and(y.less(high[1])));
    if inside.bits() == 15 {
        return [x, y];
    }
    let held = ((q - b * x.within(low[0], high[0])) / c).within(low[1], high[1]);
    [inside.pick(x, ((p - b * held) / a).within(low[0], high[0])), inside.pick(y, held)]
}

/// Puts into `to` the feet of the points, sought from their places in `from`. Unless `moving`, the places stay.
#[inline(always)]
pub(super) fn project<L: Lanes>(
    lanes: L,
    (task, order): (&NetTask, [usize; 2]),
    cells: &[Quad],
    columns: [&[Quad]; 4],
    (from, to): (&[Feet], &mut [Feet]),
    moving: bool,
) {
    let [zero, half, one, back] = [lanes.like(0.0), lanes.like(0.5), lanes.like(1.0), lanes.like(-1.0)];
    let ([low, high], [wide, long]) = (task.limits, task.widths);
    let (low, high) = ([lanes.like(low[0]), lanes.like(low[1])], [lanes.like(high[0]), lanes.like(high[1])]);
    let bends = [1.0 / (wide * wide), core::f64::consts::SQRT_2 / (wide * long), 1.0 / (long * long)];
    for (k, (from, to)) in from.iter().zip(to).enumerate() {
        let point = [lanes.load(columns[0][k]), lanes.load(columns[1][k]), lanes.load(columns[2][k])];
        let free = if moving { zero.less(lanes.load(columns[3][k])) } else { zero };
        let mut at = [lanes.load(from[PLACE]), lanes.load(from[PLACE + 1])];
        let (mut best, mut least, mut open) = (at, lanes.like(f64::INFINITY), zero.less(one));
        let mut kept = [zero; 10];
        for steps in 1..MAX_STEPS + 1 {
            let last = steps == MAX_STEPS;
            at = if last { best } else { at };
            let jet = jet(&task.shape, order, cells, at);
            let [surface, su, sv, suu, suv, svv] = jet;
            let gap = minus(point, surface);
            let squared = inner(gap, gap);
            let room = [
                [(low[0] - at[0]).within(back, one), (low[1] - at[1]).within(back, one)],
                [(high[0] - at[0]).within(back, one), (high[1] - at[1]).within(back, one)],
            ];
            let ([x, y], free) = (descend(jet, gap, room), if last { zero } else { free });
            let (x, y) = (free.and(x), free.and(y));
            let end = [(at[0] + x).within(low[0], high[0]), (at[1] + y).within(low[1], high[1])];

            // Taylor's series gives the end of a short step, with its distance right to one part in 10,000.
            let (linear, more_u, more_v) = (blend(su, x, sv, y), blend(suu, x, suv, y), blend(suv, x, svv, y));
            let bend = blend(more_u, half * x, more_v, half * y);
            let (left, reach) = (minus(minus(gap, linear), bend), x.mul_add(x, y * y));
            let neglected = lanes.like(1e-4).mul_add(inner(bend, bend), inner(linear, linear) * (reach * reach));
            let (remaining, worse) = (inner(left, left), least.less(squared));
            let landed = neglected.less(lanes.like(1e-8).mul_add(remaining, lanes.like(1e-32)));
            let done = if last { open } else { open.and(landed).unless(worse) };
            if done.bits() != 0 {
                let n = cross(plus(su, more_u), plus(sv, more_v));
                let mut bending = zero;
                if task.smoothing.is_none() {
                    let bends = [
                        inner(suu, n) * lanes.like(bends[0]),
                        inner(suv, n) * lanes.like(bends[1]),
                        inner(svv, n) * lanes.like(bends[2]),
                    ];
                    bending = (inner(bends, bends) / (inner(n, n) + lanes.like(1e-300))).sqrt();
                }
                let found = [end[0], end[1], left[0], left[1], left[2], n[0], n[1], n[2], remaining, bending];
                for (kept, &value) in kept.iter_mut().zip(&found) {
                    *kept = done.pick(value, *kept);
                }
                open = open.unless(done);
                if open.bits() == 0 {
                    break;
                }
            }
            // A step that went uphill is halved.
            let next = [worse.pick(half * (at[0] + best[0]), end[0]), worse.pick(half * (at[1] + best[1]), end[1])];
            (best, least) = ([worse.pick(best[0], at[0]), worse.pick(best[1], at[1])], worse.pick(least, squared));
            at = next;
        }
        for (row, kept) in to.iter_mut().zip(&kept) {
            *row = kept.store();
        }
    }
}
