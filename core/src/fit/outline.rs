//! Smooth sides that enclose points in a plane. A side is an offset from its chord, so it may be concave but cannot loop.

use super::MAX_POLES;
use super::border::{bend, factors, greville, value};
use super::corners::area;
use super::linear::Normal;
use super::patch::ENDS;
use crate::vector::{add_scaled, dot, scale, sub};
use crate::{Error, Real};

type Point = [f32; 2];

/// The outermost point is kept for at most this many stretches of a side.
const STRETCHES: usize = 96;
/// So many stretches together hold enough points for their outermost to be near the edge.
const GROUP: usize = 3;

/// Raises the `poles` from `free.start` to `free.end`, to at most `ceiling`, until the spline passes over `[t, height]`.
/// No pole falls, so what was enclosed before stays so.
pub(super) fn enclose(poles: &mut [f32], free: core::ops::Range<usize>, ceiling: f32, [t, height]: Point) {
    let span = super::border::span_of(poles.len() - 3, t);
    if poles[span..span + 4].iter().all(|&pole| pole >= height) {
        return;
    }
    let (excess, (first, factors)) = (height - value(poles, t), factors(poles.len(), t));
    let movable = || (first..).zip(factors).filter(|(pole, _)| free.contains(pole));
    // Next to a fixed end a pole has little effect, and is not sent far out for it.
    let effect = Real::max(movable().map(|(_, factor)| factor * factor).sum(), 0.02);
    if excess > 0.0 {
        for (pole, factor) in movable() {
            poles[pole] = Real::max(Real::min(poles[pole] + excess * factor / effect, ceiling), poles[pole]);
        }
    }
}

/// The straight line between two corners, with a vector as long that points outwards.
#[derive(Clone, Copy)]
struct Chord {
    start: Point,
    along: Point,
    out: Point,
}

impl Chord {
    fn new(corners: &[Point; 4], side: usize) -> Self {
        let ([a, b, c, d], [start, end]) = (*corners, ENDS[side].map(|corner| corners[corner]));
        let (along, anticlockwise) = (sub(end, start), area(a, b, c) + area(a, c, d) > 0.0);
        Self { start, along, out: scale([along[1], -along[0]], if anticlockwise == (side < 2) { 1.0 } else { -1.0 }) }
    }

    /// The parameter and the offset of each point that lies over or under the chord.
    fn view<T: Real>(self, points: &[[T; 2]]) -> impl Iterator<Item = Point> {
        let [along, out] = [self.along, self.out].map(|axis| scale(axis, 1.0 / dot(axis, axis)));
        let offsets = points.iter().map(move |point| sub([point[0].to_f32(), point[1].to_f32()], self.start));
        offsets.map(move |offset| [dot(offset, along), dot(offset, out)]).filter(|[t, _]| (0.0..=1.0).contains(t))
    }

