//! The names of outputs, and keeping them off the inputs and off each other.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::ArgMatches;
use same_file::Handle;

use crate::reading::Answer;
use crate::usage::refuse;

/// A path to write to. An argument that is a plain `PathBuf` is an input.
#[derive(Clone)]
pub(crate) struct OutputPath(PathBuf);

impl From<OsString> for OutputPath {
    fn from(path: OsString) -> Self {
        Self(path.into())
    }
}

impl AsRef<Path> for OutputPath {
    fn as_ref(&self) -> &Path {
        &self.0
    }
}

/// Refuses an output that would replace an input or another output, under whatever name, and a flag
/// for a file that is no input.
pub(crate) fn refuse_collisions(arguments: &ArgMatches) -> Result<()> {
    let (piped, inputs): (Vec<_>, Vec<_>) =
        all::<PathBuf>(arguments).partition(|path| path.as_os_str() == "-");
    refuse(piped.len() > 1, "only one input can be `-`, since standard input is read once")?;
    for answer in all::<Answer>(arguments) {
        answer.check_file(piped.iter().chain(&inputs).copied())?;
    }
    // Opening a named pipe would take data from its reader.
    let open = |path: &Path| path.is_file().then(|| Handle::from_path(path).ok()).flatten();
    let mut inputs: Vec<_> = inputs.into_iter().filter_map(|path| open(path)).collect();
    inputs.extend(piped.first().and_then(|_| Handle::stdin().ok()));

    let mut places = Vec::new();
    for OutputPath(path) in all(arguments) {
        let (name, place) = (path.display(), resolve(path));
        if let Some(existing) = open(path) {
            refuse(inputs.contains(&existing), &format!("{name} is both an input and an output"))?;
            let is_stdout = Handle::stdout().is_ok_and(|stdout| stdout == existing);
            refuse(is_stdout, &format!("{name} is both an output and standard output"))?;
        }
        refuse(places.contains(&place), &format!("{name} is named for two outputs"))?;
        places.push(place);
    }
    Ok(())
}

/// The values of every argument of type `T`.
fn all<T: Clone + Send + Sync + 'static>(arguments: &ArgMatches) -> impl Iterator<Item = &T> {
    arguments.ids().filter_map(|id| arguments.try_get_many(id.as_str()).ok().flatten()).flatten()
}

/// Where a write to `path` would land, even if no file is there yet.
pub(super) fn resolve(path: &Path) -> PathBuf {
    let path = ot_io::follow_links(Path::new(".").join(path));
    match (path.parent().map(fs::canonicalize), path.file_name()) {
        (Some(Ok(folder)), Some(name)) => folder.join(name),
        _ => path,
    }
}
