//! Arrays whose allocation may fail.

use ot_core::internal::allocate;
use ot_core::ndarray::{Array2, ArrayView2};
use ot_core::{Error, Real, Result};

/// `what` names the array in the error.
pub(crate) fn zeros(what: &'static str, (rows, columns): (usize, usize)) -> Result<Array2<f64>> {
    let mut entries = allocate(what, rows.saturating_mul(columns))?;
    entries.resize(rows * columns, 0.0);
    Array2::from_shape_vec((rows, columns), entries)
        .map_err(|error| Error::shape(error.to_string()))
}

/// A row-major copy in `f64`.
pub(crate) fn widened<T: Real>(matrix: ArrayView2<T>) -> Result<Array2<f64>> {
    let mut copy = zeros("a copy of the input", matrix.dim())?;
    copy.zip_mut_with(&matrix, |to, from| *to = from.widen());
    Ok(copy)
}
