//! One chart's way to a trimmed face.

use std::borrow::Cow;

use super::frame::Frame;
use super::goal::Goal;
use super::sheet::{Fitted, Sheet};
use super::{coons, given};
use crate::param::Chart;
use crate::vector::{Uv, Xyz, bounds, sub};
use crate::{Face, Method, Options, Param, Result, Trim, parallel, trim};

/// A fitted and trimmed chart, in the frame's coordinates.
pub(super) struct Piece<'a> {
    pub members: &'a [u32],
    pub fitted: Fitted,
    pub face: Face,
    /// The face's parameters over the chart's.
    stretch: Uv,
}

impl<'a> Piece<'a> {
    /// `given` are the whole cloud's own parameters, if the chart was made from them.
    pub fn fit(
        points: &[Xyz],
        chart: &'a Chart,
        given: Option<&[Uv]>,
        goal: Goal,
        options: &Options,
        report: &dyn Fn(usize, f64),
    ) -> Result<Self> {
        let points: Cow<[Xyz]> = if chart.members.len() == points.len() {
            points.into()
        } else {
            chart.members.iter().map(|&member| points[member as usize]).collect()
        };
        let (mut uv, mut spacing, mut stretch) = (Cow::from(&chart.uv), chart.spacing, [1.0; 2]);
        let fitted = if options.chosen_method() == Method::Coons {
            coons::fit(&points, chart, goal, options, report)?
        } else {
            if options.param == Param::Coons {
                uv = coons::parameters(&points, chart, &options.device)?.into();
            }
            if given.is_some() || options.param == Param::Coons {
                stretch = given::stretch(&points, &uv)?;
                uv = parallel::each(&uv, |uv| [uv[0] * stretch[0], uv[1] * stretch[1]]).into();
                let [low, high] = bounds(uv.iter().copied());
                spacing = spacing.max((sub(high, low).iter().product::<f64>() / uv.len() as f64).sqrt());
            }
            let partial = given.filter(|given| given.iter().any(|uv| uv[0].is_nan()));
            let pinned: Vec<bool> = partial.unwrap_or_default().iter().map(|uv| !uv[0].is_nan()).collect();
            Sheet { points: &points, uv: &uv, pinned: &pinned, spacing }.fit(goal, options, report)?
        };
        let surface = fitted.spline.to_surface();
        let loops = if options.trim == Trim::Auto && !fitted.three_sided {
            let sites = &fitted.sites;
            trim::outline(&surface, &parallel::each(sites, |site| site.uv), &parallel::each(sites, |site| site.point))
        } else {
            Vec::new()
        };
        Ok(Self { members: &chart.members, fitted, face: Face { surface, loops }, stretch })
    }

    /// The face in the cloud's coordinates and the chart's parameters.
    pub fn into_face(self, frame: &Frame) -> Face {
        let Self { mut face, stretch, .. } = self;
        face.surface.poles.iter_mut().for_each(|pole| *pole = frame.world(*pole));
        for (k, stretch) in stretch.into_iter().enumerate() {
            let trims = face.loops.iter_mut().flatten().flat_map(|curve| &mut curve.poles).map(|pole| &mut pole[k]);
            trims.chain(&mut face.surface.knots[k]).for_each(|t| *t /= stretch);
        }
        face
    }
}
