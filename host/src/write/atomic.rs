//! Files that appear complete or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, NamedTempFile};

use crate::{Error, Result};

/// A hidden file beside its destination, removed on drop unless it is committed.
pub(super) struct Staged<'a> {
    /// As the caller gave it, for messages.
    path: &'a Path,
    destination: PathBuf,
    file: NamedTempFile,
}

fn at(path: &Path) -> impl Fn(io::Error) -> Error {
    move |source| Error::Io { path: path.into(), source }
}

impl<'a> Staged<'a> {
    pub fn new(path: &'a Path) -> Result<Self> {
        // Renaming onto a symbolic link would replace the link and leave its file stale.
        let destination = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        let file = create_beside(&destination).map_err(at(path))?;
        Ok(Self { path, destination, file })
    }

    /// Writes the content and waits until it is on the disk, so that a crash after the rename cannot empty the file.
    pub fn fill(&mut self, content: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>) -> Result<()> {
        let file = self.file.as_file();
        let mut out = BufWriter::with_capacity(1 << 16, file);
        content(&mut out).and_then(|()| out.flush()).and_then(|()| file.sync_data()).map_err(at(self.path))
    }

    pub fn commit(self) -> Result<()> {
        self.file.persist(&self.destination).map(drop).map_err(|failure| at(self.path)(failure.error))
    }
}

fn create_beside(destination: &Path) -> io::Result<NamedTempFile> {
    let folder = destination.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    if !folder.is_dir() {
        return Err(io::Error::new(ErrorKind::NotFound, format!("the folder {} does not exist", folder.display())));
    }
    let older = match fs::metadata(destination) {
        Ok(older) if older.is_dir() => return Err(io::Error::new(ErrorKind::IsADirectory, "this is a folder")),
        Ok(older) if !older.is_file() => return Err(io::Error::other("this is not a regular file")),
        Ok(older) if older.permissions().readonly() => {
            return Err(io::Error::new(ErrorKind::PermissionDenied, "the file is read-only"));
        }
        Ok(older) => Some(older),
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        Err(error) => return Err(error),
    };
    // Created like any other file, it gets the usual permissions and not the private ones of a temporary file.
    let file = Builder::new().prefix(".scanspline-").suffix(".tmp").make_in(folder, |path| File::create_new(path))?;
    if let Some(older) = older {
        // Some file systems have no permissions to set, which is no reason to lose the result.
        let _ = file.as_file().set_permissions(older.permissions());
    }
    Ok(file)
}
