//! Allocation that reports failure.

use crate::{Error, Result};

/// An empty vector with room for `count` items, or an error if the system refuses it.
pub fn allocate<T>(what: &'static str, count: usize) -> Result<Vec<T>> {
    let mut vector = Vec::new();
    let needed = (count as u64).saturating_mul(size_of::<T>() as u64);
    vector.try_reserve_exact(count).map_err(|_| Error::Memory { what, needed, available: None })?;
    Ok(vector)
}
