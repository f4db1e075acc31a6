//! The distance from every point of a fit to its trimmed faces.

use super::piece::Piece;
use crate::Result;
use crate::deviation::seek;
use crate::vector::Xyz;

/// One distance for each of `points`, in no particular order.
///
/// A fitted point's own foot is taken where it lies on the kept part and within `near`. Any other point is sought on
/// all the faces, so no point counts as a miss because of a poor parameter.
pub(super) fn distances(points: &[Xyz], pieces: &[Piece], near: f64) -> Result<Vec<f64>> {
    let mut distances = Vec::with_capacity(points.len());
    let mut doubtful = Vec::new();
    let mut fitted = vec![false; points.len()];
    for piece in pieces {
        piece.members.iter().for_each(|&member| fitted[member as usize] = true);
        for (site, &distance) in piece.sites.iter().zip(&piece.trimmed.distances) {
            if distance <= near { distances.push(distance) } else { doubtful.push((site.point, distance)) }
        }
    }
    doubtful.extend(points.iter().zip(fitted).filter(|(_, fitted)| !fitted).map(|(&point, _)| (point, f64::INFINITY)));
    let faces: Vec<_> = pieces.iter().flat_map(|piece| &piece.trimmed.faces).collect();
    distances.extend(seek(&faces, &doubtful)?.into_iter().map(f64::abs));
    Ok(distances)
}
