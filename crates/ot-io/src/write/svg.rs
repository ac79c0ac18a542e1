//! Writes a drawing that is already text.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::cannot_write;
use super::destination::Destination;
use crate::error::{Fault, Result};

/// An SVG file that will appear whole or not at all, like an [`Output`](crate::Output).
#[derive(Debug)]
pub struct SvgOutput {
    path: PathBuf,
    destination: Destination,
}

impl SvgOutput {
    /// Checks now that the file can be written.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let destination = match path.extension() {
            Some(end) if end.eq_ignore_ascii_case("svg") => Destination::check(path),
            _ => Err(Fault::invalid("the name must end in .svg")),
        };
        let destination = destination.map_err(|fault| cannot_write(fault, path))?;
        Ok(Self { path: path.to_owned(), destination })
    }

    /// Writes `text` as it is.
    pub fn write(self, text: &str) -> Result<()> {
        let written = self.destination.replace(|sink| Ok(sink.write_all(text.as_bytes())?));
        written.map_err(|fault| cannot_write(fault, &self.path))
    }
}
