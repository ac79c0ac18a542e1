//! The file of `--plot`, which appears whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf, is_separator};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

use super::paths::resolve;

pub(super) struct PlotFile {
    name: PathBuf,
    place: PathBuf,
}

impl PlotFile {
    /// Checks now that the file can be written.
    pub(super) fn create(path: impl AsRef<Path>) -> Result<Self> {
        let file = Self { name: path.as_ref().to_owned(), place: resolve(path.as_ref()) };
        file.check().with_context(|| file.complaint())?;
        Ok(file)
    }

    pub(super) fn write(self, text: &str) -> Result<()> {
        self.replace(text).with_context(|| self.complaint())
    }

    fn check(&self) -> Result<()> {
        let is_svg = self.name.extension().is_some_and(|end| end.eq_ignore_ascii_case("svg"));
        let is_folder = self.name.to_string_lossy().ends_with(is_separator);
        ensure!(is_svg && !is_folder, "the name must end in .svg");
        match fs::metadata(&self.name) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            existing => {
                ensure!(existing?.is_file(), "the destination is not a regular file");
                // A rename would replace a read-only file, so ask for permission to write to it.
                OpenOptions::new().write(true).open(&self.name)?;
            }
        }
        Ok(self.temporary().map(drop)?)
    }

    fn replace(&self, text: &str) -> io::Result<()> {
        let temporary = self.temporary()?;
        let mut file = temporary.as_file();
        if let Ok(existing) = fs::metadata(&self.place) {
            // Some file systems have no permissions to set, which is no reason to lose a result.
            file.set_permissions(existing.permissions()).ok();
        }
        file.write_all(text.as_bytes())?;
        file.sync_all()?;
        temporary.persist(&self.place).map(drop).map_err(|failed| failed.error)
    }

    fn temporary(&self) -> io::Result<NamedTempFile> {
        let folder = self.place.parent().unwrap_or(&self.place);
        let create = |path: &Path| File::create_new(path);
        tempfile::Builder::new().prefix(".ot-").suffix(".tmp").make_in(folder, create)
    }

    fn complaint(&self) -> String {
        format!("{}: cannot write", self.name.display())
    }
}
