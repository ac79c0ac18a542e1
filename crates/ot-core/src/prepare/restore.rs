//! From the answer to a prepared problem to the solution of the original one.

use super::Prepared;
use crate::Result;
use crate::run::Run;
use crate::sweep::{Softmin, Softmins};

impl<'a, K> Prepared<'a, K> {
    /// Values for the prepared sources, on the original ones. Points with no mass get zero.
    #[doc(hidden)]
    pub fn original_sources(&self, f: &[f64]) -> Vec<f64> {
        self.rows.expand(f, &[])
    }

    /// The same for the targets.
    #[doc(hidden)]
    pub fn original_targets(&self, g: &[f64]) -> Vec<f64> {
        self.columns.expand(g, &[])
    }

    /// As many evenly spaced quantiles of the sources' mass as a stopped solve has time to sweep.
    pub(crate) fn spread_rows(&self) -> Vec<usize> {
        /// About a twentieth of a second.
        const WORK: usize = 1 << 24;
        let (a, m) = (self.a(), self.a().len());
        let draws = (WORK / self.cost().work().div_ceil(m)).clamp(8, 4096);
        let (mut rows, mut mass) = (Vec::new(), 0.0);
        for (i, share) in a.iter().enumerate() {
            mass += share;
            rows.resize(((mass * draws as f64).round() as usize).max(rows.len()), i);
        }
        rows
    }

    /// The softmin of `g`, over the prepared targets, for each source that was left out.
    pub(crate) fn dropped_row_softmins(
        &self,
        run: &Run,
        g: &[f64],
        epsilon: f64,
    ) -> Result<Vec<f64>> {
        let (whole, dropped) = (self.original.cost(), self.rows.dropped());
        if dropped.is_empty() {
            return Ok(Vec::new());
        }
        let sweeps = run.load(&whole.select(&dropped, &self.columns.representatives))?;
        let (every_row, mut sums) = ((0..dropped.len()).collect::<Vec<_>>(), Softmins::default());
        // A sample spares the sums over columns, but on a grid the whole sweep is quicker still.
        let request = Softmin::exact(g, epsilon);
        let request = if whole.is_grid() { request } else { request.sample(&every_row) };
        sweeps.softmin(&vec![1.0; dropped.len()], self.b())?.sweep(&request, &mut sums)?;
        Ok(sums.row_potentials)
    }

    /// The softmin of `f`, over the original `rows` with weights `a`, for each target left out.
    pub(crate) fn dropped_column_softmins(
        &self,
        run: &Run,
        (rows, a): (&[usize], &[f64]),
        f: &[f64],
        epsilon: f64,
    ) -> Result<Vec<f64>> {
        let dropped = self.columns.dropped();
        if dropped.is_empty() {
            return Ok(Vec::new());
        }
        run.load(&self.original.cost().select(rows, &dropped))?.column_softmins(f, a, epsilon)
    }
}
