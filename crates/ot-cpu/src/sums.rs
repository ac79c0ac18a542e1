//! Long sums: a few terms at a time in the storage precision, and the rest in `f64`.

use ot_core::Precision;

use crate::simd::{Lane, WIDTH};

/// How many terms are summed in `f32` before their sum moves to `f64`.
pub(crate) const SHORT_SUM: usize = 64;

/// The column sums of each block of rows. They are kept from pass to pass, since fresh pages
/// would cost a good part of one.
pub(crate) struct BlockSums<T>(Vec<ColumnSums<T>>);

impl<T: Lane> BlockSums<T> {
    pub(crate) fn new() -> Self {
        Self(Vec::new())
    }

    /// Sums for `count` blocks. Each block must [`start`](ColumnSums::start) its own.
    pub(crate) fn for_blocks(&mut self, count: usize) -> &mut [ColumnSums<T>] {
        self.0.resize_with(count, || ColumnSums {
            recent: Vec::new(),
            terms: 0,
            totals: Vec::new(),
        });
        &mut self.0
    }

    /// The sums of the first `n` columns over all blocks.
    pub(crate) fn total(&self, n: usize) -> Vec<f64> {
        add_up(self.0.iter().map(ColumnSums::totals), n)
    }
}

/// The column sums of one block of rows.
pub(crate) struct ColumnSums<T> {
    recent: Vec<[T; WIDTH]>,
    terms: usize,
    /// Unused in `f64`.
    totals: Vec<f64>,
}

impl<T: Lane> ColumnSums<T> {
    const IS_SINGLE: bool = matches!(T::PRECISION, Precision::Single);

    pub(crate) fn start(&mut self, tiles: usize) {
        self.recent.clear();
        self.recent.resize(tiles, [T::zero(); WIDTH]);
        self.totals.clear();
        self.totals.resize(if Self::IS_SINGLE { tiles * WIDTH } else { 0 }, 0.0);
        self.terms = 0;
    }

    /// The sums that one more row is to be added to.
    #[inline(always)]
    pub(crate) fn next_row(&mut self) -> &mut [[T; WIDTH]] {
        if self.terms == SHORT_SUM {
            self.carry();
        }
        self.terms += 1;
        &mut self.recent
    }

    /// Moves the recent sums to the totals. This must follow the last row.
    #[inline(always)]
    pub(crate) fn carry(&mut self) {
        for (total, recent) in self.totals.iter_mut().zip(self.recent.as_flattened_mut()) {
            *total += std::mem::replace(recent, T::zero()).widen();
        }
        self.terms = 0;
    }

    fn totals(&self) -> &[f64] {
        if Self::IS_SINGLE { &self.totals } else { bytemuck::cast_slice(&self.recent) }
    }
}

/// Adds up the first `n` column sums of blocks, in their order.
pub(crate) fn add_up<'b>(blocks: impl Iterator<Item = &'b [f64]>, n: usize) -> Vec<f64> {
    let mut sums = vec![0.0; n];
    blocks.for_each(|block| sums.iter_mut().zip(block).for_each(|(sum, term)| *sum += term));
    sums
}
