//! The reader's options, and the shapes that a caller can ask for.

mod lines;
mod market;
mod npy;
mod number;
#[cfg(feature = "image")]
mod picture;
mod pipe;
mod source;
mod table;

use std::cell::OnceCell;
use std::path::Path;
use std::time::Duration;

use ndarray::{Array1, Array2, ArrayD, Axis, NdFloat};

use crate::error::{ErrorKind, Fault, Outcome, Result};
use crate::limit::Limit;
use crate::matrix::Matrix;
use lines::Lines;
use market::Sparse;
use source::{Content, Source};

/// Whether a text table has a header, or row labels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Presence {
    /// Decide from the file, and fail if it is ambiguous.
    #[default]
    Auto,
    /// It is there, and is skipped.
    Present,
    /// It is not there.
    Absent,
}

/// Reads arrays of `f32` or `f64`, telling the format from the content.
///
/// The path `-` is standard input. Results are in standard layout and never empty. NaN and
/// infinities that the file spells out are passed through; a missing value, or a finite one too
/// large for the type, is an error. All options but [`max_bytes`](Self::max_bytes) concern
/// delimited text only.
#[derive(Clone, Debug)]
#[must_use]
pub struct Reader {
    header: Presence,
    row_labels: Presence,
    delimiter: Option<char>,
    decimal_comma: Option<bool>,
    encoding: Option<String>,
    limit: Limit,
    patience: Option<Duration>,
}

/// What the caller is going to use a file for.
#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Vector,
    Matrix,
    Grid,
}

/// How much of a text table is wanted.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    /// Only what it takes to screen its shape. One that cannot be screened is an error.
    Start,
    Whole,
}

/// A file's numbers, before they are given the shape that was asked for.
enum Stored<T> {
    Dense(ArrayD<T>),
    Sparse(Sparse<T>),
}

/// Is shown the shape of an array if that is known before its data, and may refuse it.
type Screen<'a> = &'a dyn Fn(&[usize]) -> Outcome<()>;

impl Default for Reader {
    fn default() -> Self {
        Self::new()
    }
}

impl Reader {
    /// A reader that detects everything and allows arrays of up to 4 GiB.
    pub fn new() -> Self {
        Self {
            header: Presence::Auto,
            row_labels: Presence::Auto,
            delimiter: None,
            decimal_comma: None,
            encoding: None,
            limit: Limit(4 << 30),
            patience: None,
        }
    }

    /// Says whether a row of column names stands above the numbers.
    pub fn header(mut self, header: Presence) -> Self {
        self.header = header;
        self
    }

    /// Says whether the first column holds labels or an index.
    pub fn row_labels(mut self, row_labels: Presence) -> Self {
        self.row_labels = row_labels;
        self
    }

    /// Sets the character between cells. A space stands for any run of spaces and tabs.
    ///
    /// Reading text fails if this is a quote, a line end or a character that numbers contain.
    pub fn delimiter(mut self, delimiter: char) -> Self {
        self.delimiter = Some(delimiter);
        self
    }

    /// Says whether one and a half is written `1,5` (`true`) or `1.5` (`false`).
    pub fn decimal_comma(mut self, decimal_comma: bool) -> Self {
        self.decimal_comma = Some(decimal_comma);
        self
    }

    /// Names the code page of an edge list that is not Unicode: `cp1251`, `gbk`, `shift_jis` or
    /// any other label of the WHATWG Encoding Standard. Numbers read the same in all of them.
    ///
    /// Reading an edge list fails if the label is unknown.
    pub fn encoding(mut self, label: &str) -> Self {
        self.encoding = Some(label.to_owned());
        self
    }

    /// Caps the bytes that the result may take in memory.
    pub fn max_bytes(mut self, max_bytes: u64) -> Self {
        self.limit = Limit(max_bytes);
        self
    }

    /// Gives up on a pipe that has stalled for this long. A file is always read to its end.
    #[doc(hidden)]
    pub fn patience(mut self, patience: Option<Duration>) -> Self {
        self.patience = patience;
        self
    }

    /// Reads a matrix, such as a cloud with a point in each row.
    ///
    /// A one-dimensional array becomes a single column. Entries that a coordinate Matrix Market
    /// file leaves out are zero.
    pub fn matrix<T: NdFloat>(&self, path: impl AsRef<Path>) -> Result<Array2<T>> {
        self.read_dense(path.as_ref(), Purpose::Matrix, &|_| Ok(()), into_matrix)
    }

    /// Reads one row or one column.
    pub fn vector<T: NdFloat>(&self, path: impl AsRef<Path>) -> Result<Array1<T>> {
        self.read_dense(path.as_ref(), Purpose::Vector, &|_| Ok(()), into_vector)
    }

    /// Reads like [`matrix`](Self::matrix), but leaves a coordinate Matrix Market file sparse.
    pub fn cost<T: NdFloat>(&self, path: impl AsRef<Path>) -> Result<Matrix<T>> {
        self.read(path.as_ref(), Purpose::Matrix, &|_| Ok(()), |stored| match stored {
            Stored::Dense(array) => into_matrix(array).map(|values| Matrix::Dense { values }),
            Stored::Sparse(Sparse { shape, entries }) => Ok(Matrix::Sparse { shape, entries }),
        })
    }

    /// Reads a histogram: a matrix, or a `.npy` array with any number of axes.
    ///
    /// With the `image` feature, a PNG or JPEG gives a height × width array of grey levels from 0
    /// (black or transparent) to 1 (white), turned as its EXIF data asks.
    pub fn grid<T: NdFloat>(&self, path: impl AsRef<Path>) -> Result<ArrayD<T>> {
        self.screened_grid(path.as_ref(), |_| Ok(()))
    }

