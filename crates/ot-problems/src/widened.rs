//! Copies of the inputs.

use ot_core::internal::allocate;
use ot_core::ndarray::{Array2, ArrayView2};
use ot_core::{Error, Real, Result};

/// A row-major copy in `f64`.
pub(crate) fn widened<T: Real>(matrix: ArrayView2<T>) -> Result<Array2<f64>> {
    let mut copy = allocate("a copy of the input", matrix.len())?;
    matrix.rows().into_iter().for_each(|row| match row.as_slice() {
        Some(row) => copy.extend(row.iter().map(|x| x.widen())),
        None => copy.extend(row.iter().map(|x| x.widen())),
    });
    Array2::from_shape_vec(matrix.dim(), copy).map_err(|error| Error::shape(error.to_string()))
}
