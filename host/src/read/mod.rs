//! Point clouds from files.

mod columns;
mod fields;
mod obj;
mod off;
mod ply;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod text;

use std::io;
use std::path::Path;

use crate::{Cloud, Error, Result};
use source::Source;

/// A file format and how to recognise it.
struct Format {
    extensions: &'static [&'static str],
    /// Whether a file that starts with this text is in the format, whatever its name.
    starts: fn(&str) -> bool,
    read: fn(&Source) -> Result<Cloud, Fault>,
}

/// Anything that none of these claims is read as a table.
const FORMATS: &[Format] = &[
    Format { extensions: &["ply"], starts: ply::starts, read: ply::read },
    Format { extensions: &["off", "coff", "noff"], starts: off::starts, read: off::read },
    Format { extensions: &["obj"], starts: obj::starts, read: obj::read },
];

/// Extensions of scan formats that have no reader. Some are text, which the table reader would misread.
const UNSUPPORTED: &[&str] = &["e57", "las", "laz", "pcd", "ptx", "stl"];
const SUPPORTED: &str = "use XYZ or CSV text, PLY, OBJ or OFF";

/// An error that does not know its file yet.
#[derive(Debug)]
enum Fault {
    Io(io::Error),
    Format { line: Option<usize>, reason: String },
}

impl Fault {
    fn new(reason: impl Into<String>) -> Self {
        Self::Format { line: None, reason: reason.into() }
    }

    fn at(line: usize, reason: impl Into<String>) -> Self {
        Self::Format { line: Some(line), reason: reason.into() }
    }

    fn cut_off(found: usize, promised: usize, what: &str) -> Self {
        Self::new(format!("the file is cut off after {found} of its {promised} {what}"))
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

/// Reads a cloud of at least one point. With `planar`, a table may lack z.
pub(crate) fn cloud(path: &Path, planar: bool) -> Result<Cloud> {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    Source::open(path).map_err(Fault::Io).and_then(|source| parse(&source, &extension, planar)).map_err(|fault| {
        match fault {
            Fault::Io(source) => Error::Io { path: path.to_owned(), source },
            Fault::Format { line, reason } => Error::Format { path: path.to_owned(), line, reason },
        }
    })
}

fn parse(source: &Source, extension: &str, planar: bool) -> Result<Cloud, Fault> {
    if source.len() == 0 {
        return Err(Fault::new("the file is empty"));
    }
    let head = source.range(0, source.len().min(4096))?;
    let head = text::decode(&head);
    let by_content = FORMATS.iter().find(|format| (format.starts)(&head));
    let cloud = match by_content.or_else(|| FORMATS.iter().find(|format| format.extensions.contains(&extension))) {
        Some(format) => (format.read)(source)?,
        None if UNSUPPORTED.contains(&extension) => {
            return Err(Fault::new(format!("{} files cannot be read: {SUPPORTED}", extension.to_uppercase())));
        }
        None if head.contains('\0') => return Err(Fault::new(format!("unknown binary format: {SUPPORTED}"))),
        None => table::read(source, planar)?,
    };
    match (cloud.len(), cloud.dropped) {
        (0, 0) => Err(Fault::new("the file holds no points")),
        (0, rows) => Err(Fault::new(format!("none of the {rows} points has three finite coordinates"))),
        _ => Ok(cloud),
    }
}