    /// The same, but `screen` may refuse a shape that is known before the data, with its reason.
    #[doc(hidden)]
    pub fn screened_grid<T: NdFloat>(
        &self,
        path: &Path,
        screen: impl Fn(&[usize]) -> std::result::Result<(), String>,
    ) -> Result<ArrayD<T>> {
        let too_large = |cause| Fault::new(ErrorKind::TooLarge, cause);
        self.read_dense(path, Purpose::Grid, &|shape| screen(shape).map_err(too_large), Ok)
    }

    /// The shape of a matrix or, if `is_grid`, of a grid, where that is known without reading the
    /// numbers: from a sound header, or from the cells of a table that is one long row.
    #[doc(hidden)]
    pub fn declared_shape(&self, path: &Path, is_grid: bool) -> Option<Vec<usize>> {
        let purpose = if is_grid { Purpose::Grid } else { Purpose::Matrix };
        let declared = OnceCell::new();
        let note = |shape: &[usize]| {
            declared.get_or_init(|| shape.to_vec());
            Err(Fault::invalid("only the shape is wanted"))
        };
        let read = |source| self.parse::<f64>(source, purpose, &note, Extent::Start);
        source::read(path, self.patience, read).ok();
        declared.into_inner()
    }

    /// Reads an undirected graph from text with two node names to a line, and perhaps a weight. A
    /// name alone on its line is a node, and an edge that is listed again counts once.
    pub fn edges(&self, path: impl AsRef<Path>) -> Result<crate::EdgeList> {
        source::read(path.as_ref(), self.patience, |source| table::edges::read(source, self))
    }

    /// Reads a PNG or JPEG in colour, turned as its EXIF data asks.
    #[cfg(feature = "image")]
    pub fn picture(&self, path: impl AsRef<Path>) -> Result<crate::Picture> {
        source::read(path.as_ref(), self.patience, |source| match source.content {
            Content::Image => picture::read_colors(source.bytes, self.limit),
            _ => Err(Fault::invalid("this is not a PNG or JPEG image")),
        })
    }

    /// The names in a text table that holds a matrix or, if `is_vector`, a vector. Any other file
    /// has none.
    #[doc(hidden)]
    pub fn names(&self, path: &Path, is_vector: bool) -> crate::Names {
        let purpose = if is_vector { Purpose::Vector } else { Purpose::Matrix };
        let names = source::read(path, self.patience, |source| match source.content {
            Content::Text(utf16) => table::names(Lines::new(source.bytes, utf16), self, purpose),
            _ => Ok(crate::Names::default()),
        });
        names.unwrap_or_default()
    }

    fn read<T: NdFloat, R>(
        &self,
        path: &Path,
        purpose: Purpose,
        screen: Screen,
        shape: impl FnOnce(Stored<T>) -> Outcome<R>,
    ) -> Result<R> {
        source::read(path, self.patience, |source| {
            shape(self.parse(source, purpose, screen, Extent::Whole)?)
        })
    }

    fn read_dense<T: NdFloat, R>(
        &self,
        path: &Path,
        purpose: Purpose,
        screen: Screen,
        shape: impl FnOnce(ArrayD<T>) -> Outcome<R>,
    ) -> Result<R> {
        let fits = |sides: &[usize]| self.limit.admit::<T>(sides).and_then(|_| screen(sides));
        self.read(path, purpose, &fits, |stored| match stored {
            Stored::Dense(array) => shape(array),
            Stored::Sparse(sparse) => shape(sparse.into_dense(self.limit)?),
        })
    }

    fn parse<T: NdFloat>(
        &self,
        source: Source,
        purpose: Purpose,
        screen: Screen,
        extent: Extent,
    ) -> Outcome<Stored<T>> {
        match source.content {
            Content::Npy => npy::read(source, self.limit, screen).map(Stored::Dense),
            Content::Image if purpose != Purpose::Grid => {
                Err(Fault::invalid("an image can only be read as a grid"))
            }
            #[cfg(feature = "image")]
            Content::Image => picture::read(source.bytes, self.limit, screen).map(Stored::Dense),
            #[cfg(not(feature = "image"))]
            Content::Image => Err(Fault::invalid("reading images needs the `image` feature")),
            Content::Text(encoding) => {
                let mut lines = Lines::new(source.bytes, encoding);
                let comments = lines.leading_comments(market::is_banner)?;
                match comments.last() {
                    Some(line) if market::is_banner(line) => {
                        market::read(line, lines, self.limit, screen)
                    }
                    _ => table::read(comments, lines, self, purpose, screen, extent)
                        .map(Stored::Dense),
                }
            }
        }
    }
}

fn into_matrix<T>(mut array: ArrayD<T>) -> Outcome<Array2<T>> {
    if array.ndim() == 1 {
        array.insert_axis_inplace(Axis(1));
    }
    let fault = wrong_shape("a matrix", array.shape());
    array.into_dimensionality().map_err(|_| fault)
}

fn into_vector<T>(array: ArrayD<T>) -> Outcome<Array1<T>> {
    let length = array.len();
    let fault = wrong_shape("one row or one column", array.shape());
    if !array.shape().contains(&length) {
        return Err(fault);
    }
    array.into_shape_with_order(length).map_err(|_| fault)
}

fn wrong_shape(expected: &str, shape: &[usize]) -> Fault {
    Fault::invalid(format!("expected {expected}, found an array of shape {shape:?}"))
}
