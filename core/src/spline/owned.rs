//! Splines that own their numbers, in storage of fixed capacity.

use heapless::Vec;

use super::net::Net;
use super::{Basis, Buffers, CurveView, Direction, SurfaceView};
use crate::{Error, Real};

fn copied<X: Clone, const N: usize>(items: &[X]) -> Result<Vec<X, N>, Error> {
    Vec::from_slice(items).map_err(|_| Error::Capacity)
}

#[derive(Clone, Debug, PartialEq)]
struct OwnedBasis<T, const KNOTS: usize> {
    degree: usize,
    periodic: bool,
    knots: Vec<T, KNOTS>,
}

impl<T: Real, const KNOTS: usize> OwnedBasis<T, KNOTS> {
    fn new(basis: Basis<'_, T>) -> Result<Self, Error> {
        Ok(Self { degree: basis.degree(), periodic: basis.is_periodic(), knots: copied(basis.knots())? })
    }

    fn view(&self) -> Basis<'_, T> {
        Basis::trusted(self.degree, &self.knots, self.periodic)
    }
}

#[derive(Clone, Debug, PartialEq)]
struct OwnedNet<T, const D: usize, const POLES: usize, const WEIGHTS: usize> {
    poles: Vec<[T; D], POLES>,
    /// Empty for a polynomial spline.
    weights: Vec<T, WEIGHTS>,
}

impl<T: Real, const D: usize, const POLES: usize, const WEIGHTS: usize> OwnedNet<T, D, POLES, WEIGHTS> {
    fn new(net: Net<'_, T, D>) -> Result<Self, Error> {
        Ok(Self { poles: copied(net.poles)?, weights: copied(net.weights.unwrap_or_default())? })
    }

    fn view(&self) -> Net<'_, T, D> {
        Net { poles: &self.poles, weights: (!self.weights.is_empty()).then_some(&self.weights) }
    }
}

/// A curve with room for `KNOTS` knots and `POLES` poles. A rational one needs `WEIGHTS` equal to `POLES`.
///
/// ```
/// use scanspline_core::{Basis, Buffers, Curve, CurveView, Error};
///
/// let line = CurveView::new(Basis::new(1, &[0.0, 0.0, 1.0, 1.0])?, &[[0.0, 0.0], [4.0, 2.0]])?;
/// let mut curve = Curve::<f32, 2, 5, 3>::try_from(line)?;
/// let (mut knots, mut poles) = ([0.0; 8], [[0.0; 2]; 8]);
/// curve.insert_knot(0.5, Buffers { knots: &mut knots, poles: &mut poles, weights: &mut [] })?;
/// assert_eq!(curve.view().poles()[1], [2.0, 1.0]);
/// let full = curve.insert_knot(0.7, Buffers { knots: &mut knots, poles: &mut poles, weights: &mut [] });
/// assert_eq!(full, Err(Error::Capacity));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Curve<T, const D: usize, const KNOTS: usize, const POLES: usize, const WEIGHTS: usize = 0> {
    basis: OwnedBasis<T, KNOTS>,
    net: OwnedNet<T, D, POLES, WEIGHTS>,
}

impl<T: Real, const D: usize, const KNOTS: usize, const POLES: usize, const WEIGHTS: usize>
    Curve<T, D, KNOTS, POLES, WEIGHTS>
{
    /// The curve without its capacities, for evaluation and everything else.
    pub fn view(&self) -> CurveView<'_, T, D> {
        CurveView { basis: self.basis.view(), net: self.net.view() }
    }

    /// The control points, to be moved.
    pub fn poles_mut(&mut self) -> &mut [[T; D]] {
        &mut self.net.poles
    }

    /// Adds a knot at `t`, working in `scratch` as [`CurveView::insert_knot`] does. A failure changes nothing.
    pub fn insert_knot(&mut self, t: T, scratch: Buffers<'_, T, D>) -> Result<(), Error> {
        *self = self.view().insert_knot(t, scratch)?.try_into()?;
        Ok(())
    }
}

impl<T: Real, const D: usize, const KNOTS: usize, const POLES: usize, const WEIGHTS: usize> TryFrom<CurveView<'_, T, D>>
    for Curve<T, D, KNOTS, POLES, WEIGHTS>
{
    type Error = Error;

    fn try_from(view: CurveView<'_, T, D>) -> Result<Self, Error> {
        Ok(Self { basis: OwnedBasis::new(view.basis)?, net: OwnedNet::new(view.net)? })
    }
}

/// A surface with room for `KNOTS` knots in each direction and `POLES` poles in all. A rational one needs `WEIGHTS`
/// equal to `POLES`.
#[derive(Clone, Debug, PartialEq)]
pub struct Surface<T, const KNOTS: usize, const POLES: usize, const WEIGHTS: usize = 0> {
    bases: [OwnedBasis<T, KNOTS>; 2],
    net: OwnedNet<T, 3, POLES, WEIGHTS>,
}

impl<T: Real, const KNOTS: usize, const POLES: usize, const WEIGHTS: usize> Surface<T, KNOTS, POLES, WEIGHTS> {
    /// The surface without its capacities, for evaluation and everything else.
    pub fn view(&self) -> SurfaceView<'_, T> {
        SurfaceView { bases: self.bases.each_ref().map(OwnedBasis::view), net: self.net.view() }
    }

    /// The control points, to be moved.
    pub fn poles_mut(&mut self) -> &mut [[T; 3]] {
        &mut self.net.poles
    }

    /// Adds a knot at `t`, working in `scratch` as [`SurfaceView::insert_knot`] does. A failure changes nothing.
    pub fn insert_knot(&mut self, direction: Direction, t: T, scratch: Buffers<'_, T, 3>) -> Result<(), Error> {
        let Buffers { knots, poles, weights } = scratch;
        let finer = self.view().insert_knot(direction, t, Buffers { knots, poles, weights })?;
        let basis = OwnedBasis::new(finer.bases[direction as usize])?;
        let (count, rational) = (finer.poles().len(), finer.weights().is_some());
        if count > POLES || rational && count > WEIGHTS {
            return Err(Error::Capacity);
        }
        // Copying in place keeps a second net off the stack.
        self.bases[direction as usize] = basis;
        self.net.poles.clear();
        self.net.poles.extend(poles[..count].iter().copied());
        if rational {
            self.net.weights.clear();
            self.net.weights.extend(weights[..count].iter().copied());
        }
        Ok(())
    }
}

impl<T: Real, const KNOTS: usize, const POLES: usize, const WEIGHTS: usize> TryFrom<SurfaceView<'_, T>>
    for Surface<T, KNOTS, POLES, WEIGHTS>
{
    type Error = Error;

    fn try_from(view: SurfaceView<'_, T>) -> Result<Self, Error> {
        let bases = [OwnedBasis::new(view.bases[0])?, OwnedBasis::new(view.bases[1])?];
        Ok(Self { bases, net: OwnedNet::new(view.net)? })
    }
}
