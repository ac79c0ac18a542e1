//! Makes a file appear whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, IntoInnerError};
use std::path::{Path, PathBuf, is_separator};

use tempfile::NamedTempFile;

use super::temporary;
use crate::error::{Fault, Outcome};

pub(super) type Sink<'a> = BufWriter<&'a File>;

/// An absolute path, with links followed, that could be written when it was checked.
#[derive(Debug)]
pub(super) struct Destination(PathBuf);

impl Destination {
    pub(super) fn check(path: &Path) -> Outcome<Self> {
        let not_a_file = || Err(Fault::invalid("the destination is not a regular file"));
        if path.to_string_lossy().ends_with(is_separator) {
            return not_a_file();
        }
        match fs::metadata(path) {
            // A rename would replace a read-only file, so ask for permission to write to it.
            Ok(existing) if existing.is_file() => drop(OpenOptions::new().write(true).open(path)?),
            Ok(_) => return not_a_file(),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error.into()),
        }
        let destination = Self(follow_links(std::path::absolute(path)?));
        // The trial file goes at once, so a process killed before it writes leaves nothing.
        temporary::with_file(destination.folder(), drop)?;
        Ok(destination)
    }

    pub(super) fn replace(&self, write: impl FnOnce(&mut Sink) -> Outcome<()>) -> Outcome<()> {
        temporary::with_file(self.folder(), |temporary| self.replace_by(temporary, write))?
    }

    fn replace_by(
        &self,
        temporary: NamedTempFile,
        write: impl FnOnce(&mut Sink) -> Outcome<()>,
    ) -> Outcome<()> {
        let file = temporary.as_file();
        if let Ok(existing) = fs::metadata(&self.0) {
            // Some file systems have no permissions to set, which is no reason to lose a result.
            file.set_permissions(existing.permissions()).ok();
        }
        let mut sink = BufWriter::with_capacity(1 << 16, file);
        write(&mut sink)?;
        let file = sink.into_inner().map_err(IntoInnerError::into_error)?;
        file.sync_all()?;
        temporary.persist(&self.0).map_err(|failed| failed.error)?;
        Ok(())
    }

    fn folder(&self) -> &Path {
        self.0.parent().unwrap_or(&self.0)
    }
}

/// Finds where a write would land, even if no file is there yet.
pub fn follow_links(mut path: PathBuf) -> PathBuf {
    const MOST_LINKS: usize = 40;
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&path) else {
            break;
        };
        path.pop();
        path.push(target);
    }
    path
}
