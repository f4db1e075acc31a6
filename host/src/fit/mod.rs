//! The main job: a cloud in, a measured model out.

mod adapt;
mod frame;
mod given;
mod goal;
mod knots;
mod measure;
mod progress;
mod sheet;

use std::borrow::Cow;

use self::frame::Frame;
use self::goal::{Goal, allowed, level};
pub use self::progress::{Progress, Stage};
use self::sheet::{Fitted, Sheet};
use crate::parallel;
use crate::param::{Chart, atlas};
use crate::vector::{Uv, Xyz, bounds, sub};
use crate::{Cloud, Error, Face, Method, Model, Options, Param, Result, Shortfall, Summary, Tolerance, Trim};
use crate::{cloud, trim};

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
    let given = cloud.uv.as_deref().filter(|_| matches!(options.param, Param::Auto | Param::Given));
    let given = given.filter(|uv| uv.iter().any(|uv| !uv[0].is_nan()));
    let (charts, noise) = lay_flat(&points, given, options.param)?;
    let needs_noise = options.net.is_none() || options.tolerance == Tolerance::Auto;
    let noise = noise.or_else(|| needs_noise.then(|| cloud::noise(&points)));
    let tolerance = match options.tolerance {
        Tolerance::Length(length) => length,
        Tolerance::Percent(percent) => percent / 100.0 * frame.diagonal,
        // Gaussian noise leaves 1% beyond 2.6 σ; the rest of the 4 σ is room for a light surface.
        Tolerance::Auto => (4.0 * noise.unwrap_or(0.0)).max(1e-4) * frame.diagonal,
    };

    // The margin covers the rounding of the way back to the cloud's coordinates.
    let aim = tolerance / frame.diagonal * (1.0 - 1e-4);
    let spare = 1.0 - options.coverage / 100.0;
    let mut unfitted: usize = charts.iter().map(|chart| chart.members.len()).sum();
    let mut outliers = points.len() - unfitted;
    let mut misses_left = allowed(spare, points.len()).checked_sub(outliers);
    let mut shortfall = misses_left.is_none().then_some(Shortfall::Outliers);
    let mut pieces = Vec::new();
    // The small pieces go first, so that the large one can use whatever misses they leave.
    for chart in charts.iter().rev() {
        let count = chart.members.len();
        let spare = misses_left.map_or(spare, |left| left as f64 / unfitted as f64);
        let goal = Goal { tolerance: aim, spare, noise: noise.filter(|_| count >= FEW_POINTS).unwrap_or(0.0) };
        let done = 1.0 - unfitted as f64 / points.len() as f64;
        let report = |size: usize, reached: f64| {
            let share = count as f64 / points.len() as f64 * (aim / reached).min(1.0).sqrt();
            progress(Progress { control_points: size, ..Progress::new(Stage::Fitting, done + share) });
        };
        let piece = fit_chart(&points, chart, given, goal, options, &report)?;
        let missed = piece.fitted.sites.iter().filter(|site| site.distance.abs() > aim).count();
        misses_left = misses_left.and_then(|left| left.checked_sub(missed));
        let spikes = goal.excess_spikes(&piece.fitted.sites).len();
        outliers += spikes;
        if spikes > 0 {
            shortfall = Some(Shortfall::Outliers);
        } else if shortfall != Some(Shortfall::Outliers) {
            shortfall = piece.fitted.shortfall.or(shortfall);
        }
        unfitted -= count;
        pieces.push(piece);
    }
    pieces.reverse();

    progress(Progress::new(Stage::Measuring, 0.0));
    let distances = measure::distances(&points, &pieces, aim)?;
    let within = distances.iter().filter(|&&distance| distance * frame.diagonal <= tolerance).count();
    let met = points.len() - within <= allowed(spare, points.len());
    let summary = Summary {
        points: points.len(),
        outliers,
        method: Method::Bspline,
        param: charts[0].param,
        choice: choice(&charts),
        patches: pieces.len(),
        control_points: pieces.iter().map(|piece| piece.face.surface.poles.len()).sum(),
        tolerance,
        noise: noise.map(|noise| noise * frame.diagonal),
        coverage: options.coverage / 100.0,
        within_tolerance: within as f64 / points.len() as f64,
        rms: (parallel::sum(points.len(), |i| distances[i] * distances[i]) / points.len() as f64).sqrt()
            * frame.diagonal,
        max: distances.iter().copied().fold(0.0, f64::max) * frame.diagonal,
        reached: level(distances, allowed(spare, points.len())) * frame.diagonal,
        shortfall: (!met).then(|| shortfall.unwrap_or(Shortfall::Detail)),
    };
    if !summary.rms.is_finite() {
        return Err(Error::Numerical("the fit broke down: its surface is not finite".into()));
    }
    let faces = pieces.into_iter().map(|piece| piece.into_face(&frame)).collect();
    Ok(Model { name: options.name.clone(), units: options.units.or(cloud.units).unwrap_or_default(), faces, summary })
}

