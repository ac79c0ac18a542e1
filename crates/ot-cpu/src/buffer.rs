//! Large arrays: aligned to cache lines, and on huge pages where the system has them.

use std::ops::{Deref, DerefMut};

use ot_core::Result;
use ot_core::internal;
use ot_core::toolkit::{Budget, Reservation};

use crate::simd::{CACHE_LINE, WIDTH};

/// Zeroed tiles, paid for from a budget.
pub(crate) struct TileBuffer<T> {
    values: Vec<T>,
    offset: usize,
    tiles: usize,
    _room: Reservation,
}

impl<T: Clone + Default> TileBuffer<T> {
    pub(crate) fn new(what: &'static str, tiles: usize, budget: &Budget) -> Result<Self> {
        let room = budget.reserve(what, tiles, size_of::<[T; WIDTH]>())?;
        let values = zeroed::<T>(what, tiles.saturating_add(1).saturating_mul(WIDTH))?;
        let offset = values.as_ptr().addr().wrapping_neg() % CACHE_LINE / size_of::<T>();
        Ok(Self { values, offset, tiles, _room: room })
    }
}

impl<T> Deref for TileBuffer<T> {
    type Target = [[T; WIDTH]];

    fn deref(&self) -> &Self::Target {
        &self.values[self.offset..].as_chunks().0[..self.tiles]
    }
}

impl<T> DerefMut for TileBuffer<T> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.values[self.offset..].as_chunks_mut().0[..self.tiles]
    }
}

/// `len` zeros, on the kind of pages that the sweeps' own arrays get. The system maps them when they
/// are first written. An error names them as `what`.
pub fn zeroed<T: Clone + Default>(what: &'static str, len: usize) -> Result<Vec<T>> {
    let mut values = internal::zeroed(what, len)?;
    prefer_huge_pages(&mut values);
    Ok(values)
}

/// With small pages, the faults of a first pass take longer than several later passes.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn prefer_huge_pages<T>(values: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let skipped = values.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
    let len = size_of_val(values).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if len > 0 {
        let start = values.as_mut_ptr().wrapping_byte_add(skipped);
        // SAFETY: the range lies inside `values`, and this advice never changes its contents. If
        // the system declines, the pages stay small.
        unsafe { libc::madvise(start.cast(), len, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages<T>(_: &mut [T]) {}
