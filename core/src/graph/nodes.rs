//! The points that the network sees, and the nearest neighbours of each.

use crate::fit::Sighting;
use crate::vector::{add_scaled, scale};

/// The neighbours of a node, itself included.
pub const LINKS: usize = 16;
/// The most nodes. An index fits the bits that a search key has to spare.
pub(super) const MAX_NODES: usize = 1 << 11;

/// The fields of a [`Sighting`], and the node's number before sorting.
pub(super) type Node = [f32; 9];

pub(super) fn node(Sighting { place: [x, y, z], uv: [u, v], lift, slope: [du, dv] }: Sighting, number: usize) -> Node {
    [u, v, lift, du, dv, x, y, z, number as f32]
}

pub(super) fn number(node: &Node) -> usize {
    node[8] as usize
}

/// The biquadratic that is 0 on the border and 1 in the middle, and its two derivatives.
pub(super) fn bubble(uv: [f32; 2]) -> [f32; 3] {
    let [(a, da), (b, db)] = uv.map(|t| (4.0 * t * (1.0 - t), 4.0 - 8.0 * t));
    [a * b, da * b, a * db]
}

/// The Coons patch, raised by the multiple of the [`bubble`] that brings it nearest to the nodes.
#[derive(Debug)]
pub(super) struct Dome {
    pub bulge: f32,
    /// Its mean slope, by the same weights.
    pub slope: [f32; 2],
}

impl Dome {
    /// Afterwards the lift and slope of the `nodes` refer to the dome. Their parameters stay.
    pub fn raise(nodes: &mut [Node]) -> Self {
        let height = |node: &Node| bubble([node[0], node[1]])[0];
        let total = nodes.iter().fold(1e-3, |sum, node| sum + height(node) * height(node));
        let (bulge, mut slope) = (nodes.iter().map(|node| height(node) * node[2]).sum::<f32>() / total, [0.0; 2]);
        for [u, v, lift, du, dv, ..] in nodes {
            let [height, along_u, along_v] = bubble([*u, *v]);
            [*lift, *du, *dv] = add_scaled([*lift, *du, *dv], [-height, along_u, along_v], bulge);
            slope = add_scaled(slope, [*du, *dv], height * height);
        }
        Self { bulge, slope: scale(slope, 1.0 / total) }
    }
}

/// The point that is node `number` of `nodes`: one from each of as many equal runs of the `points`. Its place in the
/// run follows the golden ratio, so that the choice does not fall into step with scan lines.
pub(super) fn chosen(number: usize, nodes: usize, points: usize) -> usize {
    let start = |number: usize| number * (points / nodes) + number * (points % nodes) / nodes;
    let (length, share) = (start(number + 1) - start(number), (number as u32).wrapping_mul(0x9e37_79b9));
    start(number) + ((length as u64 * u64::from(share)) >> 32) as usize
}

/// Sorts the `nodes` by `u` and links each to the nearest in `[u, v]`. Where there are too few, it repeats itself.
pub(super) fn link(nodes: &mut [Node], links: &mut [[u16; LINKS]]) {
    nodes.sort_unstable_by_key(|node| (node[0].abs().to_bits(), node[8].to_bits()));
    const INDEX: u32 = MAX_NODES as u32 - 1;
    for (own, links) in links.iter_mut().enumerate() {
        // Squared distances order as their bits do, and the last bits make way for the index.
        let ([u, v, ..], mut keys) = (nodes[own], [i32::MAX; LINKS]);
        let mut visit = |other: usize| {
            let (du, dv) = (nodes[other][0] - u, nodes[other][1] - v);
            let key = ((du * du + dv * dv).to_bits() & !INDEX | other as u32) as i32;
            if key < keys[LINKS - 1] {
                let before = keys;
                keys[0] = key.min(before[0]);
                (1..LINKS).for_each(|at| keys[at] = key.max(before[at - 1]).min(before[at]));
            }
            ((du * du).to_bits() & !INDEX) as i32 <= keys[LINKS - 1]
        };
        let (mut lower, mut higher, mut step) = (true, visit(own), 1);
        while lower || higher {
            lower = lower && step <= own && visit(own - step);
            higher = higher && own + step < nodes.len() && visit(own + step);
            step += 1;
        }
        *links = keys.map(|key| if key == i32::MAX { own as u16 } else { (key as u32 & INDEX) as u16 });
    }
}
