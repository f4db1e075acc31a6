//! The loop that reaches a tolerance: solve, correct, measure, refine.

use super::goal::{Goal, only_noise_left, reweight};
use super::knots::refine;
use crate::solve::{Settings, Site, Solver, Space, Spline};
use crate::{Result, Shortfall};

/// The largest net that is chosen automatically. Past it, one step takes seconds.
const MAX_SIZE: usize = 12_000;

/// Why the loop ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum End {
    Met,
    Missed(Shortfall),
    /// The net has outgrown a sample of the points.
    NeedsMoreSites,
}

/// The search for a light surface that meets a goal.
pub(super) struct Search<'a> {
    pub goal: Goal,
    /// The most Gauss-Newton steps for each net.
    pub rounds: usize,
    /// The size at which more sites are wanted, if there are any.
    pub outgrown: Option<usize>,
    /// Is told the size of the net and the distance that it reaches.
    pub report: &'a dyn Fn(usize, f64),
}

/// A state to come back to.
struct Kept {
    spline: Spline,
    settings: Settings,
    sites: Vec<Site>,
    /// The distance that new points can be expected to reach.
    score: f64,
}

impl Search<'_> {
    /// Grows the coarsest net with the first parameters held, until it has the rough shape of the points. Feet on a
    /// surface that is still far off would scramble parameters that were sound.
    pub fn rough_in(&self, space: Space, settings: Settings, sites: &mut [Site]) -> Result<Solver> {
        let mut solver = Solver::start(space, settings, sites)?;
        loop {
            solver.measure(sites, false);
            let reached = self.goal.reached(sites);
            let size = solver.spline.space.size();
            let near = reached <= (4.0 * self.goal.tolerance).max(0.004);
            if near || size >= 400.min(sites.len() / 8) || only_noise_left(sites, reached) {
                return Ok(solver);
            }
            let Some(finer) = refine(&solver.spline.space, sites, 1.4)? else { return Ok(solver) };
            solver = Solver::start(finer, solver.settings, sites)?;
        }
    }

    /// Refines until the goal is met or out of reach. In that case the best sound state is restored.
    pub fn run(&self, mut solver: Solver, sites: &mut Vec<Site>) -> Result<(Solver, End)> {
        let mut best: Option<Kept> = None;
        let shortfall = loop {
            solver.measure(sites, self.rounds > 0);
            let reached = self.settle(&mut solver, sites)?;
            let size = solver.spline.space.size();
            (self.report)(size, reached);
            if reached <= self.goal.tolerance {
                return Ok((solver, End::Met));
            }
            if self.outgrown.is_some_and(|limit| size > limit) {
                return Ok((solver, End::NeedsMoreSites));
            }

            // A net absorbs its share of the noise, which flatters it, as in generalised cross-validation.
            let flattery = (1.0 - size as f64 / sites.len() as f64).max(0.3);
            let score = reached / flattery * if solver.folds > 0 { 2.0 } else { 1.0 };
            if best.as_ref().is_none_or(|best| score < 0.97 * best.score) {
                let (spline, settings) = (solver.spline.clone(), solver.settings.clone());
                best = Some(Kept { spline, settings, sites: sites.clone(), score });
            }
            let best_size = best.as_ref().map_or(size, |best| best.spline.space.size());
            let (excess, noise) = (reached / self.goal.tolerance, only_noise_left(sites, reached));
            if noise && size >= 2 * best_size + 20 {
                break Shortfall::Noise;
            }
            // At best the error falls with the knot spacing to the power of the order.
            let order = solver.spline.space.order().into_iter().max().unwrap_or(2) as f64;
            let hopeless = size > 2000 && excess > (MAX_SIZE as f64 / size as f64).powf(order / 2.0);
            let stalled = size >= 3 * best_size + 1000;
            let growth = excess.powf(0.4).min(1.5);
            let finer = refine(&solver.spline.space, sites, growth)?;
            match finer.filter(|finer| !hopeless && !stalled && finer.size() <= MAX_SIZE.min(sites.len())) {
                Some(finer) => solver = Solver::start(finer, solver.settings, sites)?,
                None => break if noise { Shortfall::Noise } else { Shortfall::Detail },
            }
        };
        if let Some(best) = best {
            (solver, *sites) = (Solver::resume(best.spline, best.settings), best.sites);
        }
        Ok((solver, End::Missed(shortfall)))
    }

    /// Steps in one space while they bring the goal nearer. Returns the distance reached.
    fn settle(&self, solver: &mut Solver, sites: &mut [Site]) -> Result<f64> {
        let mut history = vec![self.goal.reached(sites)];
        loop {
            let (round, reached) = (history.len() - 1, history[history.len() - 1]);
            let excess = reached / self.goal.tolerance;
            // Go on only if a few more steps at the pace of the last two would arrive.
            let arrives = round < 2 || excess * (reached / history[round - 2]).powf(3.0) <= 1.0;
            if excess <= 1.0 || !arrives || round >= self.rounds.max(1).min(16) {
                return Ok(reached);
            }
            reweight(sites, reached);
            solver.rebalance(sites);
            if self.rounds == 0 {
                solver.solve(sites)?;
                solver.measure(sites, false);
            } else {
                solver.step(sites)?;
            }
            history.push(self.goal.reached(sites));
        }
    }
}
