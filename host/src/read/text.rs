//! What all text formats share: encodings, line ends, numbers, and parsing lines in parallel.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::Fault;
use crate::Cloud;
use crate::cloud::Polygons;
use crate::parallel;
use crate::vector::{Uv, Xyz};

/// Bytes of text that one task parses.
const CHUNK: usize = 1 << 18;

/// The text of a file, with a line feed in every line end and ASCII for typographic and full-width forms.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let mut text = characters(bytes);
    if !text.is_ascii() {
        let plain = |c| match c {
            '\u{feff}' | '\u{200b}' => None,
            '\u{2212}' | '\u{2013}' => Some('-'),
            '\u{201c}' | '\u{201d}' => Some('"'),
            '\u{85}' | '\u{2028}' | '\u{2029}' => Some('\n'),
            '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(c) - 0xfee0),
            c if !c.is_ascii() && c.is_whitespace() => Some(' '),
            c => Some(c),
        };
        text = Cow::Owned(text.chars().filter_map(plain).collect());
    }
    if text.match_indices('\r').any(|(at, _)| !matches!(text.as_bytes().get(at + 1), Some(b'\n' | b'\r'))) {
        text = Cow::Owned(text.replace("\r\n", "\n").replace('\r', "\n"));
    }
    // DOS tools end a file with Ctrl-Z.
    if let Some(end) = text.trim_ascii_end().strip_suffix('\u{1a}').map(str::len) {
        text.to_mut().truncate(end);
    }
    text
}

fn characters(bytes: &[u8]) -> Cow<'_, str> {
    let utf32 = |word: fn([u8; 4]) -> u32| {
        let character = |&bytes| char::from_u32(word(bytes)).unwrap_or(char::REPLACEMENT_CHARACTER);
        bytes.as_chunks().0.iter().map(character).collect()
    };
    let encoding = match (bytes, Encoding::for_bom(bytes)) {
        ([0xff, 0xfe, 0, 0, ..], _) => return utf32(u32::from_le_bytes),
        ([0, 0, 0xfe, 0xff, ..], _) => return utf32(u32::from_be_bytes),
        (_, Some((encoding, _))) => encoding,
        ([1..=255, 0, 1..=255, 0, ..], _) => UTF_16LE,
        ([0, 1..=255, 0, 1..=255, ..], _) => UTF_16BE,
        _ => match str::from_utf8(bytes) {
            Ok(text) => return Cow::Borrowed(text),
            // Code pages agree on digits and separators, so a wrong guess can only garble labels.
            Err(_) => WINDOWS_1252,
        },
    };
    encoding.decode_with_bom_removal(bytes).0
}

/// A number as C, Fortran or Microsoft's old runtime prints it.
#[inline]
pub(super) fn number(word: &str) -> Option<f64> {
    fast_float2::parse(word).ok().or_else(|| rare_number(word))
}

#[cold]
fn rare_number(word: &str) -> Option<f64> {
    let word = word.to_ascii_lowercase();
    if ["1.#inf", "1.#ind", "1.#qnan", "nan("].iter().any(|start| word.trim_start_matches('-').starts_with(start)) {
        return Some(f64::NAN);
    }
    word.replace("d+", "e+").replace("d-", "e-").parse().ok()
}

/// The next three words as a point. `line` is for the message.
pub(super) fn point<'a>(words: &mut impl Iterator<Item = &'a str>, line: &str) -> Result<Xyz, String> {
    let mut point = [0.0; 3];
    for (found, value) in point.iter_mut().enumerate() {
        let word = words.next().ok_or_else(|| wrong_count(3, found, line))?;
        *value = number(word).ok_or_else(|| not_a_number(word))?;
    }
    Ok(point)
}

pub(super) fn wrong_count(expected: usize, found: usize, line: &str) -> String {
    format!("expected {expected} numbers, found {found} ({})", quote(line))
}

pub(super) fn not_a_number(word: &str) -> String {
    format!("expected a number, found {}", quote(word))
}

