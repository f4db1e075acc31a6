//! The main job: a cloud in, a measured model out.

mod adapt;
mod coons;
mod frame;
mod given;
mod goal;
mod knots;
mod measure;
mod piece;
mod progress;
mod sheet;
mod small;

pub(crate) use self::coons::coefficients;
pub(crate) use self::frame::Frame;
use self::goal::Goal;
use self::piece::Piece;
pub use self::progress::{Progress, Stage};
pub(crate) use self::small::has_small_patches;
use crate::deviation::allowed;
use crate::param::{Chart, atlas};
use crate::vector::{Uv, Xyz, bounds, distance};
use crate::{Cloud, Error, Method, Model, Options, Param, Result, Shortfall, Summary, Tolerance, cloud, parallel};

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
    for chart in charts.iter().rev() {
        let count = chart.members.len();
        let spare = misses_left.map_or(spare, |left| left as f64 / unfitted as f64);
        let goal = Goal { tolerance: aim, spare, noise: noise.filter(|_| count >= FEW_POINTS).unwrap_or(0.0) };
        let done = 1.0 - unfitted as f64 / points.len() as f64;
        let report = |size: usize, reached: f64| {
            let share = count as f64 / points.len() as f64 * (aim / reached).min(1.0).sqrt();
            progress(Progress { control_points: size, ..Progress::new(Stage::Fitting, done + share) });
        };
        let piece = Piece::fit(&points, chart, given, goal, options, &report)?;
        let missed = piece.fitted.sites.iter().filter(|site| site.distance.abs() > aim).count();
        misses_left = misses_left.and_then(|left| left.checked_sub(missed));
        // Misses that stand alone are spikes only if the surface suits all the other points.

        let spikes = if missed > allowed(spare, count) && goal.reached(&piece.fitted.sites) <= aim {
            goal.excess_spikes(&piece.fitted.sites).len()
        } else {
            0
        };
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
    let mut distances = measure::distances(&points, &pieces, aim)?;
    distances.iter_mut().for_each(|distance| *distance *= frame.diagonal);
    let mut summary = Summary {
        outliers,
        method: options.chosen_method(),
        param: if options.param == Param::Coons && options.chosen_method() != Method::Coons {
            Param::Coons
        } else {
            charts[0].param
        },
        choice: choice(&charts, options),
        patches: pieces.len(),
        control_points: pieces.iter().map(|piece| piece.fitted.coefficients).sum(),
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
    let faces = pieces.into_iter().map(|piece| piece.into_face(&frame)).collect();
    Ok(Model { name: options.name.clone(), units: options.units.or(cloud.units).unwrap_or_default(), faces, summary })
}

/// The charts of a cloud, and its noise if finding them measured it.
fn lay_flat(points: &[Xyz], given: Option<&[Uv]>, param: Param) -> Result<(Vec<Chart>, Option<f64>)> {
    match given {
        Some(uv) if uv.iter().all(|uv| !uv[0].is_nan()) => {
            let members = (0..points.len() as u32).collect();
            Ok((vec![Chart { members, uv: uv.to_vec(), param: Param::Given, spacing: 0.0 }], None))
        }
        _ => atlas(points, given, if param == Param::Coons { Param::Auto } else { param })
            .map(|atlas| (atlas.charts, Some(atlas.noise))),
    }
}

fn choice(charts: &[Chart], options: &Options) -> String {
    let how = match charts[0].param {
        _ if options.param == Param::Coons => "was projected onto a Coons patch",
        Param::Given => "has parameters of its own",
        Param::Plane => "was projected onto a plane",
        _ => "was unfolded",
    };
    let what = if options.chosen_method() == Method::Coons { "patch" } else { "B-spline" };
    match charts.len() {
        1 => format!("one {what} serves: the scan is one sheet, which {how}"),
        count => format!("one {what} for each of {count} sheets, the largest of which {how}"),
    }
}
