//! Gauss-Newton on a Bézier patch: each interior residual counts along the normal, and by a small `μ` across it.

use std::array::from_fn;

use nalgebra::{DMatrix, DVector, Matrix2, Vector2};

use crate::bezier::{Bezier, Fit, Point, binomial, powers};
use crate::clouds::{Cloud, Uv};

const STEPS: usize = 10;
/// The entries of a symmetric 3 by 3 matrix.
const ENTRIES: [(usize, usize); 6] = [(0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2)];

/// Where the interior lies on a patch.
struct State {
    parameters: Vec<Uv>,
    normals: Vec<Point>,
    error: f64,
}

impl State {
    /// Moves each of the `parameters` by one step towards its foot, if that brings it nearer.
    fn new(cloud: &Cloud, patch: Bezier, parameters: &[Uv]) -> Self {
        let border = cloud.border.iter().zip(&cloud.edge).map(|(&point, &uv)| patch.jet(uv)[0] - Point::from(point));
        let mut squares: f64 = border.map(|gap| gap.norm_squared()).sum();
        let project = |(&point, &uv): (_, &Uv)| {
            let (point, jet @ [on, du, dv]) = (Point::from(point), patch.jet(uv));
            let (metric, gap) = (Matrix2::new(du.dot(&du), du.dot(&dv), du.dot(&dv), dv.dot(&dv)), point - on);
            let step = metric.try_inverse().unwrap_or_default() * Vector2::new(du.dot(&gap), dv.dot(&gap));
            let next = [0, 1].map(|axis| (uv[axis] + step[axis]).clamp(0.0, 1.0));
            let moved = patch.jet(next);
            let is_nearer = (moved[0] - point).norm_squared() < gap.norm_squared();
            let (uv, [on, du, dv]) = if is_nearer { (next, moved) } else { (uv, jet) };
            squares += (on - point).norm_squared();
            (uv, du.cross(&dv).try_normalize(0.0).unwrap_or_default())
        };
        let (parameters, normals) = cloud.interior.iter().zip(parameters).map(project).unzip();
        Self { parameters, normals, error: squares / (cloud.interior.len() + cloud.border.len()) as f64 }
    }

    /// The patch that minimises the residuals weighted by `n nᵀ + μI`, and those of the border as they are. A product of
    /// two Bernstein polynomials is a multiple of one of twice the degree, so the sums are taken over those.
    fn solve(&self, cloud: &Cloud, damping: f64) -> Option<Bezier> {
        let (degree, order) = (cloud.degree, cloud.degree + 1);
        let (mut moments, mut loads) = ([[[0.0; 6]; 11]; 11], [[Point::zeros(); 6]; 6]);
        let interior = cloud.interior.iter().zip(&self.parameters).zip(self.normals.iter().map(|&n| (n, damping)));
        let border = cloud.border.iter().zip(&cloud.edge).zip(std::iter::repeat((Point::zeros(), 1.0)));
        for ((&point, uv), (normal, across)) in interior.chain(border) {
            let weights = ENTRIES.map(|(a, b)| normal[a] * normal[b] + if a == b { across } else { 0.0 });
            let [along_u, along_v] = uv.map(|t| powers::<11>(2 * degree, t));
            let row = along_v.map(|b| weights.map(|weight| weight * b));
            for (sums, a) in moments[..=2 * degree].iter_mut().zip(along_u) {
                let sums = sums[..=2 * degree].as_flattened_mut().iter_mut();
                sums.zip(row.as_flattened()).for_each(|(sum, term)| *sum += a * term);
            }
            let load = normal * normal.dot(&Point::from(point)) + Point::from(point) * across;
            let [along_u, along_v] = uv.map(|t| powers::<6>(degree, t));
            for (sums, a) in loads[..order].iter_mut().zip(along_u) {
                sums[..order].iter_mut().zip(along_v).for_each(|(sum, b)| *sum += load * (a * b));
            }
        }
        let split = |index: usize| (index / 3 / order, index / 3 % order, index % 3);
        let unknowns: Vec<_> = (0..3 * order * order).map(split).collect();
        let matrix = DMatrix::from_fn(unknowns.len(), unknowns.len(), |row, column| {
            let ((i, j, a), (k, l, b)) = (unknowns[row], unknowns[column]);
            moments[i + k][j + l][a.max(b) * (a.max(b) + 1) / 2 + a.min(b)]
        });
        let side = DVector::from_iterator(unknowns.len(), unknowns.iter().map(|&(i, j, a)| loads[i][j][a]));
        let solved = matrix.cholesky()?.solve(&side);
        let factor = |pole: usize| binomial(degree, pole / order) * binomial(degree, pole % order);
        let poles = (0..order * order).map(|pole| Point::from(from_fn(|a| solved[3 * pole + a])) / factor(pole));
        Some(Bezier { degree, poles: poles.collect() })
    }
}

/// The mean squared error after ten steps from `parameters`.
pub fn refined(cloud: &Cloud, parameters: &[Uv]) -> f64 {
    let (mut state, mut damping) =
        (State::new(cloud, Fit::new(cloud, &cloud.interior, parameters).patch, parameters), 0.1);
    for _ in 0..STEPS {
        match state.solve(cloud, damping).map(|patch| State::new(cloud, patch, &state.parameters)) {
            Some(next) if next.error < state.error => (state, damping) = (next, damping / 4.0),
            _ => damping *= 8.0,
        }
    }
    state.error
}
