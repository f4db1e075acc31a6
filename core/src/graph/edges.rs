//! The inputs of the boundary-informed layer. An edge is what is known of its node, followed by the step to a
//! neighbour or to the border.
//!
//! The factors bring every input to about the same size, which suits both training and 8-bit weights.

use super::network::Graph;
use super::nodes::{LINKS, bubble};
use crate::fit::{SAMPLES, on_side};
use crate::vector::{add_scaled, sub};

/// The numbers that describe a node.
pub const VERTEX: usize = 10;
/// The numbers that describe a step from it.
pub const STEP: usize = 6;
/// The integer that stands for an input of 1.
pub const INPUT_UNIT: f32 = 1024.0;
/// How far along a side the outer two of its three edges end from the middle one.
const SPREAD: f32 = 0.25;

/// A step from a node.
pub type Step = [i16; STEP];

fn fixed<const N: usize>(values: [f32; N]) -> [i16; N] {
    // Adding 1.5 * 2²³ leaves the nearest whole number in the last bits, which vector units do faster than a cast.
    values.map(|value| ((value.clamp(-31.0, 31.0) * INPUT_UNIT + 12_582_912.0).to_bits()) as i16)
}

impl Graph<'_> {
    /// A node's first parameters, its height over the dome and the dome's slope there, the share of that height which
    /// a sideways lean of the dome would explain, and the bulge and spacing of the whole cloud.
    pub fn vertex(&self, index: usize) -> [i16; VERTEX] {
        let [u, v, lift, du, dv, ..] = self.nodes[index];
        let (bubble, spacing) = (bubble([u, v])[0], 32.0 / libm::sqrtf(self.nodes.len().max(128) as f32) - 1.8);
        let [lean_u, lean_v] = sub([du, dv], self.dome.slope).map(|slope| 80.0 * bubble * lift * slope);
        let [u, v] = [u, v].map(|t| 3.0 * (t - 0.5));
        fixed([u, v, 2.0 * bubble - 0.9, 20.0 * lift, du, dv, lean_u, lean_v, 5.0 * self.dome.bulge, spacing])
    }

    /// The steps to a node's neighbours: in parameters and height, and the products that a local plane is made of.
    pub fn interior_steps(&self, index: usize) -> [Step; LINKS] {
        let own = &self.nodes[index];
        self.links[index].map(|other| {
            let other = &self.nodes[usize::from(other)];
            let [du, dv, rise] = [(0, 12.0), (1, 12.0), (2, 40.0)].map(|(at, gain)| gain * (other[at] - own[at]));
            fixed([du, dv, rise, 0.25 * (du * du + dv * dv), du * rise, dv * rise])
        })
    }

    /// The steps to a corner and to three points of each side: in space, and to the border's own parameters.
    pub fn boundary_steps(&self, index: usize) -> [Step; LINKS] {
        let ([u, v, .., x, y, z, _], mut steps) = (self.nodes[index], [[0; STEP]; LINKS]);
        for (side, steps) in steps.as_chunks_mut::<4>().0.iter_mut().enumerate() {
            let (foot, corner) = ([u, v][side % 2], (side / 2) as f32);
            for (step, t) in steps.iter_mut().zip([(foot - SPREAD).max(0.0), foot, (foot + SPREAD).min(1.0), corner]) {
                let at = t * (SAMPLES - 1) as f32;
                let before = usize::from(at as u8).min(SAMPLES - 2);
                let (a, b) = (self.rim[side][before], self.rim[side][before + 1]);
                let [dx, dy, dz] = sub(add_scaled(a, sub(b, a), at - before as f32), [x, y, z]);
                let [du, dv] = sub(on_side(side, t), [u, v]);
                *step =
                    fixed([8.0 * (dx - du), 8.0 * (dy - dv), 2.0 * dz, 2.0 * du, 2.0 * dv, 2.0 * (du * du + dv * dv)]);
            }
        }
        steps
    }
}
