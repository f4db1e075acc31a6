//! Distances from points to a trimmed face.

use crate::cloud::KdTree;
use crate::model::TrimCurve;
use crate::parallel;
use crate::solve::{Site, Spline};
use crate::trim::Region;
use crate::vector::{Uv, Xyz, bounds, distance, norm};
use crate::{Face, Result};

/// How many of `count` points may miss.
pub(crate) fn allowed(spare: f64, count: usize) -> usize {
    // The small addition keeps 1% of 300 from rounding down to 2.
    ((spare * count as f64 + 1e-7) as usize).min(count - 1)
}

/// The largest of `distances` once the `allowed` largest are set aside.
pub(crate) fn level(mut distances: Vec<f64>, allowed: usize) -> f64 {
    *distances.select_nth_unstable_by(allowed, |a, b| b.total_cmp(a)).1
}

/// The distance from each of `points` to the nearest of `faces`.
pub(crate) fn distances(faces: &[Face], points: &[Xyz]) -> Result<Vec<f64>> {
    let gauges = faces.iter().map(Gauge::new).collect::<Result<Vec<_>>>()?;
    Ok(seek(&gauges, &parallel::each(points, |&point| (point, f64::INFINITY))))
}

/// The same for points that each come with a distance that is known to be reached somewhere.
pub(crate) fn seek(gauges: &[Gauge], points: &[(Xyz, f64)]) -> Vec<f64> {
    if points.is_empty() {
        return Vec::new();
    }
    let searches = parallel::each(gauges, |gauge| gauge.search(96 / gauges.len().isqrt()));
    parallel::each(points, |&(point, known)| {
        // The nearest box first, so that most of the others are ruled out by theirs.
        let first = searches.iter().min_by(|a, b| a.clearance(point).total_cmp(&b.clearance(point)));
        let known = first.map_or(known, |first| first.distance(point, known));
        let others = searches.iter().filter(|&other| first.is_none_or(|first| !std::ptr::eq(first, other)));
        others.fold(known, |least, search| search.distance(point, least))
    })
}

/// A face made ready for measuring.
pub(crate) struct Gauge<'a> {
    face: &'a Face,
    spline: Spline,
    region: Region,
}

impl<'a> Gauge<'a> {
    pub fn new(face: &'a Face) -> Result<Self> {
        Ok(Self { face, spline: Spline::from_surface(&face.surface)?, region: Region::new(face) })
    }

    fn keeps(&self, uv: Uv) -> bool {
        self.face.loops.is_empty() || self.region.contains(uv)
    }

    /// The distance of each site to the foot near its parameters; infinite where that foot is trimmed away.
    pub fn follow(&self, sites: &[Site]) -> Vec<f64> {
        let mut distances = vec![0.0; sites.len()];
        parallel::for_each(distances.chunks_mut(1024).zip(sites.chunks(1024)), |(distances, sites)| {
            let mut feet = Vec::new();
            self.spline.project(sites, self.spline.space.domain(), &mut feet);
            for (distance, foot) in distances.iter_mut().zip(feet) {
                *distance = if self.keeps(foot.uv) { foot.distance.abs() } else { f64::INFINITY };
            }
        });
        distances
    }

    /// Prepares the search for points that have no parameters to start from, with at least `steps` seeds each way.
    fn search(&self, steps: usize) -> Search<'_> {
        let [us, vs] =
            self.spline.space.axes.each_ref().map(|axis| stations(&axis.breaks, 4.max(steps / axis.spans.len())));
        let grid = us.iter().flat_map(|&u| vs.iter().map(move |&v| [u, v]));
        let mut seeds: Vec<Uv> = grid.filter(|&uv| self.keeps(uv)).collect();
        let mut rim = Vec::new();
        for curve in self.face.loops.iter().flatten() {
            let mut breaks = curve.knots.clone();
            breaks.dedup();
            let ts = stations(&breaks, 8);
            rim.extend((0..ts.len()).map(|i| (curve, [ts[i.saturating_sub(1)], ts[i], ts[(i + 1).min(ts.len() - 1)]])));
        }
        let rim_uv: Vec<Uv> = rim.iter().map(|(curve, ts)| curve.view().point(ts[1])).collect();
        seeds.extend(&rim_uv);
        Search {
            gauge: self,
            hull: bounds(self.spline.poles.iter().copied()),
            seed_tree: KdTree::new(&self.spline.points(&seeds)),
            seeds,
            rim_tree: KdTree::new(&self.spline.points(&rim_uv)),
            rim,
        }
    }
}

/// `per_span` equal steps through each interval of `breaks`, and the last break.
fn stations(breaks: &[f64], per_span: usize) -> Vec<f64> {
    let within = |ends: &[f64]| {
        let (start, step) = (ends[0], (ends[1] - ends[0]) / per_span as f64);
        (0..per_span).map(move |i| start + step * i as f64)
    };
    breaks.windows(2).flat_map(within).chain(breaks.last().copied()).collect()
}

/// Finds closest points anywhere on a face.
struct Search<'a> {
    gauge: &'a Gauge<'a>,
    /// The box round the poles, which holds the surface.
    hull: [Xyz; 2],
    seeds: Vec<Uv>,
    seed_tree: KdTree,
    /// Stations on the trim curves, each between the one before and the one after.
    rim: Vec<(&'a TrimCurve, [f64; 3])>,
    rim_tree: KdTree,
}

impl Search<'_> {
    /// No point of the face is nearer than this.
    fn clearance(&self, point: Xyz) -> f64 {
        let [low, high] = self.hull;
        norm([0, 1, 2].map(|k| (low[k] - point[k]).max(point[k] - high[k]).max(0.0)))
    }

    /// The distance from `point` to the face, or `known` if that is less.
    fn distance(&self, point: Xyz, known: f64) -> f64 {
        if self.clearance(point) >= known {
            return known;
        }
        let spline = &self.gauge.spline;
        let (seed, squared) = self.seed_tree.nearest(point);
        let foot = spline.foot(point, self.seeds[seed], spline.space.domain());
        let found = if self.gauge.keeps(foot.uv) { foot.distance.abs() } else { self.to_rim(point) };
        found.min(squared.sqrt()).min(known)
    }

    /// Golden-section search along the trim curve round the nearest station.
    fn to_rim(&self, point: Xyz) -> f64 {
        const GOLDEN: f64 = 0.381_966_011_250_105;
        let (curve, [mut low, _, mut high]) = self.rim[self.rim_tree.nearest(point).0];
        let view = curve.view();
        let away = |t: f64| distance(point, self.gauge.spline.point(view.point(t)));
        let mut inner = low + GOLDEN * (high - low);
        let mut least = away(inner);
        for _ in 0..24 {
            // `high` is always the end that is farther from `inner`.
            let probe = inner + GOLDEN * (high - inner);
            let there = away(probe);
            if there < least {
                (low, inner, least) = (inner, probe, there);
            } else {
                (low, high) = (probe, low);
            }
        }
        least
    }
}
