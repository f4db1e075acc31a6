//! The three or four corners of points in a plane.
//!
//! The paper takes the sharpest points of the outline, which noise alone can supply. Here sharpness is measured over a
//! twentieth of the perimeter and added to the area that the corners span, so that a disc gets a square.

use super::Sides;
use super::series::{rotate, turn};
use crate::vector::{add_scaled, dot, sub, unit};
use crate::{Error, Real};

/// The hull is made of the outermost points in this many directions.
const DIRECTIONS: usize = 48;

type Point = [f32; 2];

/// Twice the signed area of a triangle.
pub(super) fn area(a: Point, b: Point, c: Point) -> f32 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

fn length(a: Point) -> f32 {
    Real::sqrt(dot(a, a))
}

/// The convex outline, anticlockwise.
fn hull<T: Real>(points: &[[T; 2]]) -> heapless::Vec<Point, DIRECTIONS> {
    let mut outermost = [[0.0; 2]; DIRECTIONS];
    let (step, mut direction) = (turn(2.0 / DIRECTIONS as f32), turn(0.013));
    for i in 0..DIRECTIONS / 2 {
        let (mut low, mut high) = (f32::INFINITY, f32::NEG_INFINITY);
        for point in points {
            let point = [point[0].to_f32(), point[1].to_f32()];
            let reach = point[0] * direction[0] + point[1] * direction[1];
            if reach > high {
                (high, outermost[i]) = (reach, point);
            }
            if reach < low {
                (low, outermost[i + DIRECTIONS / 2]) = (reach, point);
            }
        }
        direction = rotate(direction, step);
    }
    (0..DIRECTIONS).filter(|&i| outermost[i] != outermost[(i + 1) % DIRECTIONS]).map(|i| outermost[i]).collect()
}

/// What each vertex earns as a corner, in hull areas: nothing unless it is the sharpest nearby and sharper than a disc.
fn merits(hull: &[Point], aspect: f32) -> [f32; DIRECTIONS] {
    let count = hull.len();
    let mut along = [0.0; DIRECTIONS + 1];
    for i in 0..count {
        along[i + 1] = along[i] + length(sub(hull[(i + 1) % count], hull[i]));
    }
    let (perimeter, reach) = (along[count], along[count] / 20.0);
    let at = |place: f32| {
        let place = if place < 0.0 {
            place + perimeter
        } else if place >= perimeter {
            place - perimeter
        } else {
            place
        };
        let i = along[1..count].partition_point(|&start| start <= place);
        add_scaled(hull[i], sub(hull[(i + 1) % count], hull[i]), (place - along[i]) / (along[i + 1] - along[i]))
    };
    // The distance between the unit directions before and after: 2 sin(turn / 2).
    let mut turns = [0.0; DIRECTIONS];
    for (i, turn) in turns[..count].iter_mut().enumerate() {
        let (before, after) = (sub(hull[i], at(along[i] - reach)), sub(at(along[i] + reach), hull[i]));
        // Squeezing blunts some true corners, so the turn is measured without it too.
        for stretch in [1.0, Real::min(aspect, 3.0)] {
            let [before, after] = [before, after].map(|[x, y]| unit([x * stretch, y]).unwrap_or_default());
            *turn = Real::max(length(sub(after, before)), *turn);
        }
    }
    core::array::from_fn(|i| {
        let near = |j: usize| !(1.5 * reach..perimeter - 1.5 * reach).contains(&(along[i] - along[j]).abs());
        let beaten = (0..count).any(|j| near(j) && (turns[j], j) > (turns[i], i));
        if beaten { 0.0 } else { 1.5 * Real::max(turns[i] - 0.55, 0.0) }
    })
}

/// The corners of `points`, anticlockwise. Of three, the sharpest comes last and is repeated. The points have
/// been squeezed by `aspect` along their first coordinate.
pub(super) fn find<T: Real>(points: &[[T; 2]], aspect: f32, sides: Sides) -> Result<[Point; 4], Error> {
    let hull = hull(points);
    let count = hull.len();
    if count < 3 {
        return Err(Error::Degenerate);
    }
    let whole: f32 = hull.windows(2).map(|pair| area(hull[0], pair[0], pair[1])).sum();
    let merits = merits(&hull, aspect);
    let (mut three, mut four) = ((f32::NEG_INFINITY, [0, 1, 2]), (f32::NEG_INFINITY, [0; 4]));
    for a in 0..count {
        for c in a + 2..count {
            // On each side of the diagonal from a to c, the best vertex can be chosen by itself.
            let best = |range: core::ops::Range<usize>| {
                let scored = range.map(|i| (area(hull[a], hull[i], hull[c]).abs() / whole + merits[i], i));
                scored.fold((f32::NEG_INFINITY, 0), |best, next| if next.0 > best.0 { next } else { best })
            };
            let ((first, b), (second, d)) = (best(a + 1..c), best(c + 1..count));
            let score = merits[a] + merits[c] + first;
            if score > three.0 {
                three = (score, [a, b, c]);
            }
            if score + second > four.0 {
                four = (score + second, [a, b, c, d]);
            }
        }
    }
    let [a, b, c] = three.1;
    // A fourth corner must add more if three clear ones are there already: it may only be the bulge of a side.
    let needed = if three.1.iter().all(|&i| merits[i] > 0.5) { 0.3 } else { 0.12 };
    match sides {
        Sides::Four if count == 3 => {
            let middle = add_scaled(hull[0], sub(hull[1], hull[0]), 0.5);
            Ok([hull[0], middle, hull[1], hull[2]])
        }
        Sides::Four => Ok(four.1.map(|i| hull[i])),
        Sides::Auto if four.0 - three.0 > needed => Ok(four.1.map(|i| hull[i])),
        _ if merits[a] > merits[b] && merits[a] > merits[c] => Ok([b, c, a, a].map(|i| hull[i])),
        _ if merits[b] > merits[c] => Ok([c, a, b, b].map(|i| hull[i])),
        _ => Ok([a, b, c, c].map(|i| hull[i])),
    }
}
