//! The tolerance as a target: how near a fit is to it, and the weights that steer toward it.

use crate::parallel;
use crate::solve::Site;

/// All but a share of the points must lie within a distance.
#[derive(Clone, Copy, Debug)]
pub(super) struct Goal {
    pub tolerance: f64,
    /// The share of the points that may miss.
    pub spare: f64,
    /// The standard deviation of the points about their surface.
    pub noise: f64,
}

/// How many of `count` points may miss.
pub(super) fn allowed(spare: f64, count: usize) -> usize {
    // The small addition keeps 1% of 300 from rounding down to 2.
    ((spare * count as f64 + 1e-7) as usize).min(count - 1)
}

/// The largest of `distances` once the `allowed` largest are set aside.
pub(super) fn level(mut distances: Vec<f64>, allowed: usize) -> f64 {
    *distances.select_nth_unstable_by(allowed, |a, b| b.total_cmp(a)).1
}

impl Goal {
    /// The smallest tolerance that `sites` meet.
    pub fn reached(&self, sites: &[Site]) -> f64 {
        level(sites.iter().map(|site| site.distance.abs()).collect(), allowed(self.spare, sites.len()))
    }
}

/// Least squares minimises the mean, but the goal is a quantile. As in Lawson's minimax iteration, sites near the
/// level `reached` gain weight and those well inside lose it again. Those far beyond it are given up.
pub(super) fn reweight(sites: &mut [Site], reached: f64) {
    // More weight than this saves few control points, and fits unseen points worse.
    const MOST: f64 = 3.0;
    // Distances as shares of `reached`: where the weight starts to grow, and where a site is given up.
    const PIVOT: f64 = 0.8;
    const FAR: f64 = 2.0;
    parallel::update(sites, parallel::LIGHT, |_, site| {
        let ratio = site.distance.abs() / reached;
        site.weight = if ratio > FAR {
            (site.weight * 0.6).max(FAR / ratio)
        } else {
            (site.weight * (ratio / PIVOT).max(0.7)).clamp(1.0, MOST)
        };
    });
}

/// Whether the misses look like noise: they are of its size and, unlike a missed feature, do not take their
/// neighbours along. `sites` must be sorted by place.
pub(super) fn only_noise_left(sites: &[Site], reached: f64, noise: f64) -> bool {
    let over = |term: &(dyn Fn(usize) -> f64 + Sync)| {
        parallel::sum(sites.len() - 1, |i| {
            let counts = sites[i].distance.abs() > 0.7 * reached && sites[i].point != sites[i + 1].point;
            if counts { term(i) } else { 0.0 }
        })
    };
    let held = |i: usize| sites[i].distance.clamp(-2.0 * reached, 2.0 * reached);
    reached <= 8.0 * noise && over(&|i| held(i) * held(i + 1)) < 0.1 * over(&|i| held(i) * held(i))
}
