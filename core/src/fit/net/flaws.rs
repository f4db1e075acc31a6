//! Finds the cells in which a net folds over near its points, or is about to.

use super::NetTask;
use super::cells::jet_in;
use super::feet::{Feet, PLACE};
use super::lanes::{Lanes, Quad, cross, inner, warp_sum};
use super::shape::MOST_POLES;
use crate::Real;

/// Normals are compared on a grid with this many samples each way.
const SIDE: usize = 5;
/// The box round a cell's feet is kept in whole numbers, this many to a span.
const TICKS: f64 = 4096.0;

/// One bit for each cell that is folded or pinched, and how many of them are folded.
pub(super) struct Flaws {
    pub cells: u64,
    pub folds: u32,
}

#[derive(Clone, Copy, Default)]
struct Sample {
    place: [f64; 2],
    normal: [f64; 3],
    area: f64,
}

fn agreement(a: &Sample, b: &Sample) -> f64 {
    a.normal[0] * b.normal[0] + a.normal[1] * b.normal[1] + a.normal[2] * b.normal[2]
}

/// Gives up to four `samples` their unit normals and areas.
#[inline(always)]
fn measure<L: Lanes>(lanes: L, order: [usize; 2], cell: &[Quad], samples: &mut [Sample]) {
    let mut places = [[0.0; 4]; 2];
    samples.iter().enumerate().for_each(|(lane, sample)| [places[0][lane], places[1][lane]] = sample.place);
    let jet = jet_in(order, cell, lanes.load(places[0]), lanes.load(places[1]));
    let n = cross(jet[1], jet[2]);
    let area = inner(n, n).sqrt();
    let inverse = lanes.like(1.0) / (area + lanes.like(1e-300));
    let rows = [(n[0] * inverse).store(), (n[1] * inverse).store(), (n[2] * inverse).store(), area.store()];
    for (lane, sample) in samples.iter_mut().enumerate() {
        (sample.normal, sample.area) = ([rows[0][lane], rows[1][lane], rows[2][lane]], rows[3][lane]);
    }
}

/// The normal flips at a fold, and stays flipped as two samples close in on it. Round a tight bend it does not.
/// Before a fold, the area element shrinks to a fraction of what it is nearby.
#[inline(always)]
pub(super) fn find<L: Lanes>(lanes: L, task: &NetTask, cells: &[Quad], feet: &[Feet]) -> Flaws {
    let (shape, mut flaws) = (&task.shape, Flaws { cells: 0, folds: 0 });
    let mut boxes = [[[u32::MAX; 2], [0; 2]]; MOST_POLES];
    // A few dozen feet a cell mark its box as well as all of them.
    for k in (0..task.points).step_by(1 + task.points / (64 * shape.cells())) {
        let place = [feet[k / 4][PLACE][k % 4], feet[k / 4][PLACE + 1][k % 4]];
        let ([i, j], ticks) = (shape.locate(place[0], place[1]), place.map(|t| (t * TICKS) as u32));
        let [low, high] = &mut boxes[i * shape.spans()[1] + j];
        (*low, *high) = ([0, 1].map(|k| low[k].min(ticks[k])), [0, 1].map(|k| high[k].max(ticks[k])));
    }
    for (index, (cell, [low, high])) in cells.chunks_exact(shape.order[0] * shape.order[1]).zip(boxes).enumerate() {
        if low[0] > high[0] {
            continue;
        }
        let middle = [index / shape.spans()[1], index % shape.spans()[1]].map(|span| span as f64 + 0.5);
        let from = [0, 1].map(|k| Real::max(f64::from(low[k]) / TICKS - task.reach[k] - middle[k], -0.5));
        let to = [0, 1].map(|k| Real::min(f64::from(high[k]) / TICKS + task.reach[k] - middle[k], 0.5));
        let (mut samples, mut areas) = ([Sample::default(); SIDE * SIDE], [0.0; 32]);
        for (at, sample) in samples.iter_mut().enumerate() {
            sample.place = [0, 1].map(|k| from[k] + (to[k] - from[k]) * ([at / SIDE, at % SIDE][k] as f64 * 0.25));
        }
        for samples in samples.chunks_mut(4) {
            measure(lanes, shape.order, cell, samples);
        }
        areas.iter_mut().zip(&samples).for_each(|(area, sample)| *area = sample.area);
        let small = 0.2 / (SIDE * SIDE) as f64 * warp_sum(areas);
        let (mut flawed, mut folded) = (samples.iter().any(|sample| sample.area < small), false);
        for pair in 0..2 * SIDE * SIDE {
            let (at, back) = (pair / 2, [SIDE, 1][pair % 2]);
            if [at / SIDE, at % SIDE][pair % 2] > 0 && agreement(&samples[at], &samples[at - back]) < -0.3 {
                let mut ends = [samples[at], samples[at - back]];
                for _ in 0..3 {
                    let place = [0, 1].map(|k| 0.5 * (ends[0].place[k] + ends[1].place[k]));
                    let mut between = [Sample { place, ..ends[0] }];
                    measure(lanes, shape.order, cell, &mut between);
                    ends[usize::from(agreement(&between[0], &ends[1]) > agreement(&between[0], &ends[0]))] = between[0];
                }
                (flawed, folded) = (true, folded || agreement(&ends[0], &ends[1]) <= 0.0);
            }
        }
        flaws.cells |= u64::from(flawed) << index;
        flaws.folds += u32::from(folded);
    }
    flaws
}