/// The start of `text` in quotes, safe to print.
pub(super) fn quote(text: &str) -> String {
    let text = text.trim();
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// `line` up to its `#` comment, trimmed.
pub(super) fn uncommented(line: &str) -> &str {
    // The `#` of `1.#QNAN` starts no comment.
    let comment = line.match_indices('#').find(|&(at, _)| !line[..at].ends_with("1."));
    line[..comment.map_or(line.len(), |(at, _)| at)].trim_ascii()
}

/// The part of a text that is still to be read. As an iterator it yields lines and their numbers.
#[derive(Clone, Copy)]
pub(super) struct Lines<'a> {
    pub rest: &'a str,
    /// The number of the first line of `rest`.
    pub number: usize,
}

impl<'a> Iterator for Lines<'a> {
    type Item = (usize, &'a str);

    fn next(&mut self) -> Option<Self::Item> {
        if self.rest.is_empty() {
            return None;
        }
        let (line, rest) = self.rest.split_once('\n').unwrap_or((self.rest, ""));
        *self = Self { rest, number: self.number + 1 };
        Some((self.number - 1, line))
    }
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, number: 1 }
    }

    /// Splits off the next `count` lines that are neither blank nor a comment. `what` they hold is for the message.
    pub fn records(&mut self, count: usize, what: &str) -> Result<Self, Fault> {
        let start = *self;
        let is_record = |line: &str| !matches!(line.trim_ascii_start().as_bytes(), [] | [b'#', ..]);
        match self.filter(|(_, line)| is_record(line)).take(count).count() {
            found if found < count => Err(Fault::cut_off(found, count, what)),
            _ => Ok(Self { rest: &start.rest[..start.rest.len() - self.rest.len()], number: start.number }),
        }
    }

    /// The faces of lines that hold `skipped` other fields, a count, and as many indices.
    pub fn polygons(self, skipped: usize) -> Polygons {
        let mut polygons = Polygons::default();
        for (_, line) in self.filter(|(_, line)| !matches!(line.trim_ascii_start().as_bytes(), [] | [b'#', ..])) {
            let mut numbers = line.split_ascii_whitespace().skip(skipped).map(|word| word.parse::<u32>().ok());
            // A line that ends early gives one corner that is missing.
            let count = numbers.next().flatten().unwrap_or(u32::MAX) as usize;
            polygons.push(numbers.chain([None]).take(count));
        }
        polygons
    }

    /// Runs `parse` on every line, in parallel. It adds the line's point, if any, or says what is wrong with it.
    pub fn parse(self, parse: impl Fn(&str, &mut Rows) -> Result<(), String> + Sync) -> Result<Rows, Fault> {
        let (mut chunks, mut start) = (Vec::new(), 0);
        while start < self.rest.len() {
            let tail = self.rest.as_bytes().get(start + CHUNK..).unwrap_or_default();
            let end = tail.iter().position(|&byte| byte == b'\n').map_or(self.rest.len(), |at| start + CHUNK + at + 1);
            chunks.push(start..end);
            start = end;
        }
        let parse_chunk = |chunk: std::ops::Range<usize>| {
            let mut rows = Rows::default();
            for (number, line) in Lines::new(&self.rest[chunk.clone()]) {
                parse(line, &mut rows).map_err(|reason| (chunk.start, number - 1, reason))?;
            }
            Ok(rows)
        };
        // Collecting in order reports the first bad line, whichever thread met it.
        let parts: Vec<_> = parallel::each(&chunks, |chunk| parse_chunk(chunk.clone()));
        let parts: Vec<Rows> = parts.into_iter().collect::<Result<_, _>>().map_err(|(start, skipped, reason)| {
            Fault::at(self.number + self.rest[..start].matches('\n').count() + skipped, reason)
        })?;
        let (points, uv): (Vec<_>, Vec<_>) = parts.into_iter().map(|rows| (rows.points, rows.uv)).unzip();
        Ok(Rows { points: points.concat(), uv: uv.concat() })
    }
}

/// Points as read, finite or not.
#[derive(Default)]
pub(super) struct Rows {
    pub points: Vec<Xyz>,
    /// Empty, or one pair a point.
    pub uv: Vec<Uv>,
}

impl Rows {
    pub fn push(&mut self, [x, y, z, u, v]: [f64; 5], with_uv: bool) {
        self.points.push([x, y, z]);
        if with_uv {
            self.uv.push([u, v]);
        }
    }

    pub fn into_cloud(self) -> Cloud {
        Cloud::from_rows(self.points, Some(self.uv).filter(|uv| !uv.is_empty()))
    }
}
