//! Reading one row or one column of any cost.

use ot_core::internal::allocate;
use ot_core::sweep::Layout;
use ot_core::toolkit::{Budget, CostReader, Reservation};
use ot_core::{Cost, Result};

pub(super) struct Lines<'c> {
    shape: (usize, usize),
    reader: CostReader<'c>,
    /// The cost in column-major order, if it is stored.
    transposed: Option<(Vec<f64>, Reservation)>,
    line: Vec<f64>,
}

impl<'c> Lines<'c> {
    pub(super) fn new(cost: &'c Cost<'c>, budget: &Budget) -> Result<Self> {
        let transposed = match cost.layout() {
            Layout::Points(points) if points.is_spatial() => None,
            Layout::Sparse(_) => None,
            // One column of a row function takes every row to compute.
            Layout::Computed => Some(transpose(cost, budget)?),
            _ => transpose(cost, budget).ok(),
        };
        let (m, n) = cost.shape();
        Ok(Self {
            shape: (m, n),
            reader: CostReader::new(cost),
            transposed,
            line: vec![0.0; m.max(n)],
        })
    }

    /// A copy of row `i`.
    pub(super) fn row(&mut self, i: usize) -> &mut [f64] {
        let row = &mut self.line[..self.shape.1];
        self.reader.row(i, row);
        row
    }

    /// A copy of column `j`.
    pub(super) fn column(&mut self, j: usize) -> &mut [f64] {
        let m = self.shape.0;
        let column = &mut self.line[..m];
        match &self.transposed {
            Some((entries, _)) => column.copy_from_slice(&entries[j * m..][..m]),
            None => (0..m).for_each(|i| column[i] = self.reader.entry(i, j)),
        }
        column
    }
}

fn transpose(cost: &Cost, budget: &Budget) -> Result<(Vec<f64>, Reservation)> {
    const WHAT: &str = "a copy of the cost by columns";
    let (m, n) = cost.shape();
    let room = budget.reserve(WHAT, m.saturating_mul(n), size_of::<f64>())?;
    let mut entries = allocate(WHAT, m.saturating_mul(n))?;
    entries.resize(m * n, f64::INFINITY);
    let mut reader = CostReader::new(cost);
    for i in 0..m {
        reader.allowed(i, |j, cost| entries[j * m + i] = cost);
    }
    Ok((entries, room))
}
