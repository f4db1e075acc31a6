//! The distance from every point of a fit to its trimmed faces.

use super::Piece;
use crate::Result;
use crate::deviation::Gauge;
use crate::parallel;
use crate::vector::Xyz;

/// One distance for each of `points`.
///
/// A fitted point's own foot is taken where it lies on the kept part and within `near`. Any other point is sought on
/// all the faces, so no point counts as a miss because of a poor parameter.
pub(super) fn distances(points: &[Xyz], pieces: &[Piece], near: f64) -> Result<Vec<f64>> {
    let gauges = pieces.iter().map(|piece| Gauge::new(&piece.face)).collect::<Result<Vec<_>>>()?;
    let mut distances = vec![f64::INFINITY; points.len()];
    for (piece, gauge) in pieces.iter().zip(&gauges) {
        for (site, distance) in piece.fitted.sites.iter().zip(gauge.follow(&piece.fitted.sites)) {
            distances[piece.members[site.index as usize] as usize] = distance;
        }
    }
    let doubtful: Vec<usize> = (0..points.len()).filter(|&i| distances[i] > near).collect();
    if !doubtful.is_empty() {
        let searches: Vec<_> = gauges.iter().map(Gauge::search).collect();
        let sought = |i: usize| searches.iter().fold(distances[i], |least, search| search.distance(points[i], least));
        for (i, distance) in doubtful.iter().zip(parallel::map(doubtful.len(), 64, |k| sought(doubtful[k]))) {
            distances[*i] = distance;
        }
    }
    Ok(distances)
}
