//! The data of a binary PLY file.

use super::header::{Element, Encoding, Header};
use crate::cloud::Polygons;
use crate::read::text::Rows;
use crate::read::{Fault, Source};
use crate::{Cloud, parallel};

/// Bytes that one task decodes: few enough to stay in the cache.
const CHUNK: usize = 1 << 16;

/// Reads the elements, of which the first is at byte `start`.
pub(super) fn read(source: &Source, mut start: usize, header: &Header) -> Result<Cloud, Fault> {
    let (mut rows, mut polygons) = (Rows::default(), Polygons::default());
    for (index, element) in header.elements.iter().enumerate() {
        let (left, wanted) = (source.len() - start, index == header.vertex);
        if let Some(stride) = element.stride() {
            if element.count.checked_mul(stride).is_none_or(|size| size > left) {
                return Err(Fault::cut_off(left / stride, element.count, &element.plural()));
            }
            if wanted {
                rows = fixed_records(source, start, stride, header)?;
            }
            start += element.count * stride;
        } else if element.count > 0 {
            let bytes = source.range(start, left)?;
            let mut rest = &bytes[..];
            for done in 0..element.count {
                let values = record(&mut rest, element, header.encoding, &mut polygons)
                    .ok_or_else(|| Fault::cut_off(done, element.count, &element.plural()))?;
                if wanted {
                    rows.push(values, header.with_uv);
                }
            }
            start += left - rest.len();
        }
    }
    Ok(rows.into_cloud().with_polygons(polygons))
}

/// Vertices with no lists lie at known places, and so are decoded in parallel.
fn fixed_records(source: &Source, start: usize, stride: usize, header: &Header) -> Result<Rows, Fault> {
    let element = &header.elements[header.vertex];
    let mut points = vec![[0.0; 3]; element.count];
    let mut uv = vec![[0.0; 2]; if header.with_uv { element.count } else { 0 }];
    let records = CHUNK.div_ceil(stride);
    let mut uv_chunks = uv.chunks_mut(records);
    let tasks: Vec<_> = points.chunks_mut(records).map(|chunk| (chunk, uv_chunks.next().unwrap_or_default())).collect();
    let fill = |task: usize, points: &mut [[f64; 3]], uv: &mut [[f64; 2]]| {
        let bytes = source.range(start + task * records * stride, points.len() * stride)?;
        let mut offset = 0;
        for property in &element.properties {
            let values = bytes.chunks_exact(stride).map(|row| property.scalar.value(&row[offset..], header.encoding));
            match property.slot {
                Some(slot @ 0..3) => points.iter_mut().zip(values).for_each(|(point, value)| point[slot] = value),
                Some(slot) => uv.iter_mut().zip(values).for_each(|(pair, value)| pair[slot - 3] = value),
                None => {}
            }
            offset += property.scalar.size();
        }
        Ok::<_, Fault>(())
    };
    let mut outcomes: Vec<_> = tasks.iter().map(|_| Ok(())).collect();
    parallel::for_each(tasks.into_iter().zip(&mut outcomes).enumerate(), |(task, ((points, uv), outcome))| {
        *outcome = fill(task, points, uv)
    });
    outcomes.into_iter().collect::<Result<(), _>>()?;
    Ok(Rows { points, uv })
}

/// Takes one record off `bytes` and returns its x, y, z, u and v; nothing if the bytes run out. A face
/// goes to `polygons`.
fn record(bytes: &mut &[u8], element: &Element, encoding: Encoding, polygons: &mut Polygons) -> Option<[f64; 5]> {
    let (mut values, corners) = ([f64::NAN; 5], element.corners());
    for (index, property) in element.properties.iter().enumerate() {
        let length = match property.length {
            Some(scalar) => usize::try_from(scalar.value(bytes.split_off(..scalar.size())?, encoding) as i64).ok()?,
            None => 1,
        };
        let data = bytes.split_off(..length.checked_mul(property.scalar.size())?)?;
        if let Some(slot) = property.slot {
            values[slot] = property.scalar.value(data, encoding);
        } else if corners == Some(index) {
            let corner = |bytes: &[u8]| u32::try_from(property.scalar.value(bytes, encoding) as i64).ok();
            polygons.push(data.chunks_exact(property.scalar.size()).map(corner));
        }
    }
    Some(values)
}
