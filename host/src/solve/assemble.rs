//! The normal equations of the distances from the sites to a spline.
//!
//! On a cell, the product of two functions is a polynomial of twice the degree. So the sites only need to give
//! their weighted moments of x^a y^b: 49 sums for a bicubic, where the pairs of functions would take 136.

use scanspline_core::MAX_ORDER;

use super::axis::Span;
use super::blend::LocalMatrix;
use super::lanes::{Lane, narrow, vectorised, widen};
use super::sites::{Groups, Site};
use super::spline::{Jet, Spline};
use super::system::Pattern;
use super::{Space, offload};
use crate::vector::{Xyz, add, add_scaled, dot, scale, sub};
use crate::{Device, parallel};

const MAX_MOMENTS: usize = 2 * MAX_ORDER - 1;

/// How a site's residual r counts: as rᵀ W r, with W given by its `N` distinct entries.
pub(super) trait Metric<const N: usize>: Sync {
    fn weigh(&self, site: &Site, jet: &Jet, residual: Xyz) -> [f64; N];

    /// The damping, if points may slide.
    fn damping(&self) -> Option<f64> {
        None
    }
}

/// The distance to the surface point at the site's parameters: W = I.
pub(super) struct PointDistance;

impl Metric<1> for PointDistance {
    #[inline(always)]
    fn weigh(&self, site: &Site, _: &Jet, _: Xyz) -> [f64; 1] {
        [site.weight]
    }
}

/// The distance along the normal n, with sliding held back by `damping`: W = (1 - μ) n nᵀ + μ I.
pub(super) struct NormalDistance {
    pub damping: f64,
}

impl Metric<6> for NormalDistance {
    fn damping(&self) -> Option<f64> {
        Some(self.damping)
    }

    #[inline(always)]
    fn weigh(&self, site: &Site, jet: &Jet, residual: Xyz) -> [f64; 6] {
        let n = jet.normal();
        let (length, along, whole) = (dot(n, n), dot(n, residual), dot(residual, residual));
        // A residual that leans off the normal belongs to a site on the border, which cannot slide after the surface.
        let held = site.pinned || length < 1e-200 || whole * length - along * along > (0.01 * whole + 1e-26) * length;
        let (share, even) = if held { (0.0, 1.0) } else { ((1.0 - self.damping) / length, self.damping) };
        let (m, even) = (scale(n, site.weight * share), site.weight * even);
        [m[0] * n[0] + even, m[1] * n[1] + even, m[2] * n[2] + even, m[0] * n[1], m[0] * n[2], m[1] * n[2]]
    }
}

/// The equations for the change of the poles.
pub(super) struct Equations<const N: usize> {
    /// One block for each entry of the pattern.
    pub matrix: Vec<[f64; N]>,
    /// The weighted residuals, summed onto each function.
    pub side: Vec<Xyz>,
}

/// What the sites give each cell.
#[derive(PartialEq)]
pub(super) struct Sums<const N: usize> {
    /// Of x^a y^b W, up to twice the degree.
    pub moments: Vec<[f64; N]>,
    /// Of x^a y^b times the weighted residual, up to the degree.
    pub loads: Vec<Lane>,
}

impl<const N: usize> Sums<N> {
    pub fn new(space: &Space) -> Self {
        let ([p, q], cells) = (space.order(), space.cell_count());
        Self { moments: vec![[0.0; N]; cells * (2 * p - 1) * (2 * q - 1)], loads: vec![[0.0; 4]; cells * p * q] }
    }

    pub fn of(spline: &Spline, groups: &Groups, sites: &[Site], metric: &impl Metric<N>) -> Self {
        let (space, [p, q]) = (&spline.space, spline.space.order());
        let (per_cell, Self { mut moments, mut loads }) = ((2 * p - 1) * (2 * q - 1), Self::new(space));
        let run = (space.cell_count() * 1024 / sites.len().max(1)).max(1);
        let jobs = moments.chunks_mut(run * per_cell).zip(loads.chunks_mut(run * p * q)).enumerate();
        parallel::for_each(jobs, |(job, (moments, loads))| {
            vectorised!([p, q], |order| {
                for (cell, (moments, loads)) in
                    (job * run..).zip(moments.chunks_mut(per_cell).zip(loads.chunks_mut(p * q)))
                {
                    for &site in groups.of(cell) {
                        add_site(order, spline, cell, &sites[site as usize], metric, moments, loads);
                    }
                }
            });
        });
        Self { moments, loads }
    }
}

pub(super) fn assemble<const N: usize>(
    device: &Device,
    spline: &Spline,
    pattern: &Pattern,
    sites: &[Site],
    metric: &impl Metric<N>,
) -> Equations<N> {
    let space = &spline.space;
    let groups = Groups::by_cell(space, sites);
    let [p, q] = space.order();
    let per_cell = (2 * p - 1) * (2 * q - 1);
    let on_card = device.takes(sites.len()).then(|| offload::sums(device, spline, &groups, sites, metric.damping()));
    let Sums { moments, loads } = on_card.flatten().unwrap_or_else(|| Sums::of(spline, &groups, sites, metric));

    let mut equations = Equations { matrix: vec![[0.0; N]; pattern.entries()], side: vec![[0.0; 3]; space.size()] };
    let products = [0, 1]
        .map(|k| space.all_spans()[k].iter().map(|span| span_products(span, space.order()[k])).collect::<Vec<_>>());
    let mut partial = vec![[0.0; N]; q * q * (2 * p - 1)];
    let (mut local, mut local_side) = (LocalMatrix::new(p * q), vec![[0.0; 3]; p * q]);
    vectorised!([p, q], |order| {
        for cell in (0..space.cell_count()).filter(|&cell| !groups.of(cell).is_empty()) {
            let ([i, j], spans, loads) = (space.sides(cell), space.spans(cell), &loads[cell * p * q..]);
            let (slots, matrix) = match space.blend {
                None => (pattern.slots(cell), &mut equations.matrix),
                Some(_) => (&local.slots[..], &mut local.entries),
            };
            add_pairs(
                order,
                &moments[cell * per_cell..],
                [&products[0][i], &products[1][j]],
                &mut partial,
                slots,
                matrix,
            );
            set_loads(order, loads, spans, &mut local_side);
            if let Some(blend) = &space.blend {
                local.drain(blend, cell, pattern.slots(cell), &mut equations.matrix);
                blend.scatter(cell, &local_side, &mut equations.side);
            } else {
                for (function, &load) in space.products(cell).zip(&local_side) {
                    equations.side[function] = add(equations.side[function], load);
                }
            }
        }
    });
    equations
}

