//! Nested dyadic refinement, and its truncated hierarchical B-splines (Giannelli, Jüttler and Speleers).
//!
//! A B-spline of a level belongs to the basis if its support lies within the cells of that level, and not wholly
//! within those of the next. Truncation takes out of it every finer B-spline that lies within the cells of its own
//! level. Both are decided cell by cell on the way down.

use std::collections::{HashMap, HashSet};

use scanspline_core::{Basis, MAX_ORDER};

use super::axis::{Axis, Span};
use super::blend::{Blend, Term};
use super::tree::Tree;

/// The finest level. The coarsest is 0.
pub(crate) const MAX_LEVEL: u32 = 15;

/// A cell, or a B-spline, of one level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key {
    pub level: u32,
    pub place: [usize; 2],
}

impl Key {
    /// The cell of a `level` no finer than this one's that holds it.
    pub fn ancestor(self, level: u32) -> Self {
        Self { level, place: self.place.map(|index| index >> (self.level - level)) }
    }

    fn packed(self) -> u64 {
        u64::from(self.level) << 60 | (self.place[0] as u64) << 30 | self.place[1] as u64
    }
}

/// Which cells are split in four.
#[derive(Clone, Debug)]
pub(crate) struct Hierarchy {
    /// Open, with simple knots.
    pub axes: [Axis; 2],
    split: HashSet<u64>,
}

impl Hierarchy {
    pub fn new(axes: [Axis; 2]) -> Self {
        Self { axes, split: HashSet::new() }
    }

    /// The cells of `level` along each direction.
    pub fn extent(&self, level: u32) -> [usize; 2] {
        [0, 1].map(|k| self.axes[k].spans.len() << level)
    }

    pub fn is_split(&self, cell: Key) -> bool {
        self.split.contains(&cell.packed())
    }

    fn has(&self, cell: Key) -> bool {
        cell.level == 0 || self.is_split(cell.ancestor(cell.level - 1))
    }

    /// Splits a cell below [`MAX_LEVEL`], and the coarser ones that hold it.
    pub fn split(&mut self, cell: Key) {
        self.split.extend((0..=cell.level).map(|level| cell.ancestor(level).packed()));
    }

    /// Break `index` of `level` along direction `k`. A break has the same bits on every level that has it.
    pub fn knot(&self, k: usize, level: u32, index: usize) -> f64 {
        let (breaks, coarse, within) = (&self.axes[k].breaks, index >> level, index % (1 << level));
        match within {
            0 => breaks[coarse],
            _ => breaks[coarse] + (breaks[coarse + 1] - breaks[coarse]) * (within as f64 / f64::from(1 << level)),
        }
    }

    /// The knots of the functions on span `index` of `level`.
    fn knots_round(&self, k: usize, level: u32, index: usize) -> Vec<f64> {
        let (degree, last) = (self.axes[k].degree, self.extent(level)[k]);
        (index..index + 2 * degree + 2).map(|i| self.knot(k, level, i.saturating_sub(degree).min(last))).collect()
    }

    pub(super) fn truncated_basis(&self) -> (Tree, Blend) {
        let mut descent = Descent {
            hierarchy: self,
            order: [self.axes[0].degree + 1, self.axes[1].degree + 1],
            roles: HashMap::new(),
            span_numbers: Default::default(),
            spans: Default::default(),
            from_parent: Default::default(),
            keys: Vec::new(),
            sides: Vec::new(),
            blend: Blend::new(0),
            terms: Vec::new(),
        };
        let [rows, columns] = self.extent(0);
        for cell in 0..rows * columns {
            descent.visit(Key { level: 0, place: [cell / columns, cell % columns] }, &Inherited::default());
        }
        (Tree::new(descent.keys, descent.sides, descent.spans), descent.blend)
    }
}

/// What a B-spline is to the basis.
#[derive(Clone, Copy)]
enum Role {
    /// Its support leaves the cells of its level, so it is only a part of coarser functions.
    Part,
    Function(usize),
    /// Finer functions stand in its place.
    Replaced,
}

/// The functions on a cell, each with its coefficients in the cell's local functions.
#[derive(Default)]
struct Inherited {
    functions: Vec<usize>,
    coefficients: Vec<f64>,
}

/// Row `i` holds what a span's function `i` takes of each function of the span twice its size.
type Halving = [[f64; MAX_ORDER]; MAX_ORDER];

struct Descent<'a> {
    hierarchy: &'a Hierarchy,
    order: [usize; 2],
    roles: HashMap<u64, Role>,
    span_numbers: [HashMap<u64, usize>; 2],
    spans: [Vec<Span>; 2],
    from_parent: [Vec<Halving>; 2],
    keys: Vec<Key>,
    sides: Vec<[usize; 2]>,
    blend: Blend,
    terms: Vec<(usize, Term)>,
}

