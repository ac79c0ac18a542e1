//! Shortest augmenting paths, as in the last phase of Jonker and Volgenant's method.
//!
//! Every matched row has its least price Cᵢⱼ − gⱼ at its own column. Dijkstra's method finds the
//! cheapest way to match one more, and lowers g so that this stays true.

use pulp::Simd;

use crate::rows::Rows;

pub(crate) const NONE: usize = usize::MAX;

pub(crate) struct Matching<'r> {
    rows: &'r Rows<'r>,
    /// Padded with −∞. During a search, so are the columns that it has reached.
    pub(crate) g: Vec<f64>,
    /// The column of each row, and the row of each column.
    pub(crate) columns: Vec<usize>,
    owners: Vec<usize>,
    free_columns: Vec<usize>,
    distances: Vec<f64>,
    /// The row that each column was reached from. These and `indices` are floats, to share masks
    /// with the distances.
    sources: Vec<f64>,
    indices: Vec<f64>,
    /// Each column reached, with its potential and its distance.
    reached: Vec<(usize, f64, f64)>,
    /// The rows that searches have passed through.
    pub(crate) scans: usize,
}

impl<'r> Matching<'r> {
    pub(crate) fn new(rows: &'r Rows, g: Vec<f64>) -> Self {
        let (n, width) = (rows.n, rows.width);
        Self {
            rows,
            g,
            columns: vec![NONE; n],
            owners: vec![NONE; n],
            free_columns: (0..n).collect(),
            distances: vec![0.0; width],
            sources: vec![0.0; width],
            indices: (0..width).map(|j| j as f64).collect(),
            reached: Vec::with_capacity(n),
            scans: 0,
        }
    }

    /// Matches a row to a column where its price is least, if that is free.
    pub(crate) fn offer(&mut self, i: usize, j: usize) {
        if self.owners[j] == NONE {
            (self.columns[i], self.owners[j]) = (j, i);
        }
    }

    /// Gives each free row its cheapest column, if that is free.
    #[inline(always)]
    pub(crate) fn match_greedily<S: Simd>(&mut self, simd: S) {
        for i in 0..self.rows.n {
            if self.columns[i] == NONE {
                let (_, j) = self.scan::<S, true>(simd, i, 0.0);
                self.offer(i, j.min(self.rows.n - 1));
            }
        }
    }

    /// Matches the free row `start`. Fails only if the costs overflow.
    #[inline(always)]
    pub(crate) fn augment<S: Simd>(&mut self, simd: S, start: usize) -> Option<()> {
        let ((mut distance, mut j), mut is_tied) = (self.scan::<S, true>(simd, start, 0.0), false);
        while distance.is_finite() && self.owners[j] != NONE {
            // Among equal distances a free column ends the search at once.
            if is_tied {
                self.free_columns.retain(|&j| self.owners[j] == NONE);
                if let Some(&free) =
                    self.free_columns.iter().find(|&&j| self.distances[j] == distance)
                {
                    j = free;
                    break;
                }
            }
            let (i, potential) = (self.owners[j], self.g[j]);
            self.reached.push((j, potential, distance));
            (self.g[j], self.distances[j]) = (f64::NEG_INFINITY, f64::INFINITY);
            let next = self.scan::<S, false>(simd, i, distance - (self.rows.row(i)[j] - potential));
            (is_tied, (distance, j)) = (next.0 == distance, next);
        }
        self.scans += self.reached.len();
        let is_found = distance.is_finite();
        for (j, potential, reached) in self.reached.drain(..) {
            self.g[j] = if is_found { potential - (distance - reached) } else { potential };
        }
        while is_found && j != NONE {
            let i = self.sources[j] as usize;
            self.owners[j] = i;
            j = std::mem::replace(&mut self.columns[i], j);
        }
        is_found.then_some(())
    }

    /// Matches the free rows to the free columns in order.
    pub(crate) fn complete(&mut self) {
        let free_rows = self.columns.iter_mut().filter(|j| **j == NONE);
        free_rows
            .zip((0..self.rows.n).filter(|&j| self.owners[j] == NONE))
            .for_each(|(slot, j)| *slot = j);
    }

    /// Shortens the distances by way of row `i`, and returns the least with its column.
    #[inline(always)]
    fn scan<S: Simd, const IS_FIRST: bool>(
        &mut self,
        simd: S,
        i: usize,
        offset: f64,
    ) -> (f64, usize) {
        let (offset, row) = (simd.splat_f64s(offset), simd.splat_f64s(i as f64));
        let far = simd.splat_f64s(f64::INFINITY);
        let (mut least, mut nearest) = (far, far);
        let inputs = S::as_simd_f64s(self.rows.row(i)).0.iter().zip(S::as_simd_f64s(&self.g).0);
        let labels = S::as_mut_simd_f64s(&mut self.distances)
            .0
            .iter_mut()
            .zip(S::as_mut_simd_f64s(&mut self.sources).0);
        for (((&cost, &g), (distance, source)), &j) in
            inputs.zip(labels).zip(S::as_simd_f64s(&self.indices).0)
        {
            let price = simd.sub_f64s(cost, g);
            if IS_FIRST {
                (*distance, *source) = (price, row);
            } else {
                let through = simd.add_f64s(price, offset);
                *source = simd.select_f64s(simd.less_than_f64s(through, *distance), row, *source);
                *distance = simd.min_f64s(*distance, through);
            }
            nearest = simd.select_f64s(simd.less_than_f64s(*distance, least), j, nearest);
            least = simd.min_f64s(least, *distance);
        }
        let distance = simd.reduce_min_f64s(least);
        let is_nearest = simd.less_than_or_equal_f64s(least, simd.splat_f64s(distance));
        (distance, simd.reduce_min_f64s(simd.select_f64s(is_nearest, nearest, far)) as u32 as usize)
    }
}
