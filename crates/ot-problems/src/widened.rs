//! Copies of the inputs.

use ot_core::internal::{allocate, shaped};
use ot_core::ndarray::{Array2, ArrayView2};
use ot_core::{Real, Result};

/// A row-major copy in `f64`.
pub(crate) fn widened<T: Real>(matrix: ArrayView2<T>) -> Result<Array2<f64>> {
    let mut copy = allocate("a copy of the input", matrix.len())?;
    matrix.rows().into_iter().for_each(|row| match row.as_slice() {
        Some(row) => copy.extend(row.iter().map(|x| x.widen())),
        None => copy.extend(row.iter().map(|x| x.widen())),
    });
    shaped(matrix.dim(), copy)
}
