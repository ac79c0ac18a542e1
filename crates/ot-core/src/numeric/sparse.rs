//! Compressed sparse rows: the form of sparse costs, sparse plans and lists of pairs.

use std::ops::Range;

/// An m × n matrix that stores chosen entries, row by row.
#[derive(Clone, Debug, PartialEq)]
pub struct SparseMatrix {
    width: usize,
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl SparseMatrix {
    /// Bytes per stored entry.
    #[doc(hidden)]
    pub const ENTRY_BYTES: usize = size_of::<u32>() + size_of::<f64>();

    /// A matrix with `width` columns and no rows yet.
    pub fn with_width(width: usize) -> Self {
        Self { width, starts: vec![0], columns: Vec::new(), values: Vec::new() }
    }

    /// The same, with room for `rows` rows and `entries` entries.
    #[doc(hidden)]
    pub fn with_capacity((rows, width): (usize, usize), entries: usize) -> Self {
        let mut starts = Vec::with_capacity(rows + 1);
        starts.push(0);
        Self {
            width,
            starts,
            columns: Vec::with_capacity(entries),
            values: Vec::with_capacity(entries),
        }
    }

    /// Gathers (row, column, value) entries, which must be in range, sorts each row by column
    /// and adds up repeats.
    pub fn from_entries(shape: (usize, usize), mut entries: Vec<(usize, usize, f64)>) -> Self {
        entries.sort_unstable_by_key(|&(i, j, _)| (i, j));
        let mut matrix = Self::with_capacity(shape, entries.len());
        let mut entries = entries.into_iter().peekable();
        for row in 0..shape.0 {
            while let Some((_, j, mut value)) = entries.next_if(|entry| entry.0 == row) {
                while let Some(repeat) = entries.next_if(|entry| (entry.0, entry.1) == (row, j)) {
                    value += repeat.2;
                }
                matrix.push(j, value);
            }
            matrix.end_row();
        }
        matrix
    }

    /// The matrix whose row i has the `columns` and `values` from `starts[i]` to `starts[i + 1]`.
    #[doc(hidden)]
    pub fn compressed(
        width: usize,
        starts: Vec<usize>,
        columns: Vec<u32>,
        values: Vec<f64>,
    ) -> Self {
        Self { width, starts, columns, values }
    }

    /// The positive entries times `factor`, by ascending column.
    pub(crate) fn nonzeros_times(&self, factor: f64) -> Self {
        let is_tidy = self.values.iter().all(|&value| value > 0.0)
            && (0..self.shape().0).all(|i| self.row(i).0.is_sorted_by(|p, q| p < q));
        if !is_tidy {
            let positive = self.entries().filter(|entry| entry.2 > 0.0);
            return Self::from_entries(
                self.shape(),
                positive.map(|(i, j, value)| (i, j, value * factor)).collect(),
            );
        }
        let values = self.values.iter().map(|value| value * factor).collect();
        Self::compressed(self.width, self.starts.clone(), self.columns.clone(), values)
    }

    /// Adds an entry to the row being built. Its column must be in range, and those of a plan
    /// must ascend.
    #[inline]
    pub fn push(&mut self, column: usize, value: f64) {
        self.columns.push(column as u32);
        self.values.push(value);
    }

    /// Closes the row being built.
    #[inline]
    pub fn end_row(&mut self) {
        self.starts.push(self.columns.len());
    }

    /// Puts the rows of `below` after the last row.
    #[doc(hidden)]
    pub fn append(&mut self, below: &Self) {
        let offset = self.len();
        self.starts.extend(below.starts[1..].iter().map(|start| start + offset));
        self.columns.extend_from_slice(&below.columns);
        self.values.extend_from_slice(&below.values);
    }

    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.starts.len() - 1, self.width)
    }

    /// The number of stored entries.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Whether no entry is stored.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// Where the entries of `rows`, which must be in range, lie among all the entries.
    #[doc(hidden)]
    pub fn span(&self, rows: Range<usize>) -> Range<usize> {
        self.starts[rows.start]..self.starts[rows.end]
    }

    /// The columns and values of row `i`, which must be in range.
    #[inline]
    pub fn row(&self, i: usize) -> (&[u32], &[f64]) {
        let span = self.starts[i]..self.starts[i + 1];
        (&self.columns[span.clone()], &self.values[span])
    }

    /// The (column, value) entries of row `i`, which must be in range.
    #[inline]
    pub fn row_entries(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let (columns, values) = self.row(i);
        columns.iter().zip(values).map(|(&j, &value)| (j as usize, value))
    }

    /// Every (row, column, value), in row order.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.shape().0).flat_map(|i| self.row_entries(i).map(move |(j, value)| (i, j, value)))
    }

    /// The transpose.
    #[must_use]
    pub fn transposed(&self) -> Self {
        let mut starts = vec![0; self.width + 1];
        self.columns.iter().for_each(|&j| starts[j as usize + 1] += 1);
        (0..self.width).for_each(|j| starts[j + 1] += starts[j]);
        let (mut columns, mut values) = (vec![0; self.len()], vec![0.0; self.len()]);
        let mut next = starts.clone();
        for (i, j, value) in self.entries() {
            (columns[next[j]], values[next[j]]) = (i as u32, value);
            next[j] += 1;
        }
        Self { width: self.shape().0, starts, columns, values }
    }

    /// Row sums and column sums.
    pub fn sums(&self) -> (Vec<f64>, Vec<f64>) {
        let (mut rows, mut columns) = (vec![0.0; self.shape().0], vec![0.0; self.width]);
        self.entries().for_each(|(i, j, value)| {
            rows[i] += value;
            columns[j] += value;
        });
        (rows, columns)
    }
}
