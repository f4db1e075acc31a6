//! Cutting a piece that will not lie flat.

use crate::cloud::{Axes, Graph, mean, quantile};
use crate::vector::{Xyz, dot, sub};

/// Two or more connected parts of a connected graph of at least two nodes.
///
/// The cut parts the normals where they differ most, which opens tubes and closed shapes into shells. Where that
/// would only chip a bit off, the piece is halved across its length.
pub(super) fn divide(graph: &Graph) -> Vec<Vec<usize>> {
    let mut normals = graph.normals.clone();
    for _ in 0..10 {
        let smooth = |node: usize| mean(graph.links[node].iter().chain([&node]).map(|&other| normals[other]));
        normals = (0..graph.len()).map(smooth).collect();
    }
    let is_fair = |parts: &Vec<Vec<usize>>| parts.iter().all(|part| 10 * part.len() <= 9 * graph.len());
    let fair = [&normals, &graph.points].into_iter().map(|features| cut(graph, features)).find(is_fair);
    fair.unwrap_or_else(|| {
        let distances = graph.distances(0);
        let middle = quantile(distances.iter().copied(), 0.4);
        graph.components(|node| Some(node == 0 || distances[node] < middle))
    })
}

/// The parts on either side of the mean of `features`, along their widest axis. Small islands change sides.
fn cut(graph: &Graph, features: &[Xyz]) -> Vec<Vec<usize>> {
    let (centre, axes) = Axes::of_points(features.iter().copied());
    let mut sides: Vec<_> = features.iter().map(|&at| dot(sub(at, centre), axes.directions[0]) > 0.0).collect();
    for side in [true, false] {
        for part in graph.components(|node| (sides[node] == side).then_some(())) {
            if 12 * part.len() < graph.len() {
                part.into_iter().for_each(|node| sides[node] = !side);
            }
        }
    }
    graph.components(|node| Some(sides[node]))
}
