//! XYZ and CSV tables. The layout is worked out from the first rows and then held against every row.

use std::ops::Range;

use super::columns::{self, Headings};
use super::fields::{self, Mark, Separator};
use super::text::{self, Lines, Rows};
use super::{Fault, Source};
use crate::{Cloud, Units};

/// How many rows the layout is worked out from.
const SAMPLE: usize = 200;

struct Layout<'a> {
    separator: Separator,
    mark: Mark,
    /// For each column up to the last one used, its place among x, y, z, u and v.
    slots: Vec<Option<usize>>,
    /// The fields in a row, up to the last number.
    width: usize,
    /// Files that were joined end to end repeat this line.
    headings: Option<&'a str>,
    units: Option<Units>,
}

/// With `planar`, a table whose rows have only two numbers is one of x and y.
pub(super) fn read(source: &Source, planar: bool) -> Result<Cloud, Fault> {
    let bytes = source.all()?;
    let text = text::decode(&bytes);
    let mut body = Lines::new(&text);
    let rows_of =
        |axes: usize| body.map(|(_, line)| content(line)).filter(move |line| has_numbers(line, axes)).take(SAMPLE);
    let axes =
        if planar && 2 * rows_of(2).filter(|line| has_numbers(line, 3)).count() < rows_of(2).count() { 2 } else { 3 };
    let sample: Vec<_> = rows_of(axes).collect();
    let Some((separator, first)) = commonest(sample.iter().filter_map(|line| shape(line, axes))) else {
        return Err(no_rows(body, if planar { 2 } else { 3 }));
    };

    // A line that starts like a row is one, so that damage to it is reported and not skipped as a title.
    let is_row = |line: &str| {
        let numbers = separator.split(line).skip(first).take(3).filter(|field| fields::is_number(field)).count();
        numbers >= 2 || shape(line, axes).is_some_and(|shape| shape.1 == first)
    };
    let mut preamble = Vec::new();
    while body.clone().next().is_some_and(|(_, line)| !is_row(content(line))) {
        preamble.extend(body.next());
    }
    let sample: Vec<_> = sample.into_iter().filter(|line| is_row(line)).collect();
    let mut layout = Layout::new(separator, first..first + axes, &preamble, &sample, body.rest)?;
    let mut rows = body.parse(|line, rows| layout.row(line, rows))?;
    layout.check_last_row(body)?;

    // Survey lists number their points in the first column.
    let is_numbered = rows.points.len() > 3 && rows.points.windows(2).all(|pair| pair[1][0] == pair[0][0] + 1.0);
    if is_numbered && layout.headings.is_none() && layout.width > layout.slots.len() {
        layout.slots.insert(0, None);
        rows = body.parse(|line, rows| layout.row(line, rows))?;
    }

    let last_line = preamble.iter().map(|&(number, line)| (number, content(line))).rfind(|line| !line.1.is_empty());
    if let Some((number, Ok(count))) = last_line.map(|(number, line)| (number, line.parse::<usize>())) {
        let found = rows.points.len();
        if found < count {
            return Err(Fault::cut_off(found, count, "points"));
        } else if found > count {
            return Err(Fault::at(number, format!("this line announces {count} points, but {found} follow")));
        }
    }
    Ok(Cloud { units: layout.units, ..rows.into_cloud() })
}