    /// Fits `offsets` like a stiff band laid round the outermost points; with `pinned`, from corner to corner.
    #[inline(never)]
    fn drape<T: Real>(self, points: &[[T; 2]], offsets: &mut [f32], pinned: bool) -> Result<(), Error> {
        let (count, groups) = (offsets.len(), (points.len().isqrt() / 3).clamp(2, STRETCHES / GROUP));
        let (mut tops, mut deepest) = ([[0.0, f32::NEG_INFINITY]; STRETCHES], 0.0_f32);
        let tops = &mut tops[..groups * GROUP];
        for point in self.view(points) {
            let top = &mut tops[super::border::span_of(tops.len(), point[0])];
            if point[1] > top[1] {
                *top = point;
            }
            deepest = Real::min(point[1], deepest);
        }
        // The outermost point of a group draws the band in, but never so far that it could meet the opposite side.
        let mut weights = [0.0_f32; STRETCHES];
        for (tops, weights) in tops.chunks_mut(GROUP).zip(weights.chunks_mut(GROUP)) {
            let best = (1..GROUP).fold(0, |best, i| if tops[i][1] > tops[best][1] { i } else { best });
            if tops[best][1].is_finite() {
                (tops[best][1], weights[best]) = (Real::max(tops[best][1], 0.35 * deepest), 1.0);
            }
        }
        // The same stiffness for a shape, however many spans and groups describe it.
        let stiffness = 0.02 + 2e-3 * ((count - 3).pow(3)) as f32 / groups as f32;
        let (mut entries, mut sides) = ([0.0; 4 * MAX_POLES], [[0.0]; MAX_POLES]);
        for _ in 0..5 {
            let mut system = Normal::new(&mut entries, &mut sides[..count], 4)?;
            for (&[t, offset], &weight) in tops.iter().zip(&weights).filter(|&(_, &weight)| weight > 0.0) {
                let (first, factors) = factors(count, t);
                system.observe(first, &factors, [offset], weight);
            }
            (1..count - 1).for_each(|pole| system.observe(pole - 1, &bend(count, pole), [0.0], stiffness));
            for end in [0, count - 1] {
                if pinned { system.pin(end) } else { system.observe(end, &[1.0], [0.0], 0.3) }
            }
            system.solve()?;
            offsets.copy_from_slice(system.sides.as_flattened());
            // Points that are left outside push harder in the next pass.
            for (&[t, offset], weight) in tops.iter().zip(&mut weights) {
                if offset > value(offsets, t) {
                    *weight = 2.5 * *weight + 1.0;
                }
            }
        }
        let free = if pinned { 1..count - 1 } else { 0..count };
        self.view(points).for_each(|point| enclose(offsets, free.clone(), f32::INFINITY, point));
        Ok(())
    }

    fn pole(self, offsets: &[f32], index: usize) -> Point {
        add_scaled(add_scaled(self.start, self.along, greville(offsets.len(), index)), self.out, offsets[index])
    }
}

/// Moves the `corners` out to where their sides would meet, since the outermost point of a sampled corner lies inside
/// it. `counts` has the poles of each side, or less than 4 for a side that is not fitted.
pub(super) fn sharpen<T: Real>(points: &[[T; 2]], corners: &mut [Point; 4], counts: [usize; 4]) -> Result<(), Error> {
    // Each side asks that the corner move onto its tangent. Two sides in line leave the corner free to slide, hence
    // the small diagonal.
    let mut sums = [[0.02, 0.0, 0.02, 0.0, 0.0]; 4];
    for (side, count) in counts.into_iter().enumerate().filter(|&(_, count)| count >= 4) {
        let (chord, offsets) = (Chord::new(corners, side), &mut [0.0; MAX_POLES][..count]);
        chord.drape(points, offsets, false)?;
        for (corner, [end, inner]) in ENDS[side].into_iter().zip([[0, 1], [count - 1, count - 2]]) {
            let (end, place) = (chord.pole(offsets, end), corners[corner]);
            let [y, x] = sub(chord.pole(offsets, inner), end);
            let (normal, weight) = ([x, -y], 1.0 / (x * x + y * y));
            let gap = dot(normal, sub(end, place));
            for (sum, _) in sums.iter_mut().zip(&*corners).filter(|&(_, &other)| other == place) {
                *sum = add_scaled(*sum, [x * x, -x * y, y * y, x * gap, -y * gap], weight);
            }
        }
    }
    for (corner, [a, b, c, p, q]) in corners.iter_mut().zip(sums) {
        *corner = add_scaled(*corner, [c * p - b * q, a * q - b * p], 1.0 / (a * c - b * b));
    }
    Ok(())
}

/// The `count` poles of the `side` that joins its two `corners` and encloses the points.
pub(super) fn side<T: Real>(
    points: &[[T; 2]],
    corners: &[Point; 4],
    side: usize,
    count: usize,
) -> Result<impl Iterator<Item = Point>, Error> {
    let (chord, mut offsets) = (Chord::new(corners, side), [0.0; MAX_POLES]);
    chord.drape(points, &mut offsets[..count], true)?;
    Ok((0..count).map(move |index| chord.pole(&offsets[..count], index)))
}
