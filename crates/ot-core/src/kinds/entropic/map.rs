//! The barycentric map that target potentials define, at any source point.

use ndarray::{Array2, ArrayView1, ArrayView2, aview1};

use crate::numeric::{Blocks, in_parallel, shaped};
use crate::run::Run;
use crate::run::stop::{checkpoint, until_expired};
use crate::{Cost, Real, Result};

/// For each source of `cost`, the mean of `targets` under the weights bⱼ exp((gⱼ − Cᵢⱼ) / ε).
pub fn softmax_map<T: Real>(
    run: &Run,
    cost: &Cost,
    targets: ArrayView2<f64>,
    (g, b): (&[f64], &[f64]),
    epsilon: f64,
) -> Result<Array2<T>> {
    const ROWS_AT_ONCE: usize = 128;
    let offsets = g.iter().zip(b).map(|(g, b)| g + epsilon * b.ln());
    let ((m, n), axes) = (cost.shape(), targets.t().as_standard_layout().into_owned());
    let shares = run.backend().softmax_rows(cost, offsets.collect(), epsilon);
    let blocks = in_parallel(Blocks::new(m, m.saturating_mul(n)).ranges(), |rows| {
        let mut images = Vec::new();
        for first in until_expired(rows.clone().step_by(ROWS_AT_ONCE)).every(1) {
            shares.visit(first..rows.end.min(first + ROWS_AT_ONCE), &mut |_, columns, shares| {
                images.extend(axes.outer_iter().map(|axis| T::narrow(mean(axis, columns, shares))));
            });
        }
        images
    });
    checkpoint()?;
    shaped((m, targets.ncols()), blocks.concat())
}

/// Σₖ shares[k] · values[columns[k]].
fn mean(values: ArrayView1<f64>, columns: &[u32], shares: &[f64]) -> f64 {
    if columns.len() == values.len() {
        return values.dot(&aview1(shares));
    }
    columns.iter().zip(shares).map(|(&j, share)| share * values[j as usize]).sum()
}
