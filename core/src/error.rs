//! Why a spline could not be built, changed or fitted.

use core::fmt;

/// Why a spline could not be built, changed or fitted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The degree is 0 or above [`MAX_DEGREE`](crate::MAX_DEGREE).
    Degree,
    /// There are fewer than `2 * (degree + 1)` knots, or a periodic basis has no more spans than its degree.
    TooFewKnots,
    /// A knot is not finite, or is smaller than the one before it.
    KnotOrder,
    /// A knot repeats so often that the spline would break apart or a pole would have no effect.
    Multiplicity,
    /// The knot intervals of a periodic basis do not repeat from one period to the next.
    NotPeriodic,
    /// The number of poles or weights differs from the number of basis functions.
    Count,
    /// A weight is not a positive finite number.
    Weight,
    /// A parameter or span lies outside the domain.
    OutOfDomain,
    /// A buffer or a fixed capacity is too small for the result.
    Capacity,
    /// There are too few points for the fit.
    TooFewPoints,
    /// A coordinate is NaN or infinite, or too large to compute with.
    NotFinite,
    /// The points or borders span no area, or leave the fit undetermined.
    Degenerate,
    /// Two borders of a patch do not meet in the same pole.
    Corners,
    /// An option is outside its range.
    Options,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Degree => "the degree must be from 1 to 7",
            Self::TooFewKnots => "there are too few knots for the degree",
            Self::KnotOrder => "the knots must be finite and must not decrease",
            Self::Multiplicity => "a knot repeats too often for the degree",
            Self::NotPeriodic => "the knot intervals do not repeat with the period",
            Self::Count => "the number of poles or weights does not match the knots",
            Self::Weight => "the weights must be positive and finite",
            Self::OutOfDomain => "the parameter lies outside the domain",
            Self::Capacity => "there is no room for the result",
            Self::TooFewPoints => "there are too few points",
            Self::NotFinite => "a coordinate is not finite, or too large",
            Self::Degenerate => "the points do not determine a surface",
            Self::Corners => "the borders do not meet at the corners",
            Self::Options => "an option is outside its range",
        })
    }
}

impl core::error::Error for Error {}
