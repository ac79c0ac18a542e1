//! Temporary files, listed so that a process which must end at once can remove them.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::NamedTempFile;

static IN_USE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn in_use() -> MutexGuard<'static, Vec<PathBuf>> {
    IN_USE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every file that is half written. While the result is held, no write starts or returns.
#[must_use]
pub fn abandon_outputs() -> impl Sized {
    let paths = in_use();
    for path in paths.iter() {
        // It may just have been renamed, and is then whole.
        fs::remove_file(path).ok();
    }
    paths
}

/// Calls `fill` with a new file in `folder`, which has the permissions of any other new file.
pub(super) fn with_file<R>(folder: &Path, fill: impl FnOnce(NamedTempFile) -> R) -> io::Result<R> {
    let mut paths = in_use();
    let file = tempfile::Builder::new()
        .prefix(".ot-")
        .suffix(".tmp")
        .make_in(folder, |path| File::create_new(path))?;
    let path = file.path().to_owned();
    paths.push(path.clone());
    drop(paths);

    let outcome = fill(file);
    in_use().retain(|other| *other != path);
    Ok(outcome)
}
