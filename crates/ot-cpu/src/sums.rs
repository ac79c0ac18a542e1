//! Long sums: a few terms at a time in the storage precision, and the rest in `f64`.

use ot_core::Precision;

use crate::simd::{Lane, WIDTH};

/// How many terms are summed in `f32` before their sum moves to `f64`.
pub(crate) const SHORT_SUM: usize = 64;

/// The column sums of one block of rows.
pub(crate) struct ColumnSums<T> {
    recent: Vec<[T; WIDTH]>,
    terms: usize,
    totals: Vec<f64>,
}

impl<T: Lane> ColumnSums<T> {
    pub(crate) fn new(tiles: usize) -> Self {
        Self { recent: vec![[T::zero(); WIDTH]; tiles], terms: 0, totals: Vec::new() }
    }

    /// The sums that one more row is to be added to.
    #[inline(always)]
    pub(crate) fn next_row(&mut self) -> &mut [[T; WIDTH]] {
        if T::PRECISION == Precision::Single && self.terms == SHORT_SUM {
            self.carry();
        }
        self.terms += 1;
        &mut self.recent
    }

    #[inline(always)]
    fn carry(&mut self) {
        self.totals.resize(self.recent.len() * WIDTH, 0.0);
        for (total, recent) in self.totals.iter_mut().zip(self.recent.as_flattened_mut()) {
            *total += std::mem::replace(recent, T::zero()).widen();
        }
        self.terms = 0;
    }

    #[inline(always)]
    pub(crate) fn finish(mut self) -> Vec<f64> {
        if T::PRECISION == Precision::Double {
            return bytemuck::cast_vec(self.recent);
        }
        self.carry();
        self.totals
    }
}

/// Adds up the column sums of blocks, in their order, and cuts the padding off at `n`.
pub(crate) fn add_up(blocks: impl IntoIterator<Item = Vec<f64>>, n: usize) -> Vec<f64> {
    let mut blocks = blocks.into_iter();
    let mut sums = blocks.next().unwrap_or_default();
    sums.resize(n, 0.0);
    for block in blocks {
        sums.iter_mut().zip(block).for_each(|(sum, term)| *sum += term);
    }
    sums
}
