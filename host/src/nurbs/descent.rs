//! Levenberg-Marquardt steps on an objective, in the poles, weights and knots together.

use nalgebra::DMatrix;
use scanspline_core::SurfaceView;

use super::gradient::{Partials, cell_poles, spans_at};
use super::loss::{Pull, Stencil, Target, laplacians};
use super::net::Net;
use super::objective::Objective;
use crate::cloud::tangents;
use crate::solve::{Blend, Blocks, periodic_knots};
use crate::vector::{Xyz, dot};
use crate::{Result, parallel};

/// Which unknowns may move besides the control points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Free {
    pub weights: bool,
    pub knots: bool,
}

impl Free {
    pub const ALL: Self = Self { weights: true, knots: true };
    pub const POLES: Self = Self { weights: false, knots: false };
}

/// No step shrinks the gap between two knots below this share of what it was, or of the domain.
const SHRINK: f64 = 0.3;
const LEAST_GAP: f64 = 1e-4;

/// A net on its way down.
#[derive(Clone)]
pub(crate) struct Descent {
    pub net: Net,
    pub target: Target,
    /// The objective at the end of the last run.
    pub value: f64,
}

/// Where the scalar unknowns of a net lie: its poles' first, then its knots'.
struct Layout {
    /// 3, or 4 with the weight.
    width: usize,
    /// For each knot, its unknown if it is free. Equal knots move together.
    knots: [Vec<Option<usize>>; 2],
    /// The spans of each cell.
    cells: Vec<[usize; 2]>,
    size: usize,
}

impl Layout {
    fn new(net: &Net, free: Free) -> Self {
        let (bases, width) = (net.view().bases(), 3 + usize::from(free.weights));
        let mut size = width * net.size();
        let knots = [0, 1].map(|k| {
            let (basis, knots) = (bases[k], &net.knots[k]);
            let ((start, end), mut unknowns) = (basis.domain(), vec![None; knots.len()]);
            let moves = free.knots && !(net.arcs && k == 1);
            for i in (1..knots.len()).filter(|&i| moves && start < knots[i] && knots[i] < end) {
                size += usize::from(knots[i] > knots[i - 1]);
                unknowns[i] = Some(size - 1);
            }
            for i in (0..knots.len()).filter(|_| basis.is_periodic()) {
                unknowns[i] = unknowns[basis.degree() + (i + basis.count() - basis.degree()) % basis.count()];
            }
            unknowns
        });
        let cells = bases[0].spans().flat_map(|i| bases[1].spans().map(move |j| [i, j])).collect();
        Self { width, knots, cells, size }
    }

    /// One block for each cell, and then one for each stencil.
    fn blocks(&self, net: &Net, stencils: &[Stencil]) -> Result<Blocks> {
        let (view, mut blend, mut terms) = (net.view(), Blend::new(self.size), Vec::new());
        let add_pole = |terms: &mut Vec<_>, local: usize, pole: usize| {
            for (&(unknown, factor), part) in
                net.ties[pole].iter().flat_map(|term| (0..self.width).map(move |part| (term, part)))
            {
                terms.push((self.width * unknown + part, (self.width * local + part, factor)));
            }
        };
        for &spans in &self.cells {
            cell_poles(&view, spans).enumerate().for_each(|(local, pole)| add_pole(&mut terms, local, pole));
            let knots = (0..2).flat_map(|k| &self.knots[k][spans[k] + 1 - net.degree[k]..=spans[k] + net.degree[k]]);
            let locals = knots.zip(self.width * (net.degree[0] + 1) * (net.degree[1] + 1)..);
            terms.extend(locals.filter_map(|(unknown, local)| Some(((*unknown)?, (local, 1.0)))));
            blend.push_cell(&mut terms);
        }
        for stencil in stencils {
            stencil.terms().enumerate().for_each(|(local, (pole, _))| add_pole(&mut terms, local, pole));
            blend.push_cell(&mut terms);
        }
        Blocks::new(blend, self.cells.len() + stencils.len())
    }

