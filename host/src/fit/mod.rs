//! The main job: a cloud in, a measured model out.

mod adapt;
mod bordered;
mod coons;
mod faces;
mod frame;
mod given;
mod goal;
mod knots;
mod layout;
mod measure;
mod piece;
mod progress;
mod rational;
mod sheet;
mod small;
mod thb;

use std::borrow::Cow;

pub(crate) use self::coons::coefficients;
pub(crate) use self::frame::Frame;
use self::goal::Goal;
use self::layout::{Layout, Part};
use self::piece::{Piece, Task};
pub use self::progress::{Progress, Stage};
pub(crate) use self::small::has_small_patches;
pub(crate) use self::thb::MAX_DEGREE as MAX_THB_DEGREE;
#[cfg(test)]
pub(crate) use self::thb::faces as thb_faces;
use crate::deviation::allowed;

use crate::vector::{Uv, Xyz, bounds, distance};
use crate::{
    Cloud, Error, Method, Model, Options, Param, Result, Shape, Shortfall, Start, Summary, Surface, Tolerance, Units,
    cloud, parallel,
};

/// With fewer points than this, what looks like noise may as well be shape.
const FEW_POINTS: usize = 50;

/// Fits trimmed surfaces to `cloud`, and measures every point against them.
///
/// A tolerance that cannot be reached is no error: the model is then the best sound one, and its
/// [`Summary::shortfall`] says why. The work runs on the current `rayon` pool, and gives the same bits for any
/// number of threads.
///
/// # Errors
///
/// [`Error::InvalidOption`] if [`Options::check`] fails, and [`Error::Degenerate`] if the points describe no surface.
pub fn fit(cloud: &Cloud, options: &Options) -> Result<Model> {
    fit_with_progress(cloud, options, |_| ())
}

/// Like [`fit`], and tells `progress` how far the work has come.
///
/// # Errors
///
/// Those of [`fit`].
pub fn fit_with_progress(cloud: &Cloud, options: &Options, progress: impl Fn(Progress)) -> Result<Model> {
    run(cloud, options, &progress)
}

fn run(cloud: &Cloud, options: &Options, progress: &dyn Fn(Progress)) -> Result<Model> {
    options.check()?;
    progress(Progress::new(Stage::Parameters, 0.0));
    let frame = Frame::of(&cloud.points)?;
    let points: Vec<Xyz> = parallel::map(cloud.len(), parallel::LIGHT, |i| frame.local(cloud.points[i]));
    let is_border = |uv: &[Uv]| options.param.takes_border() && uv.iter().any(|uv| uv[0].is_nan());
    let given = cloud.uv.as_deref().filter(|uv| matches!(options.param, Param::Auto | Param::Given) || is_border(uv));
    let given = given.filter(|uv| uv.iter().any(|uv| !uv[0].is_nan()));
    if given.is_some() && options.shape.is_closed() {
        return Err(Error::InvalidOption(format!(
            "a {} finds its own parameters, and this cloud has u and v",
            options.shape
        )));
    }
    let layout = Layout::of(&points, given, options)?;
    let needs_noise =
        options.net.is_none() || options.tolerance == Tolerance::Auto || options.chosen_method() != Method::Bspline;
    let noise = layout.noise.or_else(|| needs_noise.then(|| cloud::noise(&points)));
    let mut options = Cow::Borrowed(options);
    if let Start::Surface(surface) = &options.start {
        let poles = surface.poles.iter().map(|&pole| frame.local(pole)).collect();
        options.to_mut().start = Start::Surface(Surface { poles, ..surface.clone() });
    }
    let job = Job { frame, points: &points, given, noise, options: &options, progress };
    let mut model = job.fit(&layout.parts(true))?;
    // A shape with limbs may be closed and still be more than one surface can cover.
    let falls_short = matches!(model.summary.shortfall, Some(Shortfall::Detail | Shortfall::Parameters));
    if falls_short && layout.has_closed() && options.shape == Shape::Auto {
        let in_pieces = job.fit(&layout.parts(false))?;
        if in_pieces.summary.shortfall.is_none() {
            model = in_pieces;
        }
    }
    Ok(Model { units: options.units.or(cloud.units).unwrap_or_default(), ..model })
}

/// A cloud in its frame, and what is asked of it.
struct Job<'a> {
    frame: Frame,
    points: &'a [Xyz],
    given: Option<&'a [Uv]>,
    noise: Option<f64>,
    options: &'a Options,
    progress: &'a dyn Fn(Progress),
}

