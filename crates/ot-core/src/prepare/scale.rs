//! The size of the cost differences that decide the plan.

use super::Prepared;
use super::flow::Flow;
use crate::Result;
use crate::cost::CostReader;
use crate::numeric::{Blocks, in_parallel};
use crate::problem::MASS_TOLERANCE;
use crate::run::stop::{unless_stopped, until_expired};
use crate::sweep::{Layout, Price, Sweeps};

const SAMPLED_ROWS: usize = 24;
const SAMPLED_COLUMNS: usize = 256;
/// Costs this many times all the smaller ones may stand for "forbidden".
const OUTLIER_RATIO: f64 = 1e4;
/// The largest cost matrix in which outliers are looked into.
const LARGEST_SEARCH: usize = 1 << 28;

impl<K: Sync> Prepared<'_, K> {
    /// An estimate of the largest reduced cost, after the row and column minima are taken out. It
    /// is positive, scales with the costs and ignores their shifts. It also ignores huge costs that
    /// no plan needs.
    pub fn scale(&self, sweeps: &dyn Sweeps) -> Result<f64> {
        if let Some(scale) = self.known_scale() {
            return Ok(scale);
        }
        // A solve that has expired takes no more steps, so any scale will do for it.
        let scale = unless_stopped(self.measure_scale(sweeps))?.unwrap_or(1.0);
        Ok(*self.scale.get_or_init(|| scale))
    }

    /// The scale, if it has been measured.
    pub(crate) fn known_scale(&self) -> Option<f64> {
        self.scale.get().copied()
    }

    fn measure_scale(&self, sweeps: &dyn Sweeps) -> Result<f64> {
        let (m, n) = self.cost.shape();
        let sample = self.sample();
        let (mut f, mut g) = (vec![f64::INFINITY; m], vec![f64::INFINITY; n]);
        sample.iter().for_each(|&(i, _, cost)| f[i] = f[i].min(cost));
        sample.iter().for_each(|&(i, j, cost)| g[j] = g[j].min(cost - f[i]));
        let by_rows = levels(&sample, &f, &vec![0.0; n]);
        if let ([_], &[top]) = (&by_rows[..], &levels(&sample, &f, &g)[..])
            && !self.cost.may_forbid()
        {
            return Ok(top);
        }

        // The costs are irregular, so the minima of a sample cannot be trusted.
        let f = sweeps.price(&Price::minima(&vec![0.0; n]))?.minima;
        let g = sweeps.column_minima(&f)?;
        let levels = levels(&sample, &f, &g);
        let Some((&top, lower)) = levels.split_last() else {
            let mut sizes = by_rows.into_iter().chain(sample.iter().map(|entry| entry.2.abs()));
            return Ok(sizes.find(|size| size.is_normal()).unwrap_or(1.0));
        };
        if self.cost.work() > LARGEST_SEARCH {
            return Ok(top);
        }
        let mut flow = Flow::new(self.a(), self.b());
        for &level in lower {
            let admits = |i: usize, j: usize, cost: f64| cost - f[i] - g[j] <= 100.0 * level;
            flow.saturate_over(&self.cost, &admits, MASS_TOLERANCE);
            if flow.unsent() <= MASS_TOLERANCE {
                return Ok(level);
            }
        }
        Ok(top)
    }

    /// ‖C‖∞ over the allowed pairs, by which the papers normalise; 1 if that is zero.
    #[doc(hidden)]
    pub fn largest_cost(&self) -> f64 {
        let blocks = Blocks::new(self.cost.shape().0, self.cost.work());
        let blocks = in_parallel(blocks.ranges(), |rows| {
            let (mut reader, mut largest) = (CostReader::new(&self.cost), 0.0_f64);
            until_expired(rows)
                .for_each(|i| reader.allowed(i, |_, cost| largest = largest.max(cost.abs())));
            largest
        });
        blocks.into_iter().reduce(f64::max).filter(|largest| largest.is_normal()).unwrap_or(1.0)
    }

    /// The allowed (row, column, cost) entries of a few rows.
    fn sample(&self) -> Vec<(usize, usize, f64)> {
        let (m, n) = self.cost.shape();
        let (mut reader, mut sample) = (CostReader::new(&self.cost), Vec::new());
        // The reader sums long points one pair at a time, far more slowly than a sweep.
        let width = match self.cost.layout() {
            Layout::Points(points) if !points.is_spatial() => SAMPLED_COLUMNS.min(8 + n / 16),
            _ => SAMPLED_COLUMNS,
        };
        for i in (0..m).step_by(m.div_ceil(SAMPLED_ROWS.min(4 + m / 16))) {
            if self.cost.may_forbid() {
                reader.allowed(i, |j, cost| sample.push((i, j, cost)));
            } else {
                let columns = (0..n).step_by(n.div_ceil(width));
                sample.extend(columns.map(|j| (i, j, reader.entry(i, j))));
            }
        }
        sample
    }
}

/// The largest member of each well-separated cluster of reduced costs, ascending.
fn levels(sample: &[(usize, usize, f64)], f: &[f64], g: &[f64]) -> Vec<f64> {
    // Anything smaller is the rounding error of a tie.
    let is_real = |reduced: f64, size: f64| reduced.is_normal() && reduced > 1e-13 * size;
    let reduced =
        sample.iter().map(|&(i, j, cost)| (cost - f[i] - g[j], cost.abs().max(f[i].abs())));
    let reduced: Vec<f64> =
        reduced.filter(|&(reduced, size)| is_real(reduced, size)).map(|pair| pair.0).collect();
    let exponent = |value: &f64| (value.to_bits() >> 52) as usize;
    let lowest = reduced.iter().map(exponent).min().unwrap_or(0);
    let mut largest_by_exponent =
        vec![0.0_f64; reduced.iter().map(exponent).max().unwrap_or(0) + 1 - lowest];
    for value in &reduced {
        let largest = &mut largest_by_exponent[exponent(value) - lowest];
        *largest = value.max(*largest);
    }
    largest_by_exponent.retain(|&largest| largest > 0.0);
    let clusters = largest_by_exponent.chunk_by(|small, large| *large < small * OUTLIER_RATIO);
    clusters.map(|cluster| cluster[cluster.len() - 1]).collect()
}
