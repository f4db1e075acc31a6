//! The quads of a mesh as one strip of parameters, in which quad `f` has `u` from `f` to `f + 1`.

use super::project::Foot;
use super::spline::Spline;
use crate::layout::Place;
use crate::vector::{Uv, Xyz};

/// A quad ends this far before the next begins.
const END: f64 = 1e-9;
/// A point's way may lead over this many sides.
const MAX_HOPS: usize = 24;

impl Place {
    pub fn to_strip(self) -> Uv {
        [self.quad as f64 + self.uv[0].clamp(0.0, 1.0 - END), self.uv[1].clamp(0.0, 1.0)]
    }

    pub fn from_strip([u, v]: Uv) -> Self {
        Self { quad: u as usize, uv: [u.fract(), v] }
    }

    /// The place that is the share `along` a side.
    pub fn on_side(side: usize, along: f64) -> Self {
        Self { quad: side / 4, uv: [[along, 0.0], [1.0, along], [1.0 - along, 1.0], [0.0, 1.0 - along]][side % 4] }
    }

    /// How far this is along each side of its quad, and how far from it.
    fn seen_from_sides(self) -> [Uv; 4] {
        let [u, v] = self.uv;
        [[u, v], [v, 1.0 - u], [1.0 - u, 1.0 - v], [1.0 - v, u]]
    }
}

impl Spline {
    /// The foot of `point`, by way of as many quads as it takes. `twins` pairs their sides.
    pub(super) fn foot_on_quads(&self, point: Xyz, start: Uv, twins: &[Option<usize>]) -> Foot {
        let within = |place: Place| {
            let limits = [[0.0; 2], [1.0; 2]].map(|uv| Place { uv, ..place }.to_strip());
            self.descend(point, place.to_strip(), limits)
        };
        let mut best = within(Place::from_strip(start));
        for _ in 0..MAX_HOPS {
            let place = Place::from_strip(best.uv);
            let touched = (4 * place.quad..).zip(place.seen_from_sides()).filter(|(_, [_, from])| *from < 4.0 * END);
            let mut beyond =
                touched.filter_map(|(side, [along, _])| Some(within(Place::on_side(twins[side]?, 1.0 - along))));
            match beyond.find(|foot| foot.distance.abs() < (1.0 - 1e-6) * best.distance.abs()) {
                Some(foot) => best = foot,
                None => break,
            }
        }
        best
    }

    /// The 36 Bézier points of a quad, with `v` running fastest.
    pub fn bezier_points(&self, quad: usize) -> [Xyz; 36] {
        let mut points = [[0.0; 3]; 36];
        self.space.blend.iter().for_each(|blend| blend.gather(quad, &self.poles, &mut points));
        points
    }
}
