//! Adaptive THB-splines: solve, correct, measure, mark, refine.

mod export;
mod mark;

pub(super) use export::{faces, weight};

use self::mark::Marking;
use super::adapt::{ROUGH, Search};
use super::goal::{Goal, only_noise_left, reweight_up_to};
use crate::deviation::allowed;
use crate::solve::{Axis, Hierarchy, Settings, Site, Solver, Space, Spline, equal_steps};
use crate::vector::{Uv, sub};
use crate::{Result, Shortfall, parallel};

/// The highest degree of a hierarchical space.
pub(crate) const MAX_DEGREE: usize = 5;
/// The most coefficients that are chosen automatically.
const MAX_SIZE: usize = 30_000;
/// Up to this many points, every step sees them all and the space grows in small steps.
const FEW_SITES: usize = 12_000;

/// The coarsest level: `net` control points if given, and else a few cells that are about square.
pub(super) fn first_level(degree: [usize; 2], net: Option<[usize; 2]>, [low, high]: [Uv; 2]) -> Result<Hierarchy> {
    let size = sub(high, low);
    let axis = |k: usize| {
        let spans = (4.0 * (size[k] / size[1 - k]).sqrt()).round().clamp(1.0, 64.0) as usize;
        Axis::new(degree[k], &equal_steps(net.map_or(spans, |net| net[k] - degree[k]), [low[k], high[k]]))
    };
    Ok(Hierarchy::new([axis(0)?, axis(1)?]))
}

/// Whether the misses of a net half as fine as `spline` are so local that a hierarchy may be lighter.
pub(super) fn has_local_detail(spline: &Spline, sites: &[Site], goal: Goal) -> Result<bool> {
    let halved = |axis: &Axis| {
        let last = axis.breaks[axis.breaks.len() - 1];
        axis.with_breaks(&axis.breaks[..axis.spans.len()].iter().copied().step_by(2).chain([last]).collect::<Vec<_>>())
    };
    let space = Space::new([halved(&spline.space.axes[0])?, halved(&spline.space.axes[1])?]);
    let mut sample: Vec<Site> =
        mark::working_set(&space, sites, f64::INFINITY, 12).0.iter().map(|&i| sites[i]).collect();
    let settings = Settings::new(space.domain(), 0.0, crate::solve::Smoothing::Automatic);
    let mut solver = Solver::start(space, settings, &sample)?;
    solver.measure(&mut sample, false);
    let mut cells = vec![[0usize; 2]; solver.spline.space.cell_count()];
    for site in &sample {
        let cell = &mut cells[solver.spline.space.locate(site.uv).0];
        *cell = [1, cell[1] | usize::from(site.distance.abs() > goal.tolerance)];
    }
    let [used, missed] = [0, 1].map(|k| cells.iter().map(|cell| cell[k]).sum::<usize>());
    Ok(3 * missed < used)
}

/// The best state so far. Only a small cloud's sites are worth a copy.
struct Kept {
    score: f64,
    spline: Spline,
    sites: Vec<Site>,
}

/// Sets each site's distance from `spline`. With `correct`, the free sites' parameters move to their feet.
fn follow(spline: &Spline, sites: &mut [Site], limits: [Uv; 2], correct: bool) {
    parallel::for_each(sites.chunks_mut(1024), |sites| {
        let mut feet = Vec::new();
        spline.project(sites, limits, &mut feet);
        for (site, foot) in sites.iter_mut().zip(feet) {
            (site.distance, site.uv) = (foot.distance, if correct && !site.pinned { foot.uv } else { site.uv });
        }
    });
}

