//! Products of a plan with a vector or a matrix.

use ndarray::{Array, ArrayView, AsArray, Dimension};

use super::{Form, Plan, Row};
use crate::numeric::{Blocks, in_parallel};
use crate::{Error, Real, Result, Side};

impl Plan<'_> {
    /// P V, where the vector or matrix V has one row per target.
    pub fn apply<'v, T: Real, D: Dimension>(
        &self,
        values: impl AsArray<'v, T, D>,
    ) -> Result<Array<T, D>> {
        self.product(values.into(), false)
    }

    /// Pᵀ V, where the vector or matrix V has one row per source.
    pub fn apply_transposed<'v, T: Real, D: Dimension>(
        &self,
        values: impl AsArray<'v, T, D>,
    ) -> Result<Array<T, D>> {
        let values = values.into();
        let (by_column, width) = by_column(&values, Side::Source, self.shape.0)?;
        let (product, n) = (self.transposed_product(&by_column, width), self.shape.1);
        let by_row = (0..n * width).map(|k| product[k % width * n + k / width]);
        shaped_like(&values, n, by_row)
    }

    /// Where each source goes: the mean of the rows of `targets`, weighted by its row of the plan.
    ///
    /// A source with no mass goes where a little mass placed there would. If all its pairs are
    /// forbidden, or the plan is dense or factored, it has no such place and its image is NaN.
    pub fn barycentric_map<'v, T: Real, D: Dimension>(
        &self,
        targets: impl AsArray<'v, T, D>,
    ) -> Result<Array<T, D>> {
        self.product(targets.into(), true)
    }

    /// The product with `values`, for rows that have their own masses or else `is_mean` of mass 1.
    fn product<T: Real, D: Dimension>(
        &self,
        values: ArrayView<T, D>,
        is_mean: bool,
    ) -> Result<Array<T, D>> {
        let (by_column, width) = by_column(&values, Side::Target, self.shape.1)?;
        if let Form::Factored(factors) = &*self.form {
            let (product, m) = (factors.product(0, &by_column), self.shape.0);
            let masses = is_mean.then(|| self.source_marginal());
            let entry = |k| {
                product[k % width * m + k / width] / masses.as_ref().map_or(1.0, |it| it[k / width])
            };
            return shaped_like(&values, m, (0..m * width).map(entry));
        }
        let rows = self.map_rows(|row| {
            let factor = if is_mean { row.shares.iter().sum::<f64>().recip() } else { row.mass };
            let columns = by_column.chunks(self.shape.1);
            columns.map(|column| factor * gathered_dot(row, column)).collect::<Vec<_>>()
        });
        shaped_like(&values, self.shape.0, rows.into_iter().flatten())
    }

    /// Pᵀ V, with V and the result stored column after column.
    pub(super) fn transposed_product(&self, by_column: &[f64], width: usize) -> Vec<f64> {
        if let Form::Factored(factors) = &*self.form {
            return factors.product(1, by_column);
        }
        let (m, n) = self.shape;
        let blocks = in_parallel(Blocks::summing(m, self.work(), n * width).ranges(), |rows| {
            let mut sums = vec![0.0; n * width];
            self.visit(rows, &mut |row| {
                for (sums, column) in sums.chunks_mut(n).zip(by_column.chunks(m)) {
                    row.entries().for_each(|(j, mass)| sums[j] += mass * column[row.index]);
                }
            });
            sums
        });
        (0..n * width).map(|k| blocks.iter().map(|sums| sums[k]).sum()).collect()
    }
}

fn gathered_dot(row: &Row, values: &[f64]) -> f64 {
    // Four running sums hide the latency of the additions.
    let mut sums = [0.0; 4];
    for (columns, shares) in row.columns.chunks(4).zip(row.shares.chunks(4)) {
        for ((sum, &j), share) in sums.iter_mut().zip(columns).zip(shares) {
            *sum += share * values[j as usize];
        }
    }
    sums.iter().sum()
}

/// Copies `values`, which must have `rows` rows, column after column. Also counts the columns.
fn by_column<T: Real, D: Dimension>(
    values: &ArrayView<T, D>,
    side: Side,
    rows: usize,
) -> Result<(Vec<f64>, usize)> {
    if values.shape().first() != Some(&rows) {
        let shape = values.shape();
        let message = format!("the plan has {rows} {side}s, but the array has shape {shape:?}");
        return Err(Error::shape(message));
    }
    let width = values.len() / rows;
    let mut by_column = vec![0.0; values.len()];
    for (k, value) in values.iter().enumerate() {
        by_column[k % width * rows + k / width] = value.widen();
    }
    Ok((by_column, width))
}

fn shaped_like<T: Real, D: Dimension>(
    values: &ArrayView<T, D>,
    rows: usize,
    by_row: impl Iterator<Item = f64>,
) -> Result<Array<T, D>> {
    let mut shape = values.raw_dim();
    shape[0] = rows;
    Array::from_shape_vec(shape, by_row.map(T::narrow).collect())
        .map_err(|error| Error::shape(error.to_string()))
}
