//! The least-squares Bézier patch of a cloud, whose residual is both the loss and the measure.

use nalgebra::{DMatrix, Vector3};

use crate::clouds::{Cloud, Uv, Xyz};

pub type Point = Vector3<f64>;

pub fn binomial(degree: usize, index: usize) -> f64 {
    const PASCAL: [[u8; 6]; 4] = [[1, 2, 1, 0, 0, 0], [1, 3, 3, 1, 0, 0], [1, 4, 6, 4, 1, 0], [1, 5, 10, 10, 5, 1]];
    PASCAL[degree - 2][index].into()
}

/// `tⁱ (1 - t)^(degree - i)`, and zeros beyond the degree.
pub fn powers<const N: usize>(degree: usize, t: f64) -> [f64; N] {
    let (mut values, mut rising, mut falling) = ([0.0; N], 1.0, 1.0);
    for value in &mut values[..=degree] {
        (*value, rising) = (rising, rising * t);
    }
    for value in values[..=degree].iter_mut().rev() {
        (*value, falling) = (*value * falling, falling * (1.0 - t));
    }
    values
}

/// The Bernstein polynomials of a degree from 2 to 5, and their derivatives. They are kept apart from the core's
/// splines, so that the measure shares no code with what it measures.
fn bernstein(degree: usize, t: f64) -> [[f64; 6]; 2] {
    let (lower, [mut values, mut slopes]) = (powers::<6>(degree - 1, t), [[0.0; 6]; 2]);
    for i in 0..=degree {
        let (before, factor) = (if i > 0 { lower[i - 1] } else { 0.0 }, binomial(degree, i));
        values[i] = factor * if i < degree { lower[i] * (1.0 - t) } else { before * t };
        slopes[i] = factor * (i as f64 * before - (degree - i) as f64 * lower[i]);
    }
    [values, slopes]
}

pub struct Bezier {
    pub degree: usize,
    /// With the index along `v` running fastest.
    pub poles: Vec<Point>,
}

/// The factors of the poles at each of `parameters`, one column for each.
fn collocation(degree: usize, parameters: &[Uv]) -> DMatrix<f64> {
    let order = degree + 1;
    let mut matrix = DMatrix::zeros(order * order, parameters.len());
    for (column, uv) in matrix.as_mut_slice().chunks_mut(order * order).zip(parameters) {
        let [along_u, along_v] = uv.map(|t| bernstein(degree, t)[0]);
        for (row, a) in column.chunks_mut(order).zip(along_u) {
            row.iter_mut().zip(along_v).for_each(|(entry, b)| *entry = a * b);
        }
    }
    matrix
}

impl Bezier {
    /// The point and its two derivatives.
    pub fn jet(&self, uv: Uv) -> [Point; 3] {
        let [[a, da], [b, db]] = uv.map(|t| bernstein(self.degree, t));
        let mut jet = [Point::zeros(); 3];
        for (i, row) in self.poles.chunks(self.degree + 1).enumerate() {
            let [value, slope] =
                [b, db].map(|factors| row.iter().zip(factors).map(|(pole, b)| pole * b).sum::<Point>());
            jet = [jet[0] + value * a[i], jet[1] + value * da[i], jet[2] + slope * a[i]];
        }
        jet
    }
}

/// A patch fitted to the border of a cloud and to some of its interior, which stands for all of it.
pub struct Fit {
    pub patch: Bezier,
    /// The mean squared distance from a point to the patch at its parameters.
    pub error: f64,
    /// The share of one interior point in that mean.
    share: f64,
}

impl Fit {
    pub fn new(cloud: &Cloud, interior: &[Xyz], parameters: &[Uv]) -> Self {
        let total = (cloud.interior.len() + cloud.border.len()) as f64;
        let share = cloud.interior.len() as f64 / interior.len() as f64 / total;
        let (points, parameters) = ([interior, &cloud.border].concat(), [parameters, &cloud.edge].concat());
        let root = |index: usize| if index < interior.len() { share } else { 1.0 / total }.sqrt();
        let mut factors = collocation(cloud.degree, &parameters);
        factors.column_iter_mut().enumerate().for_each(|(index, mut column)| column *= root(index));
        let sides = DMatrix::from_fn(points.len(), 3, |index, axis| points[index][axis] * root(index));
        let (rows, size) = (factors.transpose(), factors.nrows());
        // The ridge decides poles that a collapsed interior leaves open.
        let normal = &factors * &rows + DMatrix::identity(size, size) * 1e-15;
        let poles = normal.cholesky().map_or(DMatrix::zeros(size, 3), |factor| factor.solve(&(&factors * &sides)));
        let error = (rows * &poles - sides).norm_squared();
        let poles = poles.row_iter().map(|pole| Point::new(pole[0], pole[1], pole[2])).collect();
        Self { patch: Bezier { degree: cloud.degree, poles }, error, share }
    }

    /// The derivative of the error by the parameters of an interior point. The poles are at a minimum, so that they
    /// follow the parameters adds nothing to it.
    pub fn gradient(&self, point: Xyz, uv: Uv) -> Uv {
        let [on, du, dv] = self.patch.jet(uv);
        [du, dv].map(|tangent| 2.0 * self.share * tangent.dot(&(on - Point::from(point))))
    }
}

/// The error of the patch that fits all of `cloud` at these parameters.
pub fn error(cloud: &Cloud, parameters: &[Uv]) -> f64 {
    Fit::new(cloud, &cloud.interior, parameters).error
}
