//! The scale of a cost in which huge entries may stand in for forbidden pairs.

use crate::Cost;
use crate::cost::CostReader;
use crate::run::stop::until_expired;

/// Entries that lie more than this many powers of two above all the rest are prohibitive.
const LEAP: i32 = 10;

/// Figures of the ordinary entries of a cost: those that are neither forbidden nor prohibitive.
pub(super) struct CostScale {
    pub(super) row_sums: Vec<f64>,
    pub(super) column_sums: Vec<f64>,
    pub(super) least: f64,
    /// In absolute value.
    pub(super) largest: f64,
    /// A level between the ordinary and the prohibitive entries; +∞ if all are ordinary.
    pub(super) ceiling: f64,
}

impl CostScale {
    /// Entries up to `usual` are ordinary in any case.
    pub(super) fn of(cost: &Cost, usual: f64) -> Self {
        let ((m, n), mut reader) = (cost.shape(), CostReader::new(cost));
        let (row_sums, column_sums, ceiling) = (vec![0.0; m], vec![0.0; n], ceiling(cost, usual));
        let mut scale = Self { row_sums, column_sums, least: f64::INFINITY, largest: 0.0, ceiling };
        for i in until_expired(0..m) {
            reader.allowed(i, |j, entry| {
                if entry <= ceiling {
                    scale.row_sums[i] += entry;
                    scale.column_sums[j] += entry;
                    scale.least = scale.least.min(entry);
                    scale.largest = scale.largest.max(entry.abs());
                }
            });
        }
        scale
    }
}

/// A level within the first leap in size above `usual` and above what each point must pay.
fn ceiling(cost: &Cost, usual: f64) -> f64 {
    let exponent = |x: f64| (x.abs().to_bits() >> 52) as usize;
    let ((m, n), mut reader) = (cost.shape(), CostReader::new(cost));
    let (mut is_taken, mut minima) = ([false; 2048], vec![f64::INFINITY; m + n]);
    for i in until_expired(0..m) {
        reader.allowed(i, |j, entry| {
            is_taken[exponent(entry)] = true;
            (minima[i], minima[m + j]) = (minima[i].min(entry), minima[m + j].min(entry));
        });
    }
    let base = minima.into_iter().filter(|least| least.is_finite()).chain([usual]);
    let base = base.map(exponent).max().unwrap_or(0);
    // Zero has no size to leap from.
    let sizes = (base.max(1)..is_taken.len()).filter(|&size| size == base || is_taken[size]);
    let sizes: Vec<i32> = sizes.map(|size| size as i32 - (f64::MAX_EXP - 1)).collect();
    let leap = sizes.windows(2).find(|pair| pair[1] - pair[0] > LEAP);
    leap.map_or(f64::INFINITY, |pair| 2_f64.powi(pair[0] + LEAP))
}
