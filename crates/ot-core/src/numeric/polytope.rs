//! The marginal constraints X1 = a and Xᵀ1 = b.

use super::SparseMatrix;
use ndarray::{ArrayViewMut2, Axis};

use crate::Result;
use crate::numeric::{accurate_sum, l1_distance};
use crate::problem::check_lengths;

/// The [`marginal_error`] that a plan may have and count as feasible.
pub(crate) const FEASIBLE: f64 = 1e-11;

/// (‖rows − a‖₁ + ‖columns − b‖₁) / Σa, for a plan with these row and column sums.
pub fn marginal_error((rows, columns): (&[f64], &[f64]), a: &[f64], b: &[f64]) -> f64 {
    (l1_distance(rows, a) + l1_distance(columns, b)) / accurate_sum(a.iter().copied())
}

/// Replaces `matrix` by the nearest one, in the Frobenius norm and of any sign, whose row sums are
/// `a` and column sums `b` (Lemma 3.1 of the DROT paper). The two must have the same mass.
pub fn project_onto_marginals(mut matrix: ArrayViewMut2<f64>, a: &[f64], b: &[f64]) -> Result<()> {
    check_lengths(matrix.dim(), (a.len(), b.len()))?;
    let residuals = |axis, weights: &[f64]| -> Vec<f64> {
        matrix.sum_axis(Axis(axis)).iter().zip(weights).map(|(sum, w)| sum - w).collect()
    };
    let (rows, columns) = (residuals(1, a), residuals(0, b));
    let (m, n) = (rows.len() as f64, columns.len() as f64);
    let excess = rows.iter().sum::<f64>() / (m + n);
    for (row, r) in matrix.rows_mut().into_iter().zip(&rows) {
        for (x, s) in row.into_iter().zip(&columns) {
            *x -= (r - excess) / n + (s - excess) / m;
        }
    }
    Ok(())
}

/// The vertex that the north-west corner rule makes from the points in this order.
pub fn north_west_corner(
    a: &[f64],
    b: &[f64],
    rows: Vec<usize>,
    columns: Vec<usize>,
) -> SparseMatrix {
    let (mut columns, mut entries) = (columns.into_iter(), Vec::new());
    let (mut j, mut room) = (0, 0.0);
    for i in rows {
        let mut left = a[i];
        while left > 0.0 {
            if room == 0.0 {
                let Some(next) = columns.next() else { break };
                (j, room) = (next, b[next]);
            }
            let moved = left.min(room);
            (left, room) = (left - moved, room - moved);
            entries.extend((moved > 0.0).then_some((i, j, moved)));
        }
    }
    SparseMatrix::from_entries((a.len(), b.len()), entries)
}
