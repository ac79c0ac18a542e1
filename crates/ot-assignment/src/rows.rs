//! A square cost, as rows of whole vectors.

use pulp::Simd;

/// Rows are read in multiples of this many numbers.
pub(crate) const PADDING: usize = 16;

/// A row runs on into the next, so whoever reads it must mask the columns from n on. A potential of
/// −∞ does that.
pub(crate) struct Rows<'c> {
    pub(crate) n: usize,
    pub(crate) width: usize,
    entries: &'c [f64],
    /// The last entries, and then zeros.
    tail: Vec<f64>,
}

impl<'c> Rows<'c> {
    pub(crate) fn new(entries: &'c [f64], n: usize) -> Self {
        let width = n.next_multiple_of(PADDING);
        let mut tail = Vec::with_capacity(2 * width);
        tail.extend_from_slice(&entries[entries.len().saturating_sub(width)..]);
        tail.resize(2 * width, 0.0);
        Self { n, width, entries, tail }
    }

    #[inline(always)]
    pub(crate) fn row(&self, i: usize) -> &[f64] {
        match self.entries.get(i * self.n..i * self.n + self.width) {
            Some(row) => row,
            None => {
                &self.tail[i * self.n - self.entries.len().saturating_sub(self.width)..]
                    [..self.width]
            }
        }
    }

    /// minⱼ (Cᵢⱼ − gⱼ).
    #[inline(always)]
    pub(crate) fn least<S: Simd>(&self, simd: S, i: usize, g: &[f64]) -> f64 {
        let mut least = simd.splat_f64s(f64::INFINITY);
        for (&cost, &g) in S::as_simd_f64s(self.row(i)).0.iter().zip(S::as_simd_f64s(g).0) {
            least = simd.min_f64s(least, simd.sub_f64s(cost, g));
        }
        simd.reduce_min_f64s(least)
    }
}