impl Search<'_> {
    /// Refines `hierarchy` until the goal is met or out of reach, and leaves `sites` measured against the result.
    pub(super) fn hierarchical(
        &self,
        mut hierarchy: Hierarchy,
        mut settings: Settings,
        sites: &mut Vec<Site>,
    ) -> Result<(Spline, Option<Shortfall>)> {
        let (goal, thrifty) = (self.goal, sites.len() <= FEW_SITES);
        let (count, spare) = (sites.len(), allowed(goal.spare, sites.len()));
        let mut best: Option<Kept> = None;
        let mut before: Option<Spline> = None;
        let (mut level, mut correct, mut idle) = (f64::INFINITY, false, 0);
        let shortfall = loop {
            let space = Space::hierarchical(&hierarchy);
            let (size, cells) = (space.size(), space.cell_count());
            let quota = (8).max((sites.len() / 32).max(2500) / cells);
            let (chosen, counts) =
                mark::working_set(&space, sites, 0.7 * level, if thrifty { sites.len() } else { quota });
            let mut work = parallel::each(&chosen, |&i| sites[i]);
            if let Some(before) = before.filter(|_| !thrifty) {
                // Some of these sites sat out the steps that moved the others.
                follow(&before, &mut work, settings.limits, true);
            }
            let mut solver = Solver::start(space, settings.relaxed(), &work)?;
            solver.measure_unfolded(&mut work, correct)?;
            let part = Goal { spare: (spare as f64 / work.len() as f64).min(goal.spare.max(0.1)), ..goal };
            if correct {
                self.steer(&mut solver, &mut work, part, thrifty)?;
            }
            chosen.iter().zip(&work).for_each(|(&i, &site)| sites[i] = site);
            // While a few points a cell miss by far, the others need not be asked.
            let mut reached = part.reached(&work);
            if !thrifty && (goal.spare > 0.0 && correct || reached <= goal.tolerance) {
                follow(&solver.spline, sites, solver.settings.limits, correct);
                reached = goal.reached(sites);
                work.clear();
            }
            let measured = if work.is_empty() { &mut sites[..] } else { &mut work[..] };
            (self.report)(size, reached);
            if reached <= goal.tolerance {
                return Ok((solver.spline, None));
            }
            let flattery = (1.0 - size as f64 / count as f64).max(0.3);
            let score = reached / flattery * if solver.folds > 0 { 2.0 } else { 1.0 };
            if best.as_ref().is_none_or(|best| score < 0.97 * best.score) {
                let kept = if thrifty { measured.to_vec() } else { Vec::new() };
                (best, idle) = (Some(Kept { score, spline: solver.spline.clone(), sites: kept }), 0);
            } else {
                solver.settings.leniency = (0.6 * solver.settings.leniency).max(1e-3);
                idle += 1;
            }
            let best_size = best.as_ref().map_or(size, |best| best.spline.space.size());
            let noise = goal.spare > 0.0 && only_noise_left(measured, reached, goal.noise);
            if noise && 2 * size >= 3 * best_size + 40 || size >= 3 * best_size + 1000 || size > MAX_SIZE || idle > 24 {
                break goal.cause(measured, reached);
            }

            goal.discount_spikes(measured);
            let pace = if thrifty { 1.4 } else { 4.0 };
            level = (reached / pace).max(goal.tolerance * if thrifty { 1.0 } else { 0.8 });
            let was_correcting = correct;
            // Feet on a surface that is still far off would scramble parameters that were sound.
            let near = reached <= (8.0 * goal.tolerance).max(2.0 * ROUGH);
            correct |= self.rounds > 0 && (near || idle >= 2 || 8 * size >= count.min(6400));
            if correct == was_correcting || !thrifty {
                let spare = spare * measured.len() / count * 3 / 4;
                let marking = Marking { level, spare, wide: !thrifty && 1.0 > 0.0, counts: &counts };
                let grown = marking.refine(&mut hierarchy, &solver.spline.space, measured);
                idle += if grown { 0 } else { 3 };
            }
            (settings, before) = (solver.settings, was_correcting.then_some(solver.spline));
        };
        let Kept { spline, sites: kept, .. } = best.expect("a round has run");
        if kept.is_empty() {
            follow(&spline, sites, spline.space.domain(), true);
        } else {
            *sites = kept;
        }
        Ok((spline, Some(shortfall)))
    }

    /// Gauss-Newton steps with weights that lean towards the worst sites, while they bring `goal` nearer.
    fn steer(&self, solver: &mut Solver, sites: &mut [Site], goal: Goal, thrifty: bool) -> Result<()> {
        let most = if thrifty { 8.0 } else { 1.0 } as usize;
        // When every point counts, the fit has to come near the minimax one.
        let heaviest = if self.goal.spare == 0.0 { 10.0 } else { 3.0 };
        let mut history = vec![goal.reached(sites)];
        for round in 0..self.rounds.min(most) {
            let reached = history[round];
            if reached <= 0.97 * goal.tolerance || round >= 3 && reached > 0.97 * history[round - 3] {
                break;
            }
            reweight_up_to(sites, reached, heaviest);
            goal.discount_spikes(sites);
            solver.rebalance(sites);
            solver.step(sites)?;
            history.push(goal.reached(sites));
        }
        Ok(())
    }
}
