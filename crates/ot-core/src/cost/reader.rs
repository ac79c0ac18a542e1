//! Scalar access to any kind of cost.

use super::{Cost, Source};
use crate::numeric::real::sealed::Entries;

/// Reads entries and rows of a cost, in `f64`. Indices must be in range.
///
/// A row function is evaluated a whole row at a time, so read entries in row order.
#[derive(Debug)]
pub struct CostReader<'c> {
    cost: &'c Cost<'c>,
    /// The row of a function that `buffer` holds.
    buffered: Option<usize>,
    buffer: Vec<f64>,
}

impl<'c> CostReader<'c> {
    /// A reader of `cost`.
    pub fn new(cost: &'c Cost<'c>) -> Self {
        Self { cost, buffered: None, buffer: Vec::new() }
    }

    /// Entry (i, j).
    #[inline]
    pub fn entry(&mut self, mut i: usize, mut j: usize) -> f64 {
        let mut cost = self.cost;
        loop {
            return match &*cost.source {
                Source::Dense(Entries::Single(entries)) => entries[i * cost.shape.1 + j].into(),
                Source::Dense(Entries::Double(entries)) => entries[i * cost.shape.1 + j],
                Source::Points(points) => points.distance(i, j),
                Source::Power(points, power) => power.of(points.distance(i, j)),
                Source::Bordered(interior, corner) => {
                    match (i < interior.shape.0, j < interior.shape.1) {
                        (true, true) => {
                            cost = interior;
                            continue;
                        }
                        (false, false) => *corner,
                        _ => 0.0,
                    }
                }
                Source::Sparse(matrix) => {
                    let (columns, values) = matrix.row(i);
                    columns.binary_search(&(j as u32)).map_or(f64::INFINITY, |k| values[k])
                }
                Source::Function(fill) => {
                    if self.buffered.replace(i) != Some(i) {
                        self.buffer.resize(cost.shape.1, f64::NAN);
                        fill(i, &mut self.buffer);
                    }
                    self.buffer[j]
                }
                Source::Selection { whole, rows, columns } => {
                    (cost, i, j) = (whole, rows[i], columns[j]);
                    continue;
                }
            };
        }
    }

    /// Writes row `i` into `row`, whose length must be the number of targets.
    pub fn row(&mut self, i: usize, row: &mut [f64]) {
        match &*self.cost.source {
            Source::Function(fill) => fill(i, row),
            Source::Sparse(matrix) => {
                row.fill(f64::INFINITY);
                matrix.row_entries(i).for_each(|(j, cost)| row[j] = cost);
            }
            Source::Selection { whole, rows, columns } => {
                CostReader::new(whole).gather(rows[i], columns, row);
            }
            _ => row.iter_mut().enumerate().for_each(|(j, cost)| *cost = self.entry(i, j)),
        }
    }

    /// Writes the entries of row `i` at `columns` into `row`.
    pub(super) fn gather(&mut self, i: usize, columns: &[usize], row: &mut [f64]) {
        let (n, pairs) = (self.cost.shape.1, row.iter_mut().zip(columns));
        match &*self.cost.source {
            Source::Dense(Entries::Double(entries)) => {
                let whole = &entries[i * n..][..n];
                pairs.for_each(|(cost, &j)| *cost = whole[j]);
            }
            _ => pairs.for_each(|(cost, &j)| *cost = self.entry(i, j)),
        }
    }

    /// Calls `visit(j, cost)` for each allowed pair in row `i`.
    pub fn allowed(&mut self, i: usize, mut visit: impl FnMut(usize, f64)) {
        if let Source::Sparse(matrix) = &*self.cost.source {
            return matrix.row_entries(i).for_each(|(j, cost)| visit(j, cost));
        }
        let mut first = 0;
        if let Some(interior) = self.cost.interior().filter(|it| i < it.shape.0)
            && let Source::Sparse(matrix) = &*interior.source
        {
            matrix.row_entries(i).for_each(|(j, cost)| visit(j, cost));
            first = interior.shape.1;
        }
        for j in first..self.cost.shape.1 {
            let cost = self.entry(i, j);
            if cost < f64::INFINITY {
                visit(j, cost);
            }
        }
    }
}