#[inline(always)]
fn powers(x: f64, count: usize) -> [f64; MAX_MOMENTS] {
    let mut powers = [1.0; MAX_MOMENTS];
    for k in 1..count {
        powers[k] = if k == 1 { x } else { powers[k / 2] * powers[k - k / 2] };
    }
    powers
}

#[inline(always)]
fn add_site<const N: usize>(
    [p, q]: [usize; 2],
    spline: &Spline,
    cell: usize,
    site: &Site,
    metric: &impl Metric<N>,
    moments: &mut [[f64; N]],
    loads: &mut [Lane],
) {
    let (rows, columns) = (2 * p - 1, 2 * q - 1);
    let [u, v] = spline.space.spans(cell);
    let (x, y) = (u.local(site.uv[0]), v.local(site.uv[1]));
    let jet = spline.jet_in([p, q], cell, [x, y]);
    let residual = sub(site.point, jet.point);
    let weight = metric.weigh(site, &jet, residual);
    let (xs, ys) = (powers(x, rows), powers(y, columns));

    let mut row = [[0.0; N]; MAX_MOMENTS];
    for (term, &y) in row[..columns].iter_mut().zip(&ys) {
        *term = scale(weight, y);
    }
    let (row, moments) = (row[..columns].as_flattened(), moments[..rows * columns].as_flattened_mut());
    for (a, &x) in xs[..rows].iter().enumerate() {
        for (sum, term) in moments[a * row.len()..][..row.len()].iter_mut().zip(row) {
            *sum += x * term;
        }
    }
    let load = widen(scale(residual, site.weight));
    let loads = &mut loads[..p * q];
    for (b, &y) in ys[..q].iter().enumerate() {
        let load = scale(load, y);
        for (a, &x) in xs[..p].iter().enumerate() {
            loads[a * q + b] = add_scaled(loads[a * q + b], load, x);
        }
    }
}

/// The coefficients of the product of a span's functions `i` and `k`, at `i * order + k`.
fn span_products(span: &Span, order: usize) -> Vec<[f64; MAX_MOMENTS]> {
    let mut products = vec![[0.0; MAX_MOMENTS]; order * order];
    for (pair, product) in products.iter_mut().enumerate() {
        for (a, left) in span.powers[pair / order][..order].iter().enumerate() {
            for (sum, right) in product[a..].iter_mut().zip(&span.powers[pair % order][..order]) {
                *sum += left * right;
            }
        }
    }
    products
}

/// Turns a cell's moments into its pairs of functions, first along v and then along u.
#[inline(always)]
fn add_pairs<const N: usize>(
    [p, q]: [usize; 2],
    moments: &[[f64; N]],
    [along_u, along_v]: [&Vec<[f64; MAX_MOMENTS]>; 2],
    partial: &mut [[f64; N]],
    slots: &[u32],
    matrix: &mut [[f64; N]],
) {
    let (rows, columns) = (2 * p - 1, 2 * q - 1);
    for j in 0..q {
        for l in j..q {
            for a in 0..rows {
                let sum = combine(&moments[a * columns..][..columns], &along_v[j * q + l]);
                (partial[(j * q + l) * rows + a], partial[(l * q + j) * rows + a]) = (sum, sum);
            }
        }
    }
    let mut next = 0;
    for a in 0..p * q {
        for b in a..p * q {
            let sum = combine(&partial[(a % q * q + b % q) * rows..][..rows], &along_u[a / q * p + b / q]);
            let entry = &mut matrix[slots[next] as usize];
            *entry = add(*entry, sum);
            next += 1;
        }
    }
}

#[inline(always)]
fn combine<const N: usize>(terms: &[[f64; N]], factors: &[f64]) -> [f64; N] {
    let mut sum = [0.0; N];
    for (&term, &factor) in terms.iter().zip(factors) {
        sum = add_scaled(sum, term, factor);
    }
    sum
}

#[inline(always)]
fn set_loads([p, q]: [usize; 2], loads: &[Lane], [u, v]: [&Span; 2], side: &mut [Xyz]) {
    for (along_u, side) in u.powers[..p].iter().zip(side.chunks_exact_mut(q)) {
        let mut row = [[0.0; 4]; MAX_ORDER];
        for (loads, &factor) in loads.chunks_exact(q).zip(&along_u[..p]) {
            for (sum, &load) in row.iter_mut().zip(loads) {
                *sum = add_scaled(*sum, load, factor);
            }
        }
        for (along_v, side) in v.powers[..q].iter().zip(side) {
            *side = narrow(combine(&row[..q], along_v));
        }
    }
}
