//! A matrix that keeps the difference between a zero and an absent entry.

use ndarray::Array2;

/// What [`Reader::cost`](crate::Reader::cost) found in a file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Matrix<T> {
    /// Every entry.
    #[non_exhaustive]
    Dense {
        /// The entries, in standard layout.
        values: Array2<T>,
    },
    /// The entries that a coordinate Matrix Market file lists.
    #[non_exhaustive]
    Sparse {
        /// The numbers of rows and columns.
        shape: (usize, usize),
        /// Each as 0-based `(row, column, value)`, within the shape, distinct, and sorted by row
        /// and then column. Explicit zeros are kept and symmetric forms are expanded.
        entries: Vec<(usize, usize, T)>,
    },
}
