//! Weights as whole numbers, so that the ratio test is exact.

use ot_core::toolkit::SparseMatrix;

/// The units in a mass of one, for weights that are not ratios of small counts.
const WHOLE: i64 = 1 << 62;

/// The supplies of the rows followed by the demands of the columns.
pub(crate) struct Units {
    pub(crate) amounts: Vec<i64>,
    /// The units in a mass of one.
    pub(crate) total: f64,
}

impl Units {
    /// Weights that are ratios of small counts, as uniform ones are, convert without error, so
    /// that a plan has no entries made of rounding alone. Any other weight gets at least one unit.
    pub(crate) fn new(a: &[f64], b: &[f64]) -> Self {
        if let (Some(rows), Some(columns)) = (counts(a), counts(b)) {
            let (row_total, column_total) = (rows.iter().sum::<i64>(), columns.iter().sum::<i64>());
            let rows = rows.iter().map(|count| count * column_total);
            let amounts = rows.chain(columns.iter().map(|count| count * row_total)).collect();
            return Self { amounts, total: (row_total * column_total) as f64 };
        }
        let units = |weight: &f64| ((weight * WHOLE as f64).round() as i64).max(1);
        Self { amounts: a.iter().chain(b).map(units).collect(), total: WHOLE as f64 }
    }

    /// The plan of these flows, without the entries that only the rounding of the weights has made.
    pub(crate) fn plan(
        &self,
        rows: usize,
        flows: impl Iterator<Item = (usize, usize, i64)>,
    ) -> SparseMatrix {
        let (amounts, mut dust) = (&self.amounts, self.dust());
        let entries = flows.filter(|&(i, j, flow)| {
            let is_dust = flow <= dust && flow <= amounts[i].min(amounts[rows + j]) >> 30;
            dust -= if is_dust { flow } else { 0 };
            !is_dust
        });
        let entries = entries.map(|(i, j, flow)| (i, j, flow as f64 / self.total));
        SparseMatrix::from_entries((rows, amounts.len() - rows), entries.collect())
    }

    /// The most flow that rounding the weights can leave stranded.
    pub(crate) fn dust(&self) -> i64 {
        if self.total < WHOLE as f64 {
            0
        } else {
            (1e-14 * self.total) as i64 + self.amounts.len() as i64
        }
    }
}

/// Whole numbers in proportion to `weights`, if the smallest can be a small one.
fn counts(weights: &[f64]) -> Option<Vec<i64>> {
    const LARGEST_TOTAL: f64 = (1 << 30) as f64;
    let smallest = weights.iter().copied().fold(f64::INFINITY, f64::min);
    (1..=12)
        .map(|count| (f64::from(count) / smallest).round())
        .take_while(|&total| total < LARGEST_TOTAL)
        .find_map(|total| {
            let whole = |weight: &f64| {
                let count = (weight * total).round();
                ((weight * total - count).abs() <= 4.0 * f64::EPSILON * count)
                    .then_some(count as i64)
            };
            weights.iter().map(whole).collect()
        })
}
