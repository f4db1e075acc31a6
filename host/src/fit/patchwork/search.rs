//! The layout on which a G1 spline meets a goal.

use super::smooth::{Smooth, Until};
use crate::fit::goal::{Goal, only_noise_left};
use crate::fit::piece::Task;
use crate::layout::{Place, Survey};
use crate::vector::{Xyz, cross, dot, sub, unit};
use crate::{Result, parallel};

const ROUNDS: usize = 5;
/// A fit that only just meets its goal misses it on the next scan of the same part.
const MARGIN: f64 = 0.95;

/// The lightest fit that meets the task's goal, or else the best sound one. `triangles` are the cloud's own, if any.
pub(super) fn search(task: &Task<'_>, triangles: &[[u32; 3]]) -> Result<Smooth> {
    let Task { points, goal, options, report, .. } = *task;
    let mut survey = Survey::new(points, triangles, goal.noise, goal.tolerance)?;
    let fit = |survey: &mut Survey<'_>| -> Result<_> {
        let smooth = Smooth::fit(points, survey.layout()?, goal, options, Until::Decided)?;
        report(smooth.spline.poles.len(), smooth.reached);
        let shares = shares(&smooth, goal);
        Ok((smooth, shares))
    };
    let (mut best, mut shares) = fit(&mut survey)?;
    let mut idle = 0;
    for _ in 1..ROUNDS {
        let is_near = best.reached <= MARGIN * goal.tolerance || only_noise_left(&best.sites, best.reached, goal.noise);
        if is_near && best.folds == 0 || idle == 2 || !survey.tighten(&shares) {
            break;
        }
        // A finer layout that fails leaves the one before it.
        let Ok((next, next_shares)) = fit(&mut survey) else { break };
        let rank = |fit: &Smooth| (fit.reached / goal.tolerance).max(MARGIN) * (1.0 + (fit.folds as f64).sqrt());
        idle = if rank(&next) < 0.95 * rank(&best) { 0 } else { idle + 1 };
        shares = next_shares;
        if rank(&next) < rank(&best) {
            best = next;
        }
    }
    Ok(best)
}

/// For each quad, the share of its area that faces should have there.
fn shares(smooth: &Smooth, goal: Goal) -> Vec<f64> {
    let mut shares = parallel::indices(smooth.quads.faces.len(), |quad| {
        if smooth.folds > 0 && is_folded(smooth, quad) { 0.5 } else { 1.0 }
    });
    if smooth.reached > MARGIN * goal.tolerance {
        let mut distances = vec![Vec::new(); shares.len()];
        smooth.sites.iter().for_each(|site| distances[Place::from_strip(site.uv).quad].push(site.distance.abs()));
        for (share, distances) in shares.iter_mut().zip(distances) {
            // One miss alone may be a spike.
            let spare = (goal.spare * distances.len() as f64).ceil().max(1.0) as usize;
            if distances.len() > spare {
                let excess = crate::deviation::level(distances, spare) / (0.8 * goal.tolerance).max(3.0 * goal.noise);
                *share = if excess > 1.0 { f64::min(*share, (0.7 / excess).max(0.25)) } else { *share };
            }
        }
    }
    shares
}

/// Whether two neighbouring cells of a grid on the quad face each other.
fn is_folded(smooth: &Smooth, quad: usize) -> bool {
    const STEPS: usize = 6;
    let normal = |k: usize| {
        let at = |du: f64, dv: f64| {
            let uv =
                [(k / STEPS, du), (k % STEPS, dv)].map(|(i, d)| (i as f64 / (STEPS - 1) as f64 + d).clamp(0.0, 1.0));
            smooth.spline.point(Place { quad, uv }.to_strip())
        };
        unit(cross(sub(at(1e-3, 0.0), at(-1e-3, 0.0)), sub(at(0.0, 1e-3), at(0.0, -1e-3))))
    };
    let normals: Vec<Xyz> = (0..STEPS * STEPS).map(normal).collect();
    let is_opposed = |a: usize, b: usize| normals.get(b).is_some_and(|&other| dot(normals[a], other) < -0.2);
    (0..normals.len()).any(|k| is_opposed(k, k + STEPS) || (k + 1) % STEPS != 0 && is_opposed(k, k + 1))
}
