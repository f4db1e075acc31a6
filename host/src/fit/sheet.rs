//! Fits one surface to one chart.

use super::adapt::{End, Search};
use super::goal::Goal;
use crate::cloud::scatter;
use crate::parallel;
use crate::solve::{Axis, Settings, Site, Smoothing, Solver, Space, Spline, sort_by_place};
use crate::vector::{Uv, Xyz, add, bounds, distance, sub};
use crate::{Options, Result, Shortfall, Trim};

/// Knots are first sought on about this many of a chart's points.
const FIRST_SAMPLE: usize = 30_000;
/// A sample stands for the whole while it has this many points for each control point.
const SITES_PER_POLE: usize = 16;

/// The points of one chart, with parameters that are about lengths.
pub(super) struct Sheet<'a> {
    pub points: &'a [Xyz],
    pub uv: &'a [Uv],
    /// Which points keep their parameters; empty if none do.
    pub pinned: &'a [bool],
    /// The gap between neighbouring points near the border.
    pub spacing: f64,
}

/// A sheet's surface, and every point's place on it.
pub(super) struct Fitted {
    pub spline: Spline,
    pub sites: Vec<Site>,
    pub shortfall: Option<Shortfall>,
    /// The size of the space that was fitted, which a sine series has fewer of than its B-spline.
    pub coefficients: usize,
    /// Whether a side is collapsed to a point. Such a face ends at its borders, and is never trimmed.
    pub three_sided: bool,
}

impl Fitted {
    fn new(spline: Spline, sites: Vec<Site>, shortfall: Option<Shortfall>) -> Self {
        Self { coefficients: spline.poles.len(), spline, sites, shortfall, three_sided: false }
    }
}

impl Sheet<'_> {
    pub fn fit(&self, goal: Goal, options: &Options, report: &dyn Fn(usize, f64)) -> Result<Fitted> {
        let limits = bounds(self.uv.iter().copied());
        // The trim curves run outside the points, and need surface to run on.
        let widest = 0.1 * distance(limits[0], limits[1]);
        let margin = if options.trim == Trim::Auto { (2.0 * self.spacing).min(widest) } else { 0.0 };
        let [low, high] = [sub(limits[0], [margin; 2]), add(limits[1], [margin; 2])];
        let net = options.net.unwrap_or(options.degree.map(|degree| degree + 1));
        let axis = |k: usize| Axis::uniform(options.degree[k], net[k], [low[k], high[k]]);
        let space = Space { axes: [axis(0)?, axis(1)?] };
        let settings =
            Settings::new(limits, 1.2 * self.spacing, options.smoothing.map_or(Smoothing::Automatic, Smoothing::Fixed));
        let order = sort_by_place(self.uv, limits);
        if options.net.is_some() {
            let mut sites = self.sites(&order, None);
            let spline = match super::small::net(&space, &settings, &mut sites, options) {
                Some(spline) => spline,
                None => converge(Solver::start(space, settings, &sites)?, &mut sites, options.correction)?,
            };
            return Ok(Fitted::new(spline, sites, Some(Shortfall::FixedSpace)));
        }

        let rounds = options.correction.unwrap_or(usize::MAX);
        let search = |count: usize| Search {
            goal,
            rounds,
            outgrown: (count < order.len()).then_some(count / SITES_PER_POLE),
            report,
        };
        let mut sites = self.sites(&sample(&order, FIRST_SAMPLE), None);
        let mut solver = search(sites.len()).rough_in(space, settings, &mut sites)?;
        let scrambled = search(sites.len()).scrambled(&solver.spline, &sites);
        loop {
            let mut end = End::Missed(Shortfall::Parameters);
            if !scrambled {
                (solver, end) = search(sites.len()).run(solver, &mut sites)?;
            }
            if end == End::Met && sites.len() <= 2 * FIRST_SAMPLE && goal.excess_spikes(&sites).is_empty() {
                solver = search(sites.len()).consolidate(solver, &mut sites)?;
            }
            let shortfall = if let End::Missed(shortfall) = end { Some(shortfall) } else { None };
            if sites.len() == order.len() {
                return Ok(Fitted::new(solver.spline, sites, shortfall));
            }
            let chosen = sample(&order, if end == End::NeedsMoreSites { 4 * sites.len() } else { order.len() });
            sites = self.sites(&chosen, Some(&self.drift(&solver, &sites)?));
            if shortfall.is_some() {
                // The goal is out of reach, but the surface should still rest on all the points.
                solver.measure(&mut sites, rounds > 0);
                solver.solve(&sites)?;
                solver.measure(&mut sites, rounds > 0);
                return Ok(Fitted::new(solver.spline, sites, shortfall));
            }
        }
    }

    /// The sites of the points `indices`, at their first parameters plus any `drift`.
    fn sites(&self, indices: &[u32], drift: Option<&Spline>) -> Vec<Site> {
        parallel::map(indices.len(), parallel::LIGHT, |k| {
            let index = indices[k] as usize;
            let pinned = self.pinned.get(index).is_some_and(|&pinned| pinned);
            let [u, v, _] = drift.filter(|_| !pinned).map_or([0.0; 3], |drift| drift.point(self.uv[index]));
            Site { pinned, ..Site::new(self.points[index], add(self.uv[index], [u, v]), indices[k]) }
        })
    }

    /// How far the sites' parameters have moved, as a spline over the first parameters. It carries the other points along.
    fn drift(&self, solver: &Solver, sites: &[Site]) -> Result<Spline> {
        let drift = |site: &Site| {
            let first = self.uv[site.index as usize];
            let [u, v] = sub(site.uv, first);
            Site::new([u, v, 0.0], first, site.index)
        };
        let settings = Settings::new(solver.settings.limits, 0.0, Smoothing::Automatic);
        Ok(Solver::start((*solver.spline.space).clone(), settings, &sites.iter().map(drift).collect::<Vec<_>>())?
            .spline)
    }
}

/// About `count` of `order`, spread evenly along it; all of it if that is not many more.
fn sample(order: &[u32], count: usize) -> Vec<u32> {
    let stride = order.len() / count;
    if stride < 2 {
        return order.to_vec();
    }

    scatter(order.len(), order.len() / stride).map(|place| order[place]).collect()
}

/// Steps in a fixed space until the error stops falling, or for `rounds` steps.
fn converge(mut solver: Solver, sites: &mut [Site], rounds: Option<usize>) -> Result<Spline> {
    let automatic = solver.settings.smoothing == Smoothing::Automatic;
    // A net with room for every point has nothing to gain from moving them.
    if rounds.map_or(solver.spline.poles.len() >= sites.len(), |rounds| rounds == 0) {
        if automatic {
            solver.measure(sites, false);
            solver.rebalance(sites);
            solver.solve(sites)?;
        }
        return Ok(solver.spline);
    }
    (solver.settings.least_damping, solver.settings.tight_bends) = (1e-10, true);
    solver.measure(sites, true);
    let mut idle = 0;
    for _ in 0..rounds.unwrap_or(100) {
        if automatic {
            solver.rebalance(sites);
        }
        idle = if solver.step(sites)?.is_some_and(|fall| fall > 1e-3) { 0 } else { idle + 1 };
        if idle == 4 {
            break;
        }
    }
    Ok(solver.spline)
}