impl Job<'_> {
    fn fit(&self, parts: &[Part<'_>]) -> Result<Model> {
        let Self { frame, points, given, noise, options, progress } = *self;
        let charts: Vec<_> = parts.iter().map(|part| part.chart).collect();
        let body = charts.iter().flat_map(|chart| chart.members.iter().step_by(1 + chart.members.len() / 10_000));
        let [low, high] = bounds(body.map(|&member| points[member as usize]));
        let tolerance = options.tolerance.length(frame.diagonal, distance(low, high), noise.unwrap_or(0.0));

        // The margin covers the rounding of the way back to the cloud's coordinates.
        let aim = tolerance / frame.diagonal * (1.0 - 1e-4);
        let spare = 1.0 - options.coverage / 100.0;
        let mut unfitted: usize = charts.iter().map(|chart| chart.members.len()).sum();
        let mut outliers = points.len() - unfitted;
        let mut misses_left = allowed(spare, points.len()).checked_sub(outliers);
        let mut shortfall = misses_left.is_none().then_some(Shortfall::Outliers);
        let mut pieces = Vec::new();
        // The small pieces go first, so that the large one can use whatever misses they leave.
        for part in parts.iter().rev() {
            let count = part.chart.members.len();
            let spare = misses_left.map_or(spare, |left| left as f64 / unfitted as f64);
            let goal = Goal { tolerance: aim, spare, noise: noise.filter(|_| count >= FEW_POINTS).unwrap_or(0.0) };
            let done = 1.0 - unfitted as f64 / points.len() as f64;
            let report = |size: usize, reached: f64| {
                let share = count as f64 / points.len() as f64 * (aim / reached).min(1.0).sqrt();
                progress(Progress { control_points: size, ..Progress::new(Stage::Fitting, done + share) });
            };
            let piece = Task { points, given, goal, options, report: &report }.fit(part)?;
            let missed = piece.sites.iter().filter(|site| site.distance.abs() > aim).count();
            misses_left = misses_left.and_then(|left| left.checked_sub(missed));
            // Misses that stand alone are spikes only if the surface suits all the other points.

            let spikes = if missed > allowed(spare, count) && goal.reached(&piece.sites) <= aim {
                goal.excess_spikes(&piece.sites).len()
            } else {
                0
            };
            outliers += spikes;
            if spikes > 0 {
                shortfall = Some(Shortfall::Outliers);
            } else if shortfall != Some(Shortfall::Outliers) {
                shortfall = piece.shortfall.or(shortfall);
            }
            unfitted -= count;
            pieces.push(piece);
        }
        pieces.reverse();

        progress(Progress::new(Stage::Measuring, 0.0));
        let mut distances = measure::distances(points, &pieces, aim)?;
        distances.iter_mut().for_each(|distance| *distance *= frame.diagonal);
        let mut summary = Summary {
            outliers,
            method: pieces[0].method,
            shape: pieces[0].shape,
            param: if options.param == Param::Coons && options.chosen_method() != Method::Coons {
                Param::Coons
            } else {
                charts[0].param
            },
            choice: choice(&pieces, charts[0].param, options),
            patches: pieces.iter().map(|piece| piece.trimmed.faces.len()).sum(),
            control_points: pieces.iter().map(|piece| piece.coefficients).sum(),
            tolerance,
            noise: noise.map(|noise| noise * frame.diagonal),
            coverage: options.coverage / 100.0,
            ..Summary::default()
        };
        if !summary.measure(distances) {
            summary.shortfall = shortfall.or(Some(Shortfall::Detail));
        }
        if !summary.rms.is_finite() {
            return Err(Error::Numerical("the fit broke down: its surface is not finite".into()));
        }
        let faces = pieces.into_iter().flat_map(|piece| piece.into_faces(&frame)).collect();
        Ok(Model { name: options.name.clone(), units: Units::default(), faces, summary })
    }
}

fn choice(pieces: &[Piece<'_>], param: Param, options: &Options) -> String {
    let (shape, faces) = (pieces[0].shape, pieces[0].trimmed.faces.len());
    let how = match param {
        _ if options.start.cage().is_some() => "started from a cage",
        _ if options.start != Start::Auto => "started from the given surface",
        _ if shape.is_closed() => "closes on itself",
        _ if options.param == Param::Coons => "was projected onto a Coons patch",
        Param::Network => "got its parameters from the network",
        _ if param.takes_border() => "was spread out within its border",
        _ if options.param == Param::Network => "was laid flat, since the network does not suit it",
        Param::Given => "has parameters of its own",
        Param::Plane => "was projected onto a plane",
        _ => "was unfolded",
    };
    let what = match pieces[0].method {
        Method::Coons => "patch",
        Method::Thb => "THB-spline",
        Method::Nurbs => "rational B-spline",
        _ => "B-spline",
    };
    let why = match (pieces[0].method, options.method) {
        (Method::Thb, Method::Auto) => format!("; its detail is local, so {faces} faces do better than one"),
        _ => String::new(),
    };
    match pieces.len() {
        1 => format!("one {what} serves: the scan is one {shape}, which {how}{why}"),
        count if shape == Shape::Sheet => {
            format!("one {what} for each of {count} sheets, the largest of which {how}{why}")
        }
        count => format!("one {what} for each of {count} pieces, the largest of which is a {shape}"),
    }
}