impl Descent<'_> {
    fn visit(&mut self, cell: Key, parent: &Inherited) {
        let ([p, q], sides) = (self.order, [0, 1].map(|k| self.span(k, cell.level, cell.place[k])));
        let mut roles = [Role::Part; MAX_ORDER * MAX_ORDER];
        for (local, role) in roles[..p * q].iter_mut().enumerate() {
            *role = self.role(Key { level: cell.level, place: [cell.place[0] + local / q, cell.place[1] + local % q] });
        }
        let mut here = self.truncated(parent, sides, &roles[..p * q]);
        for (local, role) in roles[..p * q].iter().enumerate() {
            if let &Role::Function(function) = role {
                here.functions.push(function);
                here.coefficients.extend((0..p * q).map(|other| f64::from(other == local)));
            }
        }
        if self.hierarchy.is_split(cell) {
            for child in 0..4 {
                let place = [2 * cell.place[0] + child / 2, 2 * cell.place[1] + child % 2];
                self.visit(Key { level: cell.level + 1, place }, &here);
            }
            return;
        }
        for (&function, coefficients) in here.functions.iter().zip(here.coefficients.chunks(p * q)) {
            let terms = coefficients.iter().copied().enumerate().filter(|&(_, factor)| factor != 0.0);
            self.terms.extend(terms.map(|term| (function, term)));
        }
        self.blend.push_cell(&mut self.terms);
        self.keys.push(cell);
        self.sides.push(sides);
    }

    /// The parent's functions on a quarter of it, with only those B-splines left that are mere parts.
    fn truncated(&self, parent: &Inherited, sides: [usize; 2], roles: &[Role]) -> Inherited {
        let ([p, q], mut kept) = (self.order, Inherited::default());
        let [along_u, along_v] = [0, 1].map(|k| &self.from_parent[k][sides[k]]);
        for (&function, coarse) in parent.functions.iter().zip(parent.coefficients.chunks(p * q)) {
            let start = kept.coefficients.len();
            for (factors, roles) in along_u[..p].iter().zip(roles.chunks(q)) {
                let mut row = [0.0; MAX_ORDER];
                for (factor, coarse) in factors.iter().zip(coarse.chunks(q)) {
                    row.iter_mut().zip(coarse).for_each(|(sum, coefficient)| *sum += factor * coefficient);
                }
                kept.coefficients.extend(along_v.iter().zip(roles).map(|(factors, role)| match role {
                    Role::Part => factors[..q].iter().zip(&row).map(|(factor, value)| factor * value).sum(),
                    _ => 0.0,
                }));
            }
            if kept.coefficients[start..].iter().any(|&coefficient| coefficient != 0.0) {
                kept.functions.push(function);
            } else {
                kept.coefficients.truncate(start);
            }
        }
        kept
    }

    fn role(&mut self, spline: Key) -> Role {
        let (hierarchy, size) = (self.hierarchy, &mut self.blend.size);
        *self.roles.entry(spline.packed()).or_insert_with(|| {
            let extent = hierarchy.extent(spline.level);
            let [rows, columns] = [0, 1]
                .map(|k| spline.place[k].saturating_sub(hierarchy.axes[k].degree)..extent[k].min(spline.place[k] + 1));
            let all = |test: &dyn Fn(Key) -> bool| {
                rows.clone().all(|i| columns.clone().all(|j| test(Key { level: spline.level, place: [i, j] })))
            };
            if !all(&|cell| hierarchy.has(cell)) {
                Role::Part
            } else if all(&|cell| hierarchy.is_split(cell)) {
                Role::Replaced
            } else {
                *size += 1;
                Role::Function(*size - 1)
            }
        })
    }

    /// The number of span `index` of `level` along direction `k`.
    fn span(&mut self, k: usize, level: u32, index: usize) -> usize {
        *self.span_numbers[k].entry(Key { level, place: [0, index] }.packed()).or_insert_with(|| {
            let degree = self.order[k] - 1;
            let fine = self.hierarchy.knots_round(k, level, index);
            let coarse = self.hierarchy.knots_round(k, level.saturating_sub(1), index / 2);
            let [basis, parent] = [&fine, &coarse].map(|knots| Basis::new(degree, knots).expect("the breaks ascend"));
            // The Oslo algorithm: a coefficient is the blossom at the function's inner knots.
            let mut halving = [[0.0; MAX_ORDER]; MAX_ORDER];
            for (i, row) in halving[..=degree].iter_mut().enumerate() {
                *row = parent.blossom(degree, |step| fine[i + 1 + step]).map(|x| if x < 1e-9 { 0.0 } else { x });
            }
            self.from_parent[k].push(halving);
            self.spans[k].push(Span { first: index, ..Span::new(&basis, degree) });
            self.spans[k].len() - 1
        })
    }
}
