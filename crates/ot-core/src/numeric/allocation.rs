//! Allocation that reports failure.

use ndarray::Array2;

use crate::{Error, Result};

/// An empty vector with room for `count` items, or an error if the system refuses it.
pub fn allocate<T>(what: &'static str, count: usize) -> Result<Vec<T>> {
    let mut vector = Vec::new();
    let needed = (count as u64).saturating_mul(size_of::<T>() as u64);
    vector.try_reserve_exact(count).map_err(|_| Error::Memory { what, needed, available: None })?;
    Ok(vector)
}

/// `count` zeros, likewise. The system maps their pages when they are first written.
pub fn zeroed<T: Clone + Default>(what: &'static str, count: usize) -> Result<Vec<T>> {
    // Allocating zeros cannot report failure, so the same room is asked for first.
    drop(allocate::<T>(what, count)?);
    Ok(vec![T::default(); count])
}

/// A matrix of zeros, likewise. `what` names it in the error.
pub fn zeros(what: &'static str, (rows, columns): (usize, usize)) -> Result<Array2<f64>> {
    let mut entries = allocate(what, rows.saturating_mul(columns))?;
    entries.resize(rows * columns, 0.0);
    shaped((rows, columns), entries)
}

/// The matrix of these `entries`, row by row.
pub fn shaped<T>(shape: (usize, usize), entries: Vec<T>) -> Result<Array2<T>> {
    Array2::from_shape_vec(shape, entries).map_err(|error| Error::shape(error.to_string()))
}
