//! The bytes of a file, readable in pieces from many threads.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

/// Binary readers take a file piece by piece, which spares them a second copy of it in memory.
pub(super) enum Source {
    File {
        file: Mutex<File>,
        len: usize,
    },
    /// What came through a pipe, which cannot be read twice.
    Memory(Vec<u8>),
}

impl Source {
    pub fn open(path: &Path) -> io::Result<Self> {
        let mut file = File::open(path)?;
        let metadata = file.metadata()?;
        if metadata.is_file() {
            let len = usize::try_from(metadata.len()).map_err(|_| io::ErrorKind::FileTooLarge)?;
            return Ok(Self::File { file: Mutex::new(file), len });
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes)?;
        Ok(Self::Memory(bytes))
    }

    pub fn len(&self) -> usize {
        match self {
            Self::File { len, .. } => *len,
            Self::Memory(bytes) => bytes.len(),
        }
    }

    /// The `count` bytes from `start` on.
    pub fn range(&self, start: usize, count: usize) -> io::Result<Cow<'_, [u8]>> {
        if start.checked_add(count).is_none_or(|end| end > self.len()) {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        match self {
            Self::File { file, .. } => {
                let mut bytes = vec![0; count];
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                file.seek(SeekFrom::Start(start as u64))?;
                file.read_exact(&mut bytes)?;
                Ok(Cow::Owned(bytes))
            }
            Self::Memory(bytes) => Ok(Cow::Borrowed(&bytes[start..start + count])),
        }
    }

    pub fn all(&self) -> io::Result<Cow<'_, [u8]>> {
        self.range(0, self.len())
    }
}
