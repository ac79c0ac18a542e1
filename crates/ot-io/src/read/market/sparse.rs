//! The matrix of a coordinate file, and its dense form.

use ndarray::{ArrayD, NdFloat};

use super::Entry;
use crate::error::{ErrorKind, Fault, Outcome};
use crate::limit::Limit;

/// A dense form of up to this many cells is made however few entries there are.
const FREE_CELLS: usize = 1 << 24;
/// Each entry allows this many more, so that a tiny file cannot claim gigabytes of zeros.
const CELLS_PER_ENTRY: usize = 100_000;

pub(in crate::read) struct Sparse<T> {
    pub(in crate::read) shape: (usize, usize),
    pub(in crate::read) entries: Vec<Entry<T>>,
}

impl<T: NdFloat> Sparse<T> {
    pub(in crate::read) fn into_dense(self, limit: Limit) -> Outcome<ArrayD<T>> {
        let ((rows, columns), count) = (self.shape, self.entries.len());
        let cells = limit.admit::<T>(&[rows, columns])?;
        if cells.saturating_sub(FREE_CELLS) > count.saturating_mul(CELLS_PER_ENTRY) {
            let cause = format!(
                "a {rows} × {columns} matrix with {count} entries is too empty to be filled with \
                 zeros; if that size is meant, save it as .npy"
            );
            return Err(Fault::new(ErrorKind::TooLarge, cause));
        }
        let mut array = limit.zeros(&[rows, columns])?;
        for (row, column, value) in self.entries {
            array[[row, column]] = value;
        }
        Ok(array)
    }
}
