//! How a cloud is shared out among surfaces.

use super::bordered;
use crate::param::{Chart, atlas, closed};
use crate::vector::{Uv, Xyz};
use crate::{Error, Method, Options, Param, Result, Shape, Start};

/// The points of one surface, with their first parameters.
pub(super) struct Part<'a> {
    pub chart: &'a Chart,
    pub shape: Shape,
    /// The size of the chart's rectangle, if the shape is closed.
    pub extent: Uv,
}

/// A cloud laid flat, and those of its bodies that can be wrapped in one closed surface instead.
pub(super) struct Layout {
    charts: Vec<Chart>,
    closed: Vec<closed::Closed>,
    /// If laying out measured it.
    pub noise: Option<f64>,
}

impl Layout {
    pub fn of(points: &[Xyz], given: Option<&[Uv]>, options: &Options) -> Result<Self> {
        let whole = |uv: Vec<Uv>, param: Param| {
            let charts = vec![Chart { members: (0..points.len() as u32).collect(), uv, param, spacing: 0.0 }];
            Ok(Self { charts, closed: Vec::new(), noise: None })
        };
        match given {
            Some(uv) if uv.iter().all(|uv| !uv[0].is_nan()) => return whole(uv.to_vec(), Param::Given),
            _ if options.start != Start::Auto => return whole(Vec::new(), Param::Auto),
            _ => {}
        }
        let needs_chart = options.param == Param::Coons || options.param.takes_border();
        let mut atlas = atlas(points, given, if needs_chart { Param::Auto } else { options.param })?;
        let may_close = options.shape == Shape::Auto
            && options.param == Param::Auto
            && given.is_none()
            && matches!(options.chosen_method(), Method::Bspline | Method::Nurbs)
            && options.net.is_none_or(|net| (0..2).all(|k| net[k] >= Shape::Torus.least_net(options.degree)[k].max(6)))
            && (atlas.charts.len() > 1 || atlas.charts[0].param == Param::Unfold);
        let mut closed = Vec::new();
        if may_close || options.shape.is_closed() {
            closed = closed::find(points, atlas.noise, &atlas.charts, options.shape)?;
        }
        if options.shape.is_closed() && closed.is_empty() {
            return Err(Error::Degenerate(format!(
                "the points show no {}: leave the shape to be found, or start a rational fit from a cage",
                options.shape
            )));
        }
        atlas.charts.iter_mut().try_for_each(|chart| bordered::lay_out(points, chart, given, options))?;
        Ok(Self { charts: atlas.charts, closed, noise: Some(atlas.noise) })
    }

    pub fn has_closed(&self) -> bool {
        !self.closed.is_empty()
    }

    /// Largest first. Without `closing`, all are sheets.
    pub fn parts(&self, closing: bool) -> Vec<Part<'_>> {
        let closed = self.closed.iter().filter(|_| closing);
        let is_left = |index: &usize| closed.clone().all(|body| !body.replaces.contains(index));
        let sheets = (0..self.charts.len()).filter(is_left).map(|i| Part {
            chart: &self.charts[i],
            shape: Shape::Sheet,
            extent: [0.0; 2],
        });
        let mut parts: Vec<_> = sheets
            .chain(closed.clone().map(|body| Part { chart: &body.chart, shape: body.shape, extent: body.extent }))
            .collect();
        parts.sort_by_key(|part| std::cmp::Reverse(part.chart.members.len()));
        parts
    }
}
