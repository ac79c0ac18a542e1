//! Compressed sparse rows on a device: `list.cuh`.

use ot_core::Result;
use ot_core::internal::check;
use ot_core::toolkit::{Budget, Reservation, SparseMatrix};

use crate::driver::{Argument, Buffer, Element, Packed, Stream};

pub(crate) struct List<T> {
    pub(crate) starts: Buffer<u64>,
    pub(crate) columns: Buffer<u32>,
    pub(crate) values: Buffer<T>,
}

impl<T: Element> List<T> {
    pub(crate) fn upload(stream: &Stream, what: &str, matrix: &SparseMatrix) -> Result<Self> {
        check::sparse(matrix.shape(), matrix)?;
        let starts: Vec<u64> =
            (0..=matrix.shape().0).map(|i| matrix.span(0..i).end as u64).collect();
        let (columns, values): (Vec<u32>, Vec<T>) =
            matrix.entries().map(|(_, j, value)| (j as u32, T::narrow(value))).unzip();
        Ok(Self {
            starts: stream.upload(what, &starts)?,
            columns: stream.upload(what, &columns)?,
            values: stream.upload(what, &values)?,
        })
    }
}

impl<T> Argument for List<T> {
    fn pack(&self, to: &mut Packed) {
        to.extend(&[&self.starts, &self.columns, &self.values]);
    }
}

/// A list whose rows one kernel has counted, for another to fill.
pub(crate) struct Counted {
    pub(crate) list: List<f64>,
    counts: Vec<u32>,
    _room: Reservation,
}

impl Counted {
    pub(crate) fn new(
        stream: &Stream,
        what: &'static str,
        counts: &Buffer<u32>,
        budget: &Budget,
    ) -> Result<Self> {
        let (counts, mut starts, mut len) = (stream.read_all(counts)?, vec![0], 0);
        for &count in &counts {
            len += count as usize;
            starts.push(len as u64);
        }
        // The host holds the entries twice while it arranges them.
        let room = budget.reserve(what, len, 2 * SparseMatrix::ENTRY_BYTES)?;
        let (columns, values) = (stream.allocate(what, len)?, stream.allocate(what, len)?);
        Ok(Self {
            list: List { starts: stream.send(&starts)?, columns, values },
            counts,
            _room: room,
        })
    }

    pub(crate) fn read(self, stream: &Stream, width: usize) -> Result<SparseMatrix> {
        let columns = stream.read_all(&self.list.columns)?;
        let mut matrix = SparseMatrix::with_capacity((self.counts.len(), width), columns.len());
        let mut entries = columns.into_iter().zip(stream.read_all(&self.list.values)?);
        for count in self.counts {
            entries
                .by_ref()
                .take(count as usize)
                .for_each(|(j, value)| matrix.push(j as usize, value));
            matrix.end_row();
        }
        Ok(matrix)
    }
}
