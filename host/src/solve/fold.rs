//! Finds the cells in which a surface folds over.

use rayon::prelude::*;

use super::lanes::vectorised;
use super::project::Foot;
use super::spline::Spline;
use crate::vector::{Uv, dot, unit};

/// Normals are compared on a grid with this many steps across a cell.
const STEPS: usize = 4;

/// The cells with a fold within `reach` of the box round their feet. What lies farther out is trimmed away.
pub(super) fn folded_cells(spline: &Spline, feet: &[Foot], reach: f64) -> Vec<usize> {
    let space = &spline.space;
    let mut boxes = vec![[[f64::INFINITY; 2], [f64::NEG_INFINITY; 2]]; space.cell_count()];
    // A few dozen feet a cell mark its box as well as all of them.
    for foot in feet.iter().step_by(1 + feet.len() / (64 * boxes.len())) {
        let [low, high] = &mut boxes[space.locate(foot.uv).0];
        *low = [low[0].min(foot.uv[0]), low[1].min(foot.uv[1])];
        *high = [high[0].max(foot.uv[0]), high[1].max(foot.uv[1])];
    }
    let folds = |&cell: &usize| {
        let ([low, high], spans) = (boxes[cell], space.spans(cell));
        let from = [0, 1].map(|k| spans[k].local(low[k] - reach).max(-0.5));
        let to = [0, 1].map(|k| spans[k].local(high[k] + reach).min(0.5));
        low[0] <= high[0] && vectorised!(space.order(), |order| flips(order, spline, cell, [from, to]))
    };
    (0..boxes.len()).into_par_iter().with_min_len(64).filter(folds).collect()
}

/// The normal flips at a fold, so it turns by far more than a right angle between two neighbouring samples.
#[inline(always)]
fn flips(order: [usize; 2], spline: &Spline, cell: usize, [from, to]: [Uv; 2]) -> bool {
    const OPPOSED: f64 = -0.3;
    let at = |k: usize, step: usize| from[k] + (to[k] - from[k]) * step as f64 / STEPS as f64;
    let mut row = [[0.0; 3]; STEPS + 1];
    for i in 0..=STEPS {
        for j in 0..=STEPS {
            let normal = unit(spline.jet_in(order, cell, [at(0, i), at(1, j)]).normal());
            if dot(normal, row[j]) < OPPOSED || (j > 0 && dot(normal, row[j - 1]) < OPPOSED) {
                return true;
            }
            row[j] = normal;
        }
    }
    false
}
