//! A matrix that keeps the difference between a zero and an absent entry.

use ndarray::Array2;

/// What [`Reader::cost`](crate::Reader::cost) found in a file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Matrix<T> {
    /// Every entry, in standard layout.
    Dense(Array2<T>),
    /// The entries that a coordinate Matrix Market file lists.
    Sparse(Sparse<T>),
}

/// The listed entries of a matrix, as 0-based `(row, column, value)`.
///
/// Entries are within the shape, distinct, and sorted by row and then column. Explicit zeros are
/// kept and symmetric forms are expanded.
#[derive(Clone, Debug, PartialEq)]
pub struct Sparse<T> {
    pub(crate) shape: (usize, usize),
    pub(crate) entries: Vec<(usize, usize, T)>,
}

impl<T> Sparse<T> {
    /// The numbers of rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        self.shape
    }

    /// Borrows the entries.
    pub fn entries(&self) -> &[(usize, usize, T)] {
        &self.entries
    }

    /// Takes the entries.
    pub fn into_entries(self) -> Vec<(usize, usize, T)> {
        self.entries
    }
}
