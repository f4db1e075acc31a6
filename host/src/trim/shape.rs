//! Which triangles are data and which are gaps: an alpha shape whose alpha follows the spacing.

use super::sites::Mesh;
use super::spacing::Spacing;

/// The radius, in reaches, from which a gap is a hole. With the largest reach nearby that is about 2.8 spacings, which
/// random sampling leaves empty with a probability of e⁻²⁴.
const HOLE: f64 = 0.95;
/// Half the width, in reaches, of the narrowest inlet that a hole or the outside extends into.
const INLET: f64 = 0.85;

pub(super) struct Shape {
    /// The sides between data and gap, as pairs of sites.
    pub border: Vec<[usize; 2]>,
    /// The shortest links that make one piece of all the sites.
    pub bridges: Vec<[usize; 2]>,
}

fn sides([a, b, c]: [usize; 3]) -> [[usize; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

/// The radius of the smallest circle round a triangle with these sides.
fn enclosing_radius(mut lengths: [f64; 3]) -> f64 {
    lengths.sort_by(f64::total_cmp);
    let [a, b, c] = lengths;
    let cosine = (a * a + b * b - c * c) / (2.0 * a * b);
    if cosine > 0.0 { c / (2.0 * (1.0 - cosine * cosine).sqrt()) } else { c / 2.0 }
}

pub(super) fn find(mesh: &Mesh, spacing: &[Spacing]) -> Shape {
    // The sparsest corner speaks for a triangle, so that a change of density is no gap; but only a triangle wholly
    // between scan lines is judged by their distance.
    let reach = |triangle: usize| {
        let corners = mesh.triangles[triangle];
        if corners.iter().any(|&site| mesh.sites[site].inner) {
            return f64::INFINITY;
        }
        let between_lines = corners.iter().map(|&site| spacing[site].line_reach).fold(f64::INFINITY, f64::min);
        corners.iter().map(|&site| spacing[site].reach).fold(between_lines, f64::max)
    };
    let opens = |triangle: usize, side: [usize; 2]| mesh.length(side) > 2.0 * INLET * reach(triangle);
    let is_seed = |triangle: usize| {
        let sides = sides(mesh.triangles[triangle]);
        let radius = enclosing_radius(sides.map(|side| mesh.length(side)));
        // Beside a dense region, the first sparse points have its small reach, and only those behind them tell the truth.
        let mut nearby = mesh.triangles[triangle].iter().flat_map(|&site| mesh.neighbours(site));
        radius > HOLE * reach(triangle)
            && nearby.all(|site| radius > HOLE * spacing[site].reach.max(spacing[site].line_reach))
            || (0..3).any(|i| mesh.across[triangle][i].is_none() && opens(triangle, sides[i]))
    };
    let mut gap: Vec<bool> = (0..mesh.triangles.len()).map(is_seed).collect();
    let mut pending: Vec<usize> = (0..gap.len()).filter(|&triangle| gap[triangle]).collect();
    while let Some(triangle) = pending.pop() {
        for (side, next) in sides(mesh.triangles[triangle]).into_iter().zip(mesh.across[triangle]) {
            if let Some(next) = next.map(|next| next as usize).filter(|&next| !gap[next] && opens(next, side)) {
                gap[next] = true;
                pending.push(next);
            }
        }
    }

    let mut pieces = Pieces((0..mesh.sites.len()).collect());
    let (mut border, mut links) = (Vec::new(), Vec::new());
    for (triangle, &corners) in mesh.triangles.iter().enumerate() {
        for (side, next) in sides(corners).into_iter().zip(mesh.across[triangle]) {
            if gap[triangle] {
                links.push((mesh.length(side), side));
                continue;
            }
            pieces.join(side);
            if next.is_none_or(|next| gap[next as usize]) {
                border.push(side);
            }
        }
    }
    // Kruskal's spanning tree.
    links.sort_by(|a, b| a.0.total_cmp(&b.0));
    Shape { border, bridges: links.into_iter().map(|link| link.1).filter(|&side| pieces.join(side)).collect() }
}

/// Disjoint sets of sites, each site with its parent.
struct Pieces(Vec<usize>);

impl Pieces {
    fn root(&mut self, mut site: usize) -> usize {
        while self.0[site] != site {
            self.0[site] = self.0[self.0[site]];
            site = self.0[site];
        }
        site
    }

    /// Whether the two were apart.
    fn join(&mut self, ends: [usize; 2]) -> bool {
        let [a, b] = ends.map(|site| self.root(site));
        self.0[a.max(b)] = a.min(b);
        a != b
    }
}
