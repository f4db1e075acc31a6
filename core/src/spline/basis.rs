//! B-spline basis functions of one variable.

use crate::{Error, Real};

/// The highest degree of a basis.
pub const MAX_DEGREE: usize = 7;
/// The most functions that are non-zero on one span.
pub const MAX_ORDER: usize = MAX_DEGREE + 1;

/// The B-spline functions of one degree over borrowed knots.
///
/// A *span* is named by the index `k` of its first knot. Its functions come in the order `k - degree` to `k`, in
/// arrays whose unused entries are zero. Methods that take a span expect one from [`span`](Self::span) or
/// [`spans`](Self::spans).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Basis<'a, T> {
    degree: usize,
    knots: &'a [T],
    periodic: bool,
}

impl<'a, T: Real> Basis<'a, T> {
    /// An open basis of `knots.len() - degree - 1` functions. It is clamped if both end knots repeat `degree + 1` times.
    ///
    /// ```
    /// use scanspline_core::{Basis, Error};
    ///
    /// assert_eq!(Basis::new(1, &[0.0, 0.0, 0.5, 1.0, 1.0])?.count(), 3);
    /// assert_eq!(Basis::new(0, &[0.0, 1.0]), Err(Error::Degree));
    /// assert_eq!(Basis::new(2, &[0.0, 0.0, 1.0, 1.0]), Err(Error::TooFewKnots));
    /// assert_eq!(Basis::new(1, &[0.0, 0.0, 2.0, 1.0, 1.0]), Err(Error::KnotOrder));
    /// assert_eq!(Basis::new(1, &[0.0, 0.0, 0.5, 0.5, 1.0, 1.0]), Err(Error::Multiplicity));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn new(degree: usize, knots: &'a [T]) -> Result<Self, Error> {
        check_order(degree, knots)?;
        let end = knots.len() - degree - 1;
        let ends_are_spans = knots[degree] < knots[degree + 1] && knots[end - 1] < knots[end];
        if !ends_are_spans || knots[degree + 1..end].windows(degree + 1).any(|run| run[0] == run[degree]) {
            return Err(Error::Multiplicity);
        }
        Ok(Self { degree, knots, periodic: false })
    }

    /// A periodic basis of `knots.len() - 2 * degree - 1` functions, so that no pole is stored twice. The knots are
    /// those of one period, ends included, with `degree` more from each neighbouring period.
    ///
    /// ```
    /// use scanspline_core::{Basis, Error};
    ///
    /// let basis = Basis::periodic(1, &[-1.0, 0.0, 1.0, 3.0, 4.0, 5.0])?;
    /// assert_eq!((basis.count(), basis.domain()), (3, (0.0, 4.0)));
    /// assert_eq!(Basis::periodic(1, &[-2.0, 0.0, 1.0, 3.0, 4.0, 5.0]), Err(Error::NotPeriodic));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn periodic(degree: usize, knots: &'a [T]) -> Result<Self, Error> {
        check_order(degree, knots)?;
        let basis = Self { degree, knots, periodic: true };
        if basis.count() <= degree {
            return Err(Error::TooFewKnots);
        }
        if knots.windows(degree + 1).any(|run| run[0] == run[degree]) {
            return Err(Error::Multiplicity);
        }
        let (start, end) = basis.domain();
        let slack = T::from_count(8) * T::EPSILON * knots[0].abs().max(knots[knots.len() - 1].abs());
        if knots.iter().zip(&knots[basis.count()..]).any(|(&a, &b)| (b - a - (end - start)).abs() > slack) {
            return Err(Error::NotPeriodic);
        }
        Ok(basis)
    }

    /// For knots that have been checked before.
    #[inline]
    pub(crate) fn trusted(degree: usize, knots: &'a [T], periodic: bool) -> Self {
        Self { degree, knots, periodic }
    }

    /// The polynomial degree.
    #[inline]
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The knots, each as often as it repeats.
    #[inline]
    pub fn knots(&self) -> &'a [T] {
        self.knots
    }

    /// Whether the basis closes on itself.
    #[inline]
    pub fn is_periodic(&self) -> bool {
        self.periodic
    }

    /// Whether a spline starts at its first pole and ends at its last.
    pub fn is_clamped(&self) -> bool {
        self.domain() == (self.knots[0], self.knots[self.knots.len() - 1])
    }

    /// The number of functions, and so of poles.
    #[inline]
    pub fn count(&self) -> usize {
        if self.periodic { self.end() - self.degree } else { self.end() }
    }

    /// The first and last parameter.
    #[inline]
    pub fn domain(&self) -> (T, T) {
        (self.knots[self.degree], self.knots[self.end()])
    }

    /// The index of the knot at which the domain ends.
    #[inline]
    fn end(&self) -> usize {
        self.knots.len() - self.degree - 1
    }

    /// `t` brought into the domain: by whole periods if the basis is periodic, else to the nearer end.
    #[inline]
    pub fn wrap(&self, t: T) -> T {
        let (start, end) = self.domain();
        let t = if self.periodic { t - ((t - start) / (end - start)).floor() * (end - start) } else { t };
        t.max(start).min(end)
    }

    /// The `k` with `knots[k] <= t < knots[k + 1]`, or the nearest non-empty span of the domain.
    #[inline]
    pub fn span(&self, t: T) -> usize {
        let (start, end) = self.domain();
        let t = t.max(start);
        self.degree + self.knots[self.degree + 1..self.end()].partition_point(|&knot| knot <= t && knot < end)
    }

    /// The non-empty spans of the domain, in order.
    pub fn spans(&self) -> impl Iterator<Item = usize> + Clone + use<'a, T> {
        let knots = self.knots;
        (self.degree..self.end()).filter(move |&k| knots[k] < knots[k + 1])
    }

    /// Whether `span` is one of [`spans`](Self::spans).
    pub(super) fn has_span(&self, span: usize) -> bool {
        (self.degree..self.end()).contains(&span) && self.knots[span] < self.knots[span + 1]
    }

    /// The pole that belongs to function `i` of `span`: `span - degree + i`, taken round a periodic basis.
    #[inline]
    pub fn index(&self, span: usize, i: usize) -> usize {
        let index = span - self.degree + i;
        if index >= self.count() { index - self.count() } else { index }
    }

    /// The functions of `span` at `t`. Outside the span their polynomials are continued.
    #[inline]
    pub fn values(&self, span: usize, t: T) -> [T; MAX_ORDER] {
        self.blossom(span, |_| t)
    }

    /// The functions of `span` at `t`, then their first and their second derivatives.
    #[inline]
    pub fn derivatives(&self, span: usize, t: T) -> [[T; MAX_ORDER]; 3] {
        let [mut values, mut first, mut second] = [[T::ZERO; MAX_ORDER]; 3];
        values[0] = T::ONE;
        for degree in 1..=self.degree {
            if degree == self.degree {
                second = first;
                self.differentiate(span, degree, &mut second);
            }
            if degree + 1 >= self.degree {
                first = values;
                self.differentiate(span, degree, &mut first);
            }
            self.raise(span, degree, t, &mut values);
        }
        [values, first, second]
    }

    /// Row `k` holds the derivatives of the functions of `span` at `t` in the knot `span + 1 - degree + k`. No knot
    /// past those `2 * degree` has any effect. Equal knots count as moving one at a time.
    ///
    /// ```
    /// use scanspline_core::Basis;
    ///
    /// // The rising hat is (t - a) / (b - a), whose derivative in b is -(t - a) / (b - a)².
    /// let basis = Basis::new(1, &[0.0, 0.0, 2.0, 3.0, 3.0])?;
    /// assert_eq!(basis.knot_derivatives(1, 1.0)[1][..2], [0.25, -0.25]);
    /// # Ok::<(), scanspline_core::Error>(())
    /// ```
    pub fn knot_derivatives(&self, span: usize, t: T) -> [[T; MAX_ORDER]; 2 * MAX_DEGREE] {
        let mut rows = [[T::ZERO; MAX_ORDER]; 2 * MAX_DEGREE];
        let mut values = [T::ZERO; MAX_ORDER];
        values[0] = T::ONE;
        for degree in 1..=self.degree {
            // The product rule on the recurrence, whose ratio r = (t - low) / (high - low) holds the knots.
            for row in &mut rows[self.degree + 1 - degree..self.degree + degree - 1] {
                self.raise(span, degree, t, row);
            }
            for (i, &value) in values[..degree].iter().enumerate() {
                let (low, high) = (self.knots[span + 1 - degree + i], self.knots[span + 1 + i]);
                let (ratio, share) = ((t - low) / (high - low), value / (high - low));
                for (k, change) in [(self.degree - degree + i, ratio - T::ONE), (self.degree + i, -ratio)] {
                    rows[k][i] -= share * change;
                    rows[k][i + 1] += share * change;
                }
            }
            self.raise(span, degree, t, &mut values);
        }
        rows
    }

    /// Row `i` holds the Bernstein coefficients, on `span`, of function `span - degree + i`.
    pub fn extraction(&self, span: usize) -> [[T; MAX_ORDER]; MAX_ORDER] {
        let mut rows = [[T::ZERO; MAX_ORDER]; MAX_ORDER];
        for j in 0..=self.degree {
            for (row, coefficient) in rows.iter_mut().zip(self.bernstein(span, j)) {
                row[j] = coefficient;
            }
        }
        rows
    }

    /// The parameter that pole `i` stands for: the mean of the `degree` knots after knot `i`.
    pub fn greville(&self, i: usize) -> T {
        // Summing offsets returns a repeated knot exactly.
        let knots = &self.knots[i + 1..=i + self.degree];
        knots[0] + knots.iter().fold(T::ZERO, |sum, &knot| sum + (knot - knots[0])) / T::from_count(self.degree)
    }

    /// Bernstein coefficient `j` of each function of `span`: the blossom at `j` ends and `degree - j` starts.
    pub(super) fn bernstein(&self, span: usize, j: usize) -> [T; MAX_ORDER] {
        self.blossom(span, |level| self.knots[span + usize::from(level < j)])
    }

    /// The polar forms of the functions of `span`, at `argument(0)` to `argument(degree - 1)`.
    #[inline]
    pub fn blossom(&self, span: usize, argument: impl Fn(usize) -> T) -> [T; MAX_ORDER] {
        let mut values = [T::ZERO; MAX_ORDER];
        values[0] = T::ONE;
        for degree in 1..=self.degree {
            self.raise(span, degree, argument(degree - 1), &mut values);
        }
        values
    }

    /// Cox-de Boor: from the functions of `degree - 1` to those of `degree`.
    #[inline(always)]
    fn raise(&self, span: usize, degree: usize, t: T, values: &mut [T; MAX_ORDER]) {
        let (before, after) = self.knots[span + 1 - degree..=span + degree].split_at(degree);
        let mut carried = T::ZERO;
        for ((value, &low), &high) in values.iter_mut().zip(before).zip(after) {
            let rising = *value * ((t - low) / (high - low));
            *value = carried + (*value - rising);
            carried = rising;
        }
        values[degree] = carried;
    }

    /// `N'(i, d) = d N(i, d - 1) / (t[i + d] - t[i]) - d N(i + 1, d - 1) / (t[i + d + 1] - t[i + 1])`.
    #[inline(always)]
    fn differentiate(&self, span: usize, degree: usize, values: &mut [T; MAX_ORDER]) {
        let (before, after) = self.knots[span + 1 - degree..=span + degree].split_at(degree);
        let mut carried = T::ZERO;
        for ((value, &low), &high) in values.iter_mut().zip(before).zip(after) {
            let slope = *value * T::from_count(degree) / (high - low);
            *value = carried - slope;
            carried = slope;
        }
        values[degree] = carried;
    }

    /// The span of `t` and the parameter to evaluate there: periodic bases wrap, open ones extrapolate.
    #[inline]
    pub(super) fn locate(&self, t: T) -> (usize, T) {
        let t = if self.periodic { self.wrap(t) } else { t };
        (self.span(t), t)
    }
}

fn check_order<T: Real>(degree: usize, knots: &[T]) -> Result<(), Error> {
    if !(1..=MAX_DEGREE).contains(&degree) {
        return Err(Error::Degree);
    }
    if knots.len() < 2 * (degree + 1) {
        return Err(Error::TooFewKnots);
    }
    if !knots.is_sorted() || !(knots[knots.len() - 1] - knots[0]).is_finite() {
        return Err(Error::KnotOrder);
    }
    Ok(())
}