/// The charts of a cloud, and its noise if finding them measured it.
fn lay_flat(points: &[Xyz], given: Option<&[Uv]>, param: Param) -> Result<(Vec<Chart>, Option<f64>)> {
    match given {
        None if param == Param::Given => Err(Error::Degenerate("the cloud has no u and v to take as given".into())),
        Some(uv) if uv.iter().all(|uv| !uv[0].is_nan()) => {
            let members = (0..points.len() as u32).collect();
            Ok((vec![Chart { members, uv: uv.to_vec(), param: Param::Given, spacing: 0.0 }], None))
        }
        _ => atlas(points, given, param).map(|atlas| (atlas.charts, Some(atlas.noise))),
    }
}

/// A fitted and trimmed chart, in the frame's coordinates.
struct Piece<'a> {
    members: &'a [u32],
    fitted: Fitted,
    face: Face,
    /// The face's parameters over the chart's.
    stretch: Uv,
}

fn fit_chart<'a>(
    points: &[Xyz],
    chart: &'a Chart,
    given: Option<&[Uv]>,
    goal: Goal,
    options: &Options,
    report: &dyn Fn(usize, f64),
) -> Result<Piece<'a>> {
    let points: Cow<[Xyz]> = if chart.members.len() == points.len() {
        points.into()
    } else {
        chart.members.iter().map(|&member| points[member as usize]).collect()
    };
    let (mut uv, mut spacing, mut stretch, mut pinned) = (Cow::from(&chart.uv), chart.spacing, [1.0; 2], Vec::new());
    if let Some(given) = given {
        stretch = given::stretch(&points, &uv)?;
        uv = parallel::map(uv.len(), parallel::LIGHT, |i| [uv[i][0] * stretch[0], uv[i][1] * stretch[1]]).into();
        let [low, high] = bounds(uv.iter().copied());
        spacing = (sub(high, low).iter().product::<f64>() / uv.len() as f64).sqrt();
        if given.iter().any(|uv| uv[0].is_nan()) {
            pinned = chart.members.iter().map(|&member| !given[member as usize][0].is_nan()).collect();
        }
    }
    let fitted = Sheet { points: &points, uv: &uv, pinned: &pinned, spacing }.fit(goal, options, report)?;
    let surface = fitted.spline.to_surface();
    let loops = if options.trim == Trim::Auto {
        let sites = &fitted.sites;
        let uv = parallel::map(sites.len(), parallel::LIGHT, |i| sites[i].uv);
        trim::outline(&surface, &uv, &parallel::map(sites.len(), parallel::LIGHT, |i| sites[i].point))
    } else {
        Vec::new()
    };
    Ok(Piece { members: &chart.members, fitted, face: Face { surface, loops }, stretch })
}

impl Piece<'_> {
    /// The face in the cloud's coordinates and the chart's parameters.
    fn into_face(self, frame: &Frame) -> Face {
        let Self { mut face, stretch, .. } = self;
        face.surface.poles.iter_mut().for_each(|pole| *pole = frame.world(*pole));
        for (k, stretch) in stretch.into_iter().enumerate() {
            let trims = face.loops.iter_mut().flatten().flat_map(|curve| &mut curve.poles).map(|pole| &mut pole[k]);
            trims.chain(&mut face.surface.knots[k]).for_each(|t| *t /= stretch);
        }
        face
    }
}

fn choice(charts: &[Chart]) -> String {
    let how = match charts[0].param {
        Param::Given => "has parameters of its own",
        Param::Plane => "was projected onto a plane",
        _ => "was unfolded",
    };
    match charts.len() {
        1 => format!("one B-spline serves: the scan is one sheet, which {how}"),
        count => format!("one B-spline for each of {count} sheets, the largest of which {how}"),
    }
}
