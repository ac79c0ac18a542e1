//! Keeping large arrays within the memory limit.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::{Error, Result};

/// The bytes that a solve may still take. Clones draw on the same balance.
#[derive(Clone, Debug)]
pub struct Budget(Arc<AtomicU64>);

/// Bytes taken from a [`Budget`], and given back when this is dropped.
#[derive(Debug)]
pub struct Reservation {
    budget: Budget,
    what: &'static str,
    bytes: u64,
}

impl Budget {
    /// The memory limit of a solve that sets none.
    #[doc(hidden)]
    pub const DEFAULT: u64 = 2 << 30;

    /// A budget of `bytes`.
    pub fn new(bytes: u64) -> Self {
        Self(Arc::new(AtomicU64::new(bytes)))
    }

    /// The balance.
    pub fn available(&self) -> u64 {
        self.0.load(Relaxed)
    }

    /// Takes room for `count` items of `size` bytes, or says what `what` would have needed.
    pub fn reserve(&self, what: &'static str, count: usize, size: usize) -> Result<Reservation> {
        let mut reservation = Reservation { budget: self.clone(), what, bytes: 0 };
        reservation.resize(count, size)?;
        Ok(reservation)
    }
}

/// Turns a want of memory into a value, so that `?` passes on only the other errors.
pub fn unless_out_of_memory<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(Error::Memory { .. }) => Ok(None),
        outcome => outcome.map(Some),
    }
}

impl Reservation {
    /// Changes the room held to `count` items of `size` bytes. On failure it stays as it was.
    pub fn resize(&mut self, count: usize, size: usize) -> Result<()> {
        let needed = (count as u64).saturating_mul(size as u64);
        let balance = &self.budget.0;
        balance
            .fetch_update(Relaxed, Relaxed, |left| (left + self.bytes).checked_sub(needed))
            .map_err(|left| Error::Memory {
                what: self.what,
                needed,
                available: Some(left + self.bytes),
            })?;
        self.bytes = needed;
        Ok(())
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.budget.0.fetch_add(self.bytes, Relaxed);
    }
}
