//! Copies of the inputs.

use ot_core::internal::zeros;
use ot_core::ndarray::{Array2, ArrayView2};
use ot_core::{Real, Result};

/// A row-major copy in `f64`.
pub(crate) fn widened<T: Real>(matrix: ArrayView2<T>) -> Result<Array2<f64>> {
    let mut copy = zeros("a copy of the input", matrix.dim())?;
    copy.zip_mut_with(&matrix, |to, from| *to = from.widen());
    Ok(copy)
}
