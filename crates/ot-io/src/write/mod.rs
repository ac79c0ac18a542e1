//! An output file, checked early and written once.

mod dense;
mod destination;
mod matches;
mod npy;
#[cfg(feature = "image")]
mod picture;
mod plan;
mod svg;
mod temporary;

use std::path::{Path, PathBuf};

use ndarray::{ArrayView1, ArrayView2, Axis, NdFloat};

use crate::error::{Fault, Outcome, Result};
use destination::{Destination, Sink};
#[cfg(feature = "image")]
pub use picture::PictureOutput;
pub use {destination::follow_links, svg::SvgOutput, temporary::abandon_outputs};

/// The format of an [`Output`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// NumPy's `.npy`.
    Npy,
    /// Comma-separated text, `.csv`.
    Csv,
    /// Matrix Market, `.mtx`.
    MatrixMarket,
}

impl Format {
    fn of(path: &Path) -> Outcome<Self> {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        match extension.to_str() {
            Some("npy") => Ok(Self::Npy),
            Some("csv") => Ok(Self::Csv),
            Some("mtx") => Ok(Self::MatrixMarket),
            _ => Err(Fault::invalid("the name must end in .npy, .csv or .mtx")),
        }
    }
}

/// A file that will appear whole or not at all.
///
/// Writing fills a temporary file beside the destination and then renames it, so an existing file
/// survives any failure. Dropping an `Output` unused leaves nothing behind.
///
/// Text has the fewest digits that read back to the same number. Whole numbers keep their `.0`,
/// so that a row is never mistaken for column numbers.
#[derive(Debug)]
#[must_use = "nothing is written until a `write_` method is called"]
pub struct Output {
    path: PathBuf,
    format: Format,
    destination: Destination,
}

impl Output {
    /// Picks the format from the extension, and checks now that the file can be written.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let unwritable = |fault| cannot_write(fault, path);
        Ok(Self {
            path: path.to_owned(),
            format: Format::of(path).map_err(unwritable)?,
            destination: Destination::check(path).map_err(unwritable)?,
        })
    }

    /// The format that the extension chose.
    pub fn format(&self) -> Format {
        self.format
    }

    /// Writes a vector: one axis in `.npy`, one column without a header in text.
    pub fn write_vector<T: NdFloat>(self, vector: ArrayView1<'_, T>) -> Result<()> {
        let column = vector.insert_axis(Axis(1));
        self.write(|sink, format| dense::write(sink, format, vector.shape(), column))
    }

    /// Writes a matrix: without a header in `.csv`, in the array form in `.mtx`.
    pub fn write_matrix<T: NdFloat>(self, matrix: ArrayView2<'_, T>) -> Result<()> {
        self.write(|sink, format| dense::write(sink, format, matrix.shape(), matrix))
    }

    /// Writes a plan of shape `(sources, targets)`, holding one row in memory at a time.
    ///
    /// `rows` yields a row for each source, as 0-based `(target, mass)` pairs in any order; zeros
    /// may be left in or out. `.npy` is dense. `.mtx` lists the non-zeros in the coordinate form,
    /// and `.csv` lists them, 0-based, under the header `source,target,mass`.
    ///
    /// It is an error if the rows do not fit the shape or one repeats a target. So a source of
    /// rows that fails can abandon the file by ending early.
    pub fn write_plan<T, R>(
        self,
        shape: (usize, usize),
        rows: impl IntoIterator<Item = R>,
    ) -> Result<()>
    where
        T: NdFloat,
        R: IntoIterator<Item = (usize, T)>,
    {
        self.write(|sink, format| plan::write(sink, format, shape, rows.into_iter()))
    }

    /// Writes named pairs as `.csv`, under the header `source,target,mass`.
    ///
    /// A name that a spreadsheet would run as a formula gets a leading apostrophe.
    pub fn write_matches(
        self,
        matches: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>, f64)>,
    ) -> Result<()> {
        self.write(|sink, format| matches::write(sink, format, matches.into_iter()))
    }

    fn write(self, content: impl FnOnce(&mut Sink, Format) -> Outcome<()>) -> Result<()> {
        self.destination
            .replace(|sink| content(sink, self.format))
            .map_err(|fault| cannot_write(fault, &self.path))
    }
}

fn cannot_write(fault: Fault, path: &Path) -> crate::Error {
    fault.at("cannot write").in_file(path.display())
}
