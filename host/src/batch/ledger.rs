//! Entries kept on disk, so that memory holds only their names and places.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::{BatchEntry, at};
use crate::Result;

/// Where an entry lies in its ledger.
#[derive(Clone, Copy)]
pub(super) struct Place {
    start: u64,
    len: usize,
}

/// A file of entries that only grows.
pub(super) struct Ledger {
    path: PathBuf,
    file: Mutex<File>,
}

impl Ledger {
    pub fn open(path: PathBuf) -> Result<Self> {
        let file = File::options().read(true).append(true).create(true).open(&path).map_err(at(&path))?;
        Ok(Self { path, file: Mutex::new(file) })
    }

    fn with<T>(&self, work: impl FnOnce(&mut File) -> io::Result<T>) -> io::Result<T> {
        work(&mut self.file.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn add(&self, entry: &BatchEntry) -> Result<Place> {
        // The line break goes first, to cut off a line that a killed run left torn.
        let mut line = vec![b'\n'];
        serde_json::to_writer(&mut line, entry).map_err(|error| at(&self.path)(error.into()))?;
        let end = self.with(|file| file.seek(SeekFrom::End(0)).and_then(|end| file.write_all(&line).map(|()| end)));
        Ok(Place { start: end.map_err(at(&self.path))? + 1, len: line.len() - 1 })
    }

    /// The entry's line, without its line break.
    pub fn line(&self, place: Place) -> io::Result<Vec<u8>> {
        let mut line = vec![0; place.len];
        self.with(|file| file.seek(SeekFrom::Start(place.start)).and_then(|_| file.read_exact(&mut line)))?;
        Ok(line)
    }

    pub fn get(&self, place: Place) -> Result<BatchEntry> {
        self.line(place).and_then(|line| Ok(serde_json::from_slice(&line)?)).map_err(at(&self.path))
    }
}

/// Shows `visit` each line of a file: its entry, or `None` if it is damaged.
pub(super) fn read(path: &Path, visit: &mut dyn FnMut(Option<BatchEntry>) -> Result<()>) -> Result<()> {
    let mut lines = BufReader::new(File::open(path).map_err(at(path))?).split(b'\n');
    lines.try_for_each(|line| visit(serde_json::from_slice(&line.map_err(at(path))?).ok()))
}