    /// `net` after as much of `step` as its knots have room for.
    fn moved(&self, net: &Net, step: &[f64]) -> Net {
        let (mut moved, mut length) = (net.clone(), 1.0f64);
        let shift = |k: usize, i: usize| self.knots[k][i].map_or(0.0, |unknown| step[unknown]);
        for (k, knots) in net.knots.iter().enumerate() {
            let least = LEAST_GAP * (knots[knots.len() - 1] - knots[0]);
            for i in (1..knots.len()).filter(|&i| shift(k, i - 1) > shift(k, i)) {
                let gap = knots[i] - knots[i - 1];
                length = length.min((gap - (SHRINK * gap).max(least.min(0.9 * gap))) / (shift(k, i - 1) - shift(k, i)));
            }
        }
        for (unknown, step) in moved.unknowns.iter_mut().zip(step.chunks(self.width)) {
            unknown.iter_mut().zip(step).for_each(|(part, step)| *part += length * step);
        }
        for (k, knots) in moved.knots.iter_mut().enumerate() {
            knots.iter_mut().enumerate().for_each(|(i, knot)| *knot += length * shift(k, i));
            if net.shape.periodic()[k] {
                *knots = periodic_knots(net.degree[k], &knots[net.degree[k]..knots.len() - net.degree[k]]);
            }
        }
        moved.refresh();
        moved
    }
}

/// The residuals of one step.
struct Model<'a> {
    view: SurfaceView<'a, f64>,
    layout: &'a Layout,
    pulls: Vec<Vec<Pull>>,
    stencils: Vec<Stencil>,
    laplacian: f64,
    /// The share of a sliding pull's weight that holds it back along the surface.
    drag: f64,
    /// What it costs to double a weight or the gap between two knots. It vanishes with the loss, so it steadies a fit
    /// to noisy points and leaves an exact one alone.
    caution: f64,
}

const AXES: [Xyz; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

impl Model<'_> {
    fn residuals(&self, block: usize) -> DMatrix<f64> {
        let (view, width) = (&self.view, self.layout.width);
        let mut columns = Vec::new();
        // A point A / w moves along `direction` by (dA - S dw) / w.
        let push_pole = |columns: &mut Vec<f64>, direction: Xyz, point: Xyz, share: f64| {
            columns.extend(
                &[direction[0], direction[1], direction[2], -dot(direction, point)].map(|x| x * share)[..width],
            );
        };
        let weights = view.weights().unwrap_or_default();
        let Some(&spans) = self.layout.cells.get(block) else {
            let (stencil, root) =
                (&self.stencils[block - self.layout.cells.len()], (self.laplacian / self.stencils.len() as f64).sqrt());
            for axis in AXES {
                for (pole, share) in stencil.terms() {
                    push_pole(&mut columns, axis, view.poles()[pole], root * share / weights[pole]);
                }
                columns.push(root * dot(axis, stencil.value));
            }
            return DMatrix::from_vec(columns.len() / 3, 3, columns);
        };
        let [p, q] = view.bases().map(|basis| basis.degree());
        let (poles, rows) = ((p + 1) * (q + 1), width * (p + 1) * (q + 1) + 2 * (p + q) + 1);
        for pull in &self.pulls[block] {
            let partials = Partials::new(view, pull.uv);
            let (directions, drag) = pull.normal.map_or((AXES, 1.0), |normal| {
                let [x, y] = tangents(normal);
                ([normal, x, y], self.drag)
            });
            for (direction, share) in directions.into_iter().zip([1.0, drag, drag]).filter(|&(_, share)| share > 0.0) {
                let root = (pull.weight * share).sqrt();
                partials.shares[..poles]
                    .iter()
                    .for_each(|share| push_pole(&mut columns, direction, partials.point, root * share));
                let knots = partials.knots[0][..2 * p].iter().chain(&partials.knots[1][..2 * q]);
                columns.extend(knots.map(|&rate| root * dot(direction, rate)).chain([root * dot(direction, pull.gap)]));
            }
        }
        let mut restrain = |entries: &[(usize, f64)]| {
            columns.resize(columns.len() + rows, 0.0);
            let start = columns.len() - rows;
            entries.iter().for_each(|&(row, entry)| columns[start + row] = entry);
        };
        let root = (self.caution / self.layout.cells.len() as f64).sqrt();
        for (local, pole) in cell_poles(view, spans).enumerate().filter(|_| width == 4) {
            restrain(&[(4 * local + 3, root / weights[pole])]);
        }
        for (k, first) in [width * poles + p - 1, width * poles + 2 * p + q - 1].into_iter().enumerate() {
            let knots = view.bases()[k].knots();
            let rate = root * 3.0 / (knots[spans[k] + 1] - knots[spans[k]]);
            restrain(&[(first, -rate), (first + 1, rate)]);
        }
        DMatrix::from_vec(rows, columns.len() / rows, columns)
    }
}