impl<'a> Layout<'a> {
    /// `axes` are the columns of the first numbers in the rows of `sample`, one for each coordinate.
    fn new(
        separator: Separator,
        axes: Range<usize>,
        preamble: &[(usize, &'a str)],
        sample: &[&str],
        body: &str,
    ) -> Result<Self, Fault> {
        let first = axes.start;
        let numeric_width = |line: &&str| {
            let is_number = separator.split(line).map(fields::is_number).enumerate();
            match separator {
                // Free text at the end of such a row may hold any number of words.
                Separator::Blank => first + is_number.skip(first).take_while(|field| field.1).count(),
                Separator::Byte(_) => is_number.filter(|field| field.1).last().map_or(0, |field| field.0 + 1),
            }
        };
        let mut width =
            commonest(sample.iter().map(numeric_width).filter(|&width| width >= axes.end)).unwrap_or(axes.len());
        let mut columns = [Some(first), Some(first + 1), Some(first + 2).filter(|_| axes.len() == 3), None, None];
        let mut units = preamble.iter().find_map(|(_, line)| columns::stated_units(line));

        let found = preamble.iter().rev().find_map(|&(number, line)| {
            let mut readings = [separator].into_iter().chain(Separator::ALL).filter_map(|by| Headings::parse(line, by));
            // A remark that merely mentions x and y has another number of words than the rows have fields.
            let fields = sample.first().map_or(0, |row| separator.split(row).count());
            let is_remark = content(line).is_empty() || separator == Separator::Blank;
            Some((number, line, readings.find(|headings| !is_remark || (width..=fields).contains(&headings.width))?))
        });
        if let Some((number, _, headings)) = &found {
            if let Some(reason) = &headings.conflict {
                return Err(Fault::at(*number, reason));
            }
            let in_order = (0..3).all(|slot| headings.slots[slot].is_none() || headings.slots[slot] == columns[slot]);
            match headings.slots[..axes.len()].iter().position(Option::is_none) {
                None => columns = headings.slots,
                Some(_) if in_order => columns[3..].copy_from_slice(&headings.slots[3..]),
                Some(slot) => return Err(Fault::at(*number, format!("no column is named {}", ["x", "y", "z"][slot]))),
            }
            (width, units) = (headings.width, headings.units.or(units));
        }

        let used = columns.iter().flatten().max().map_or(0, |last| last + 1);
        let slots: Vec<_> = (0..used).map(|column| columns.iter().position(|&at| at == Some(column))).collect();
        let values = sample.iter().flat_map(|line| separator.split(line).zip(&slots).filter(|pair| pair.1.is_some()));
        let marks = values.filter_map(|(field, _)| field.chars().rfind(|c| matches!(c, '.' | ',')));
        let mark = match commonest(marks) {
            Some(',') => Mark::Comma,
            None if separator != Separator::Byte(b',') && body.contains(',') && !body.contains('.') => Mark::Comma,
            _ => Mark::Point,
        };
        Ok(Self { separator, mark, slots, width: width.max(used), headings: found.map(|found| found.1.trim()), units })
    }

    fn row(&self, line: &str, rows: &mut Rows) -> Result<(), String> {
        let row = content(line);
        if !row.is_empty() && self.headings != Some(line.trim_ascii()) {
            rows.push(self.values(row)?, self.slots.contains(&Some(3)));
        }
        Ok(())
    }

    fn values(&self, row: &str) -> Result<[f64; 5], String> {
        let miscount = || text::wrong_count(self.width, self.separator.split(row).count(), row);
        let (mut values, mut fields) = ([0.0, 0.0, 0.0, f64::NAN, f64::NAN], self.separator.split(row));
        for slot in &self.slots {
            let field = fields.next().ok_or_else(miscount)?;
            if let Some(slot) = *slot {
                values[slot] = self.mark.number(field).ok_or_else(|| self.bad_field(field, row))?;
            }
        }
        // A missing or extra field shifts the others: between blanks nothing shows a gap, and a decimal comma
        // between commas makes two fields.
        let unused = self.width - self.slots.len();
        let is_short = fields.by_ref().take(unused).count() < unused;
        let is_wrong = match self.separator {
            Separator::Blank => is_short || fields.next().is_some_and(fields::is_number),
            Separator::Byte(b',') => fields.next().is_some_and(fields::is_number),
            Separator::Byte(_) => false,
        };
        if is_wrong { Err(miscount()) } else { Ok(values) }
    }

    fn bad_field(&self, field: &str, row: &str) -> String {
        if fields::is_number(field) {
            let mark = if self.mark == Mark::Point { "point" } else { "comma" };
            format!("{} is ambiguous, as the other rows use a decimal {mark}", text::quote(field))
        } else if field == row {
            format!("expected {} numbers like the other rows, found {}", self.width, text::quote(row))
        } else {
            text::not_a_number(field)
        }
    }

    /// A last row that has neither its line end nor all of its fields was cut off.
    fn check_last_row(&self, body: Lines) -> Result<(), Fault> {
        let mut rows = body.rest.rsplit('\n').map(content);
        let width = |row| self.separator.split(row).filter(|field| !field.is_empty()).count();
        let Some(last) = rows.next().filter(|row| !row.is_empty()) else { return Ok(()) };
        if rows.filter(|row| !row.is_empty()).take(SAMPLE).map(width).min().is_some_and(|least| width(last) < least) {
            let number = body.number + body.count() - 1;
            return Err(Fault::at(number, format!("the file is cut off in this row ({})", text::quote(last))));
        }
        Ok(())
    }
}

/// `line` without its comment; nothing if it holds only separators.
#[inline]
fn content(line: &str) -> &str {
    let is_comment = match line.trim_ascii_start().as_bytes() {
        [b'#', ..] => !fields::starts_with_error(line.trim_ascii_start()),
        start => matches!(start, [b'%' | b'!', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..]),
    };
    if is_comment || line.bytes().all(|byte| b" \t\r,;|\"".contains(&byte)) {
        return "";
    }
    let remark =
        line.find('#').filter(|&at| line[..at].ends_with([' ', '\t']) && !fields::starts_with_error(&line[at..]));
    line[..remark.unwrap_or(line.len())].trim_end_matches([' ', '\r'])
}

fn has_numbers(line: &str, axes: usize) -> bool {
    line.bytes().any(|byte| byte.is_ascii_digit()) && shape(line, axes).is_some()
}

/// The separator that gives `line` a number for each of its `axes`, and the column of the first number.
fn shape(line: &str, axes: usize) -> Option<(Separator, usize)> {
    Separator::ALL.into_iter().find_map(|separator| {
        let fields: Vec<_> = separator.split(line).collect();
        let numbers: Vec<_> = (0..fields.len()).filter(|&column| fields::is_number(fields[column])).collect();
        // "1,5 2,5 3,5" and "1,250 2,500 3,750" hold decimal commas, and no thousands grouped by spaces.
        let is_split = separator == Separator::Byte(b',')
            && Separator::Blank.split(line).take(axes).filter(|field| fields::is_number(field)).count() == axes;
        // Tabs that only align the columns come in runs.
        let is_padded = separator == Separator::Byte(b'\t') && line.trim_ascii().contains("\t\t");
        (numbers.len() >= axes && !is_split).then(|| match is_padded && numbers[axes - 1] >= numbers[0] + axes {
            true => (Separator::Blank, fields[..numbers[0]].iter().filter(|field| !field.is_empty()).count()),
            false => (separator, numbers[0]),
        })
    })
}

/// The value that comes most often; of several, the earliest.
fn commonest<T: Copy + PartialEq>(values: impl Iterator<Item = T>) -> Option<T> {
    let mut counts: Vec<(T, usize)> = Vec::new();
    for value in values {
        match counts.iter_mut().find(|entry| entry.0 == value) {
            Some(entry) => entry.1 += 1,
            None => counts.push((value, 1)),
        }
    }
    counts.into_iter().rev().max_by_key(|entry| entry.1).map(|entry| entry.0)
}

/// Points at the line that comes closest to being a row.
fn no_rows(lines: Lines, axes: usize) -> Fault {
    let numbers = |line| Separator::ALL.map(|by| by.split(line).filter(|field| fields::is_number(field)).count());
    let counted = lines.take(SAMPLE).map(|(number, line)| (number, line, numbers(content(line)).into_iter().max()));
    match counted.min_by_key(|row| std::cmp::Reverse(row.2)) {
        Some((number, line, Some(found @ 1..3))) => Fault::at(number, text::wrong_count(axes, found, line)),
        _ => Fault::new(format!("the file holds no rows of x, y and z: {}", super::SUPPORTED)),
    }
}
