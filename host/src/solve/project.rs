//! Closest points on a spline, for many points at once.

use super::lanes::vectorised;
use super::sites::Site;
use super::spline::{Jet, Spline};
use crate::parallel;
use crate::vector::{Uv, Xyz, add_scaled, dot, scale, sub};

/// The place on a surface that is locally closest to a point.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Foot {
    pub uv: Uv,
    /// Positive on the side that the normal points to.
    pub distance: f64,
}

const MAX_STEPS: usize = 24;
/// The error allowed in a distance, as a share of it.
const ACCURACY: f64 = 1e-4;

impl Spline {
    /// The foot of `point` within `limits`, found from `start`.
    pub fn foot(&self, point: Xyz, start: Uv, limits: [Uv; 2]) -> Foot {
        self.descend(self.space.order(), point, start, limits)
    }

    /// Puts into `feet` the foot of each site, found from the site's parameters.
    pub fn project(&self, sites: &[Site], limits: [Uv; 2], feet: &mut Vec<Foot>) {
        feet.resize(sites.len(), Foot::default());
        parallel::for_each(feet.chunks_mut(1024).zip(sites.chunks(1024)), |(feet, sites)| {
            vectorised!(self.space.order(), |order| {
                for (foot, site) in feet.iter_mut().zip(sites) {
                    *foot = self.descend(order, site.point, site.uv, limits);
                }
            });
        });
    }

    /// Newton's method on the squared distance; a step that goes uphill is halved.
    #[inline(always)]
    fn descend(&self, order: [usize; 2], point: Xyz, start: Uv, [low, high]: [Uv; 2]) -> Foot {
        let mut uv = [start[0].max(low[0]).min(high[0]), start[1].max(low[1]).min(high[1])];
        let (mut best, mut least, mut side) = (uv, f64::INFINITY, 1.0);
        for _ in 0..MAX_STEPS {
            let (jet, [u, v]) = self.jet(order, uv);
            let residual = sub(point, jet.point);
            let squared = dot(residual, residual);
            if squared > least {
                uv = [(uv[0] + best[0]) / 2.0, (uv[1] + best[1]) / 2.0];
                continue;
            }
            (best, least, side) = (uv, squared, dot(residual, jet.normal()));
            let room = [
                [(low[0] - uv[0]) * u.inverse_width, (high[0] - uv[0]) * u.inverse_width],
                [(low[1] - uv[1]) * v.inverse_width, (high[1] - uv[1]) * v.inverse_width],
            ];
            let [x, y] = newton_step(&jet, residual, room);
            uv = [(uv[0] + x * u.width).max(low[0]).min(high[0]), (uv[1] + y * v.width).max(low[1]).min(high[1])];

            // Once the terms past the linear one are negligible, the step's end needs no evaluation of its own.
            let linear = add_scaled(scale(jet.first[0], x), jet.first[1], y);
            let bend = add_scaled(scale(jet.second[0], x * x / 2.0), jet.second[1], x * y);
            let bend = add_scaled(bend, jet.second[2], y * y / 2.0);
            let left = sub(sub(residual, linear), bend);
            let (left, reach) = (dot(left, left), x * x + y * y);
            if dot(bend, bend) + dot(linear, linear) * reach * reach <= ACCURACY * ACCURACY * left + 1e-32 {
                return Foot { uv, distance: left.sqrt().copysign(side) };
            }
        }
        Foot { uv: best, distance: least.sqrt().copysign(side) }
    }
}

/// The step in local coordinates that minimises the squared distance's quadratic model, within `room`.
#[inline(always)]
fn newton_step(jet: &Jet, residual: Xyz, room: [[f64; 2]; 2]) -> Uv {
    let [su, sv] = jet.first;
    let slope = [dot(residual, su), dot(residual, sv)];
    let (e, f, g) = (dot(su, su), dot(su, sv), dot(sv, sv));
    let (mut a, mut b, mut c) =
        (e - dot(residual, jet.second[0]), f - dot(residual, jet.second[1]), g - dot(residual, jet.second[2]));
    // Near or past the centre of curvature the Hessian is not safely positive; the metric always is.
    if a <= 0.05 * e || a * c - b * b <= 0.05 * (e * g - f * f) {
        let floor = 1e-12 * (e + g) + 1e-150;
        (a, b, c) = (e + floor, f, g + floor);
    }
    let inverse = 1.0 / (a * c - b * b);
    let (mut x, mut y) = ((c * slope[0] - b * slope[1]) * inverse, (a * slope[1] - b * slope[0]) * inverse);
    let longest = x.abs().max(y.abs());
    if longest > 1.0 {
        (x, y) = (x / longest, y / longest);
    }
    let held = |t: f64, k: usize| t.max(room[k][0].max(-1.0)).min(room[k][1].min(1.0));
    if x < room[0][0] || x > room[0][1] {
        y = held((slope[1] - b * held(x, 0)) / c, 1);
        x = held((slope[0] - b * y) / a, 0);
    } else if y < room[1][0] || y > room[1][1] {
        x = held((slope[0] - b * held(y, 1)) / a, 0);
        y = held((slope[1] - b * x) / c, 1);
    }
    [x, y]
}
