//! Functions that are sums of a cell's local functions.

use crate::vector::{add, add_scaled};

/// A local function, and its factor.
pub(crate) type Term = (usize, f64);

/// For each cell, the functions that live on it, as terms.
#[derive(Clone, Debug)]
pub(crate) struct Blend {
    /// The number of functions.
    pub size: usize,
    /// Where each cell's part of `functions` starts, and each function's part of `terms`.
    cell_starts: Vec<usize>,
    functions: Vec<usize>,
    term_starts: Vec<usize>,
    terms: Vec<Term>,
}

impl Blend {
    /// A blend with no cells yet.
    pub fn new(size: usize) -> Self {
        Self { size, cell_starts: vec![0], functions: Vec::new(), term_starts: vec![0], terms: Vec::new() }
    }

    /// Adds the next cell, from its functions' terms in any order. It leaves `terms` empty.
    pub fn push_cell(&mut self, terms: &mut Vec<(usize, Term)>) {
        terms.sort_by_key(|&(function, _)| function);
        for run in terms.chunk_by(|a, b| a.0 == b.0) {
            self.functions.push(run[0].0);
            self.terms.extend(run.iter().map(|&(_, term)| term));
            self.term_starts.push(self.terms.len());
        }
        self.cell_starts.push(self.functions.len());
        terms.clear();
    }

    /// Ascending.
    pub fn functions(&self, cell: usize) -> &[usize] {
        &self.functions[self.cell_starts[cell]..self.cell_starts[cell + 1]]
    }

    /// The terms of each of a cell's functions.
    #[inline(always)]
    fn terms(&self, cell: usize) -> impl Iterator<Item = &[Term]> + Clone {
        let starts = &self.term_starts[self.cell_starts[cell]..=self.cell_starts[cell + 1]];
        starts.windows(2).map(|ends| &self.terms[ends[0]..ends[1]])
    }

    /// Adds to `local` the coefficients that `global` has in a cell's local functions.
    pub fn gather<const N: usize>(&self, cell: usize, global: &[[f64; N]], local: &mut [[f64; N]]) {
        for (&function, terms) in self.functions(cell).iter().zip(self.terms(cell)) {
            terms.iter().for_each(|&(i, factor)| local[i] = add_scaled(local[i], global[function], factor));
        }
    }

    /// The transpose of [`gather`](Self::gather).
    pub fn scatter<const N: usize>(&self, cell: usize, local: &[[f64; N]], global: &mut [[f64; N]]) {
        for (&function, terms) in self.functions(cell).iter().zip(self.terms(cell)) {
            global[function] = add(global[function], combine(terms, local));
        }
    }

    /// Adds a symmetric form on a cell's local functions to the entries `slots` of the pairs of its functions.
    /// `local` is the whole square matrix, and `row` has room for one row of it.
    #[inline(always)]
    pub fn scatter_pairs<const N: usize>(
        &self,
        cell: usize,
        local: &[[f64; N]],
        row: &mut [[f64; N]],
        slots: &[u32],
        matrix: &mut [[f64; N]],
    ) {
        let (mut later, mut slots, count) = (self.terms(cell), slots.iter(), row.len());
        for terms in self.terms(cell) {
            row.fill([0.0; N]);
            for &(i, factor) in terms {
                let entries = local[i * count..][..count].as_flattened();
                row.as_flattened_mut().iter_mut().zip(entries).for_each(|(sum, entry)| *sum += factor * entry);
            }
            for (other, &slot) in later.clone().zip(&mut slots) {
                matrix[slot as usize] = add(matrix[slot as usize], combine(other, row));
            }
            later.next();
        }
    }
}

#[inline(always)]
fn combine<const N: usize>(terms: &[Term], values: &[[f64; N]]) -> [f64; N] {
    let mut sum = [0.0; N];
    for &(i, factor) in terms {
        sum = add_scaled(sum, values[i], factor);
    }
    sum
}

/// A symmetric matrix on one cell's local functions, on its way into that of a blended space.
pub(super) struct LocalMatrix<const N: usize> {
    /// Where each pair `a <= b` lies in `entries`, with `b` running fastest.
    pub slots: Vec<u32>,
    pub entries: Vec<[f64; N]>,
    row: Vec<[f64; N]>,
}

impl<const N: usize> LocalMatrix<N> {
    pub fn new(count: usize) -> Self {
        let slots = (0..count).flat_map(|a| (a..count).map(move |b| (a * count + b) as u32)).collect();
        Self { slots, entries: vec![[0.0; N]; count * count], row: vec![[0.0; N]; count] }
    }

    /// Moves the pairs that were added to `slots` into `matrix`.
    #[inline(always)]
    pub fn drain(&mut self, blend: &Blend, cell: usize, slots: &[u32], matrix: &mut [[f64; N]]) {
        let count = self.row.len();
        for a in 1..count {
            for b in 0..a {
                self.entries[a * count + b] = self.entries[b * count + a];
            }
        }
        blend.scatter_pairs(cell, &self.entries, &mut self.row, slots, matrix);
        self.entries.fill([0.0; N]);
    }
}
