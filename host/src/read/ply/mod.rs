//! The vertices and faces of PLY files. The other elements are only checked to be all there.

mod binary;
mod header;

use super::text::{self, Lines, Rows};
use super::{Fault, Source};
use crate::Cloud;
use crate::cloud::Polygons;
use header::{Element, Encoding, Header};

pub(super) fn starts(head: &str) -> bool {
    head.trim_ascii_start().lines().next().is_some_and(|line| line.trim_ascii().eq_ignore_ascii_case("ply"))
}

pub(super) fn read(source: &Source) -> Result<Cloud, Fault> {
    if let Some(end) = header_end(source)? {
        let header = Header::parse(&mut Lines::new(&text::decode(&source.range(0, end)?)))?;
        if header.encoding != Encoding::Ascii {
            return Ok(Cloud { units: header.units, ..binary::read(source, end, &header)? });
        }
    }
    let bytes = source.all()?;
    let text = text::decode(&bytes);
    let mut lines = Lines::new(&text);
    let header = Header::parse(&mut lines)?;
    if header.encoding != Encoding::Ascii {
        return Err(Fault::new("the header announces binary data, but the file was saved as text"));
    }
    Ok(Cloud { units: header.units, ..ascii(lines, &header)? })
}

/// Where the data starts, if the header is in an encoding that binary data can follow.
fn header_end(source: &Source) -> Result<Option<usize>, Fault> {
    let is_break = |byte: &u8| matches!(byte, b'\n' | b'\r');
    for size in [1 << 12, source.len()] {
        let head = source.range(0, size.min(source.len()))?;
        let mut end = 0;
        for line in head.split_inclusive(is_break) {
            end += line.len();
            if line.trim_ascii().eq_ignore_ascii_case(b"end_header") && (end < head.len() || end == source.len()) {
                // Where lines end in a bare carriage return, a line feed after the last is already data.
                let pair = head[end - 1..].starts_with(b"\r\n") && head[..end].contains(&b'\n');
                return Ok(Some(end + usize::from(pair)));
            }
        }
    }
    Ok(None)
}

fn ascii(mut lines: Lines, header: &Header) -> Result<Cloud, Fault> {
    let (mut rows, mut polygons) = (Rows::default(), Polygons::default());
    for (index, element) in header.elements.iter().enumerate().filter(|(_, element)| !element.properties.is_empty()) {
        let records = lines.records(element.count, &element.plural())?;
        if index == header.vertex {
            rows = records.parse(|line, rows| {
                if !matches!(line.trim_ascii_start().as_bytes(), [] | [b'#', ..]) {
                    rows.push(ascii_vertex(line, element)?, header.with_uv);
                }
                Ok(())
            })?;
        } else if let Some(skipped) = element.corners() {
            polygons = records.polygons(skipped);
        }
    }
    let only_vertices = header.elements.iter().skip(header.vertex + 1).all(|element| element.count == 0);
    match lines.find(|(_, line)| ascii_vertex(line, &header.elements[header.vertex]).is_ok()) {
        Some((number, _)) if only_vertices => {
            Err(Fault::at(number, format!("more vertices follow the {} that the header declares", rows.points.len())))
        }
        _ => Ok(rows.into_cloud().with_polygons(polygons)),
    }
}

fn ascii_vertex(line: &str, element: &Element) -> Result<[f64; 5], String> {
    let (mut values, mut words) = ([f64::NAN; 5], line.split_ascii_whitespace());
    let miscount = |lists: usize| {
        text::wrong_count(element.properties.len().saturating_add(lists), line.split_ascii_whitespace().count(), line)
    };
    let mut listed = 0_usize;
    for property in &element.properties {
        let word = words.next().ok_or_else(|| miscount(listed))?;
        if let Some(slot) = property.slot {
            values[slot] = text::number(word).ok_or_else(|| text::not_a_number(word))?;
        } else if property.length.is_some() {
            let length = word.parse().map_err(|_| format!("expected a list's length, found {}", text::quote(word)))?;
            listed = listed.saturating_add(length);
            if words.by_ref().take(length).count() < length {
                return Err(miscount(listed));
            }
        }
    }
    if words.next().is_some_and(|word| !word.starts_with('#')) { Err(miscount(listed)) } else { Ok(values) }
}
