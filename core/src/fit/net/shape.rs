//! A small tensor-product space on uniform knots, and the tables of its spans.

use core::array::from_fn;

use crate::{Basis, MAX_ORDER};

pub(super) const MOST_ORDER: usize = 6;
pub(super) const MOST_POLES: usize = 64;
/// The powers in a product of two functions.
pub(super) const MOST_POWERS: usize = 2 * MOST_ORDER - 1;

/// The size of a net. Parameters count spans, and a span's local coordinate runs from -1/2 to 1/2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NetShape {
    pub(super) order: [usize; 2],
    pub(super) count: [usize; 2],
}

impl NetShape {
    /// The shape, if it is a small one: of degree 1 to 5, and with at most 64 poles.
    pub fn new(degree: [usize; 2], count: [usize; 2]) -> Option<Self> {
        let sound = |k: usize| (1..MOST_ORDER).contains(&degree[k]) && count[k] > degree[k];
        (sound(0) && sound(1) && count[0].saturating_mul(count[1]) <= MOST_POLES)
            .then(|| Self { order: degree.map(|degree| degree + 1), count })
    }

    /// One more than the degree, in each direction.
    pub fn order(&self) -> [usize; 2] {
        self.order
    }

    /// The spans in each direction.
    #[inline(always)]
    pub fn spans(&self) -> [usize; 2] {
        [self.count[0] + 1 - self.order[0], self.count[1] + 1 - self.order[1]]
    }

    /// The number of cells.
    #[inline(always)]
    pub fn cells(&self) -> usize {
        self.spans()[0] * self.spans()[1]
    }

    /// The number of poles.
    #[inline(always)]
    pub fn poles(&self) -> usize {
        self.count[0] * self.count[1]
    }

    /// How many entries of a column of the normal matrix, from the diagonal down, can be other than zero.
    #[inline(always)]
    pub fn band(&self) -> usize {
        3 * ((self.order[0] - 1) * self.count[1] + self.order[1])
    }

    /// The spans of the cell that holds a place, or of the nearest one.
    #[inline(always)]
    pub(super) fn locate(&self, s: f64, t: f64) -> [usize; 2] {
        let [rows, columns] = self.spans();
        [(s as u32 as usize).min(rows - 1), (t as u32 as usize).min(columns - 1)]
    }

    #[inline(always)]
    fn span_len(&self, axis: usize) -> usize {
        self.order[axis].pow(2) * (2 * self.order[axis] + 3)
    }

    pub(super) fn tables_len(&self) -> usize {
        (0..2).map(|axis| self.spans()[axis] * self.span_len(axis)).sum()
    }

    #[inline(always)]
    pub(super) fn span<'a>(&self, tables: &'a [f64], axis: usize, span: usize) -> Span<'a> {
        let (start, order) = (axis * self.spans()[0] * self.span_len(0) + span * self.span_len(axis), self.order[axis]);
        let (powers, rest) = tables[start..][..self.span_len(axis)].split_at(order * order);
        let (integrals, products) = rest.split_at(3 * order * order);
        Span { powers, integrals, products }
    }

    pub(super) fn write_tables(&self, mut tables: &mut [f64]) {
        for axis in 0..2 {
            let (order, spans) = (self.order[axis], self.spans()[axis]);
            for span in 0..spans {
                let knots: [f64; 2 * MOST_ORDER] = from_fn(|i| (span + i).saturating_sub(order - 1).min(spans) as f64);
                let bernstein = Basis::trusted(order - 1, &knots[..2 * order], false).extraction(order - 1);
                let table;
                (table, tables) = tables.split_at_mut(self.span_len(axis));
                write_span(order, from_fn(|i| centred(order, &bernstein[i])), table);
            }
        }
    }
}

/// The functions of one span.
pub(super) struct Span<'a> {
    /// The coefficient of `x^a` in function `i`, at `[i][a]`.
    pub powers: &'a [f64],
    /// The integral of the product of the `d`th derivatives of functions `i` and `k`, at `[d][i][k]`.
    pub integrals: &'a [f64],
    /// The coefficient of `x^a` in the product of functions `i` and `k`, at `[i][k][a]`.
    pub products: &'a [f64],
}

type Powers = [f64; MOST_ORDER];

/// Bernstein coefficients as Taylor's at the middle: each difference of them is a derivative.
fn centred(order: usize, bernstein: &[f64; MAX_ORDER]) -> Powers {
    let (mut derivative, mut powers) = (*bernstein, [0.0; MOST_ORDER]);
    for (k, power) in powers[..order].iter_mut().enumerate() {
        let (degree, mut middle) = (order - 1 - k, derivative);
        for level in (1..=degree).rev() {
            (0..level).for_each(|i| middle[i] = (middle[i] + middle[i + 1]) / 2.0);
        }
        *power = middle[0];
        (0..degree).for_each(|i| derivative[i] = (derivative[i + 1] - derivative[i]) * degree as f64 / (k + 1) as f64);
    }
    powers
}

fn write_span(order: usize, mut functions: [Powers; MOST_ORDER], table: &mut [f64]) {
    // ∫ x^n over [-1/2, 1/2], for even n.
    let moments: [f64; MOST_ORDER] = from_fn(|half| 1.0 / ((2 * half + 1) << (2 * half)) as f64);
    let (powers, rest) = table.split_at_mut(order * order);
    let (integrals, products) = rest.split_at_mut(3 * order * order);
    powers.chunks_mut(order).zip(&functions).for_each(|(row, function)| row.copy_from_slice(&function[..order]));
    for (derivative, integrals) in integrals.chunks_mut(order * order).enumerate() {
        for (pair, integral) in integrals.iter_mut().enumerate() {
            let mut product = [0.0; MOST_POWERS];
            for (a, left) in functions[pair / order][..order].iter().enumerate() {
                product[a..].iter_mut().zip(&functions[pair % order]).for_each(|(sum, right)| *sum += left * right);
            }
            *integral = product.iter().step_by(2).zip(moments).map(|(term, moment)| term * moment).sum();
            if derivative == 0 {
                products[pair * (2 * order - 1)..][..2 * order - 1].copy_from_slice(&product[..2 * order - 1]);
            }
        }
        functions = functions.map(|powers| from_fn(|k| powers.get(k + 1).map_or(0.0, |c| c * (k + 1) as f64)));
    }
}
