//! Isolated and mixed-edge returns, judged among their neighbours on the line.

use super::ScanSettings;
use super::trig::rough_angle;
use crate::vector::{dot, sub};

/// A return that passed the gates.
#[derive(Clone, Copy, Debug)]
pub(super) struct Echo {
    pub point: [f32; 3],
    pub range: f32,
}

pub(super) enum Verdict {
    Keep([f32; 3]),
    Isolated,
    MixedEdge,
}

/// How many returns on each side take part in a verdict, and so how late it comes.
pub(super) const REACH: usize = 2;

#[derive(Debug)]
pub(super) struct Window([Option<Echo>; 2 * REACH + 1]);

impl Window {
    pub const EMPTY: Self = Self([None; 2 * REACH + 1]);

    /// Takes in `next`, or `None` past the end of the line, and judges the return that is now in the middle.
    pub fn shift(&mut self, next: Option<Echo>, settings: &ScanSettings) -> Option<Verdict> {
        let [_, far_before, before, middle, after] = self.0;
        self.0 = [far_before, before, middle, after, next];
        let middle = middle?;
        if let (Some(before), Some(after)) = (before, after)
            && is_mixed(before, middle, after, settings)
        {
            return Some(Verdict::MixedEdge);
        }
        let near = |other: &Echo| squared_distance(*other, middle) <= settings.isolation * settings.isolation;
        let alone = settings.isolation > 0.0 && ![before, after, far_before, next].iter().flatten().any(near);
        Some(if alone { Verdict::Isolated } else { Verdict::Keep(middle.point) })
    }
}

fn squared_distance(a: Echo, b: Echo) -> f32 {
    let step = sub(a.point, b.point);
    dot(step, step)
}

/// A beam that straddles an edge reports a range between the foreground's and the background's.
fn is_mixed(before: Echo, middle: Echo, after: Echo, settings: &ScanSettings) -> bool {
    let along_the_beam = |other: Echo| {
        let along = (other.range - middle.range).abs();
        along > settings.edge_jump && {
            let across = libm::sqrtf((squared_distance(other, middle) - along * along).max(0.0));
            rough_angle(across, along) < settings.edge_angle
        }
    };
    settings.edge_jump > 0.0
        && (before.range < middle.range) == (middle.range < after.range)
        && along_the_beam(before)
        && along_the_beam(after)
}
