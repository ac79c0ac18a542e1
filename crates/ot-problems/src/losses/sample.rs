//! Sums over a plan's entries from a sample of them, for a solve that was stopped.

use ot_core::toolkit::SparseMatrix;

/// About `count` entries with their masses: all if there are no more, and else evenly spaced
/// quantiles of the mass, from the `phase` between 0 and 1.
pub(super) fn entries(plan: &SparseMatrix, count: usize, phase: f64) -> Vec<(usize, usize, f64)> {
    if plan.len() <= count {
        return plan.entries().collect();
    }
    let step = plan.entries().map(|entry| entry.2).sum::<f64>() / count as f64;
    let mut passed = phase;
    let draws = plan.entries().map(|(i, j, mass)| {
        let before = passed.floor();
        passed += mass / step;
        (i, j, (passed.floor() - before) * step)
    });
    draws.filter(|entry| entry.2 > 0.0).collect()
}

/// Σ Pᵢⱼ Pₖₗ `term`((i, j), (k, l)).
pub(super) fn mean_over_pairs(
    plan: &SparseMatrix,
    term: impl Fn((usize, usize), (usize, usize)) -> f64,
) -> f64 {
    let others = entries(plan, 4096, 0.75);
    let inner = |first| others.iter().map(|&(k, l, mass)| mass * term(first, (k, l))).sum::<f64>();
    entries(plan, 512, 0.25).into_iter().map(|(i, j, mass)| mass * inner((i, j))).sum()
}