impl Descent {
    pub fn new(net: Net, target: Target) -> Self {
        Self { net, target, value: f64::INFINITY }
    }

    /// Takes up to `steps` steps, and stops once a few in a row have each gained less than the share `worthwhile`.
    pub fn run(&mut self, objective: &Objective, free: Free, steps: usize, worthwhile: f64) -> Result<()> {
        let layout = Layout::new(&self.net, free);
        let stencils =
            |view: &SurfaceView<'_, f64>| if objective.laplacian > 0.0 { laplacians(view) } else { Vec::new() };
        let mut blocks = layout.blocks(&self.net, &stencils(&self.net.view()))?;
        let mut pulls;
        (self.value, pulls) = self.target.measure(objective, &self.net.view(), true);
        let (mut damping, mut idle) = (1e-3, 0);
        for _ in 0..steps {
            if idle == 3 || self.value < 1e-30 {
                break;
            }
            let view = self.net.view();
            let mut by_cell = vec![Vec::new(); layout.cells.len()];
            for pull in pulls.iter().filter(|pull| pull.weight > 0.0) {
                by_cell[layout.cells.binary_search(&spans_at(&view, pull.uv)).unwrap_or(0)].push(*pull);
            }
            let used: Vec<bool> = by_cell.iter().map(|pulls| !pulls.is_empty()).collect();
            let (drag, caution) = ((10.0 * damping).min(1.0), 0.01 * self.value);
            let model = Model {
                view,
                layout: &layout,
                pulls: by_cell,
                stencils: stencils(&view),
                laplacian: objective.laplacian,
                drag,
                caution,
            };
            blocks.assemble(&|block| model.residuals(block));

            let (before, creases) = (self.value, creases(&self.net, &layout, &used));
            for _ in 0..4 {
                let trial = blocks.step(damping).ok().map(|step| layout.moved(&self.net, &step));
                let trial = trial.filter(|trial| trial.is_sound(self.net.weight_range()));
                if let Some(net) = trial {
                    let mut target = self.target.clone();
                    let (value, trial_pulls) = target.measure(objective, &net.view(), true);
                    if value < before && (objective.l2 > 0.0 || self::creases(&net, &layout, &used) <= creases) {
                        (*self, pulls) = (Self { net, target, value }, trial_pulls);
                        damping = (damping * 0.15).max(1e-15);
                        break;
                    }
                }
                damping = (damping * 5.0).min(1e3);
            }
            idle = if self.value < (1.0 - worthwhile) * before { 0 } else { idle + 1 };
        }
        Ok(())
    }
}

/// How many of the `used` cells fold: their normal turns by far more than a right angle between neighbouring samples.
fn creases(net: &Net, layout: &Layout, used: &[bool]) -> usize {
    const STEPS: usize = 4;
    let view = net.view();
    let folds = |cell: usize| {
        let at = |k: usize, step: usize| {
            let [start, end] = [0, 1].map(|end| net.knots[k][layout.cells[cell][k] + end]);
            start + (end - start) * (0.02 + 0.96 * step as f64 / STEPS as f64)
        };
        let side = STEPS + 1;
        let normals: Vec<Xyz> = (0..side * side)
            .map(|k| view.jet([at(0, k / side), at(1, k % side)]).normal().unwrap_or_default())
            .collect();
        let opposed = |a: usize, b: usize| dot(normals[a], normals[b]) < -0.3;
        (0..side * side).any(|k| k >= side && opposed(k, k - side) || k % side > 0 && opposed(k, k - 1))
    };
    parallel::filter(used.len(), |cell| used[cell] && folds(cell)).len()
}
