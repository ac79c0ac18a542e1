//! How well a plan recovers a known correspondence.

use ot_core::ndarray::{ArrayView2, AsArray, Ix2};
use ot_core::toolkit::CostReader;
use ot_core::{Cost, Error, Metric, Plan, Real, Result};

/// The share of sources i whose heaviest target is `truth[i]`.
///
/// Shuffle the targets first: ties go to the earlier target, which flatters a truth in order.
pub fn node_accuracy(plan: &Plan, truth: &[usize]) -> Result<f64> {
    let (m, n) = plan.shape();
    if truth.len() != m {
        return Err(Error::shape(format!(
            "the plan has {m} sources, but the truth has {}",
            truth.len()
        )));
    }
    if let Some((i, j)) = truth.iter().enumerate().find(|entry| *entry.1 >= n) {
        return Err(Error::input(format!(
            "the truth sends source {i} to target {j}, but there are only {n}"
        )));
    }
    let is_right =
        |(row, truth): &(Vec<(usize, f64)>, &usize)| row.first().is_some_and(|e| e.0 == **truth);
    Ok(plan.top_k(1).into_iter().zip(truth).filter(is_right).count() as f64 / m as f64)
}

/// The fraction of samples closer than the true match, for two clouds in one space whose rows
/// correspond. It is averaged over all points of both clouds: 0 is perfect, and chance is ½.
///
/// To score a plan, pass its [barycentric map](Plan::barycentric_map) and the targets.
pub fn foscttm<'p, T: Real>(
    mapped: impl AsArray<'p, T, Ix2>,
    targets: impl AsArray<'p, T, Ix2>,
) -> Result<f64> {
    let (mapped, targets): (ArrayView2<T>, ArrayView2<T>) = (mapped.into(), targets.into());
    let cost = Cost::points(mapped, targets, Metric::SquaredEuclidean)?;
    let (m, n) = cost.shape();
    if m != n || n < 2 {
        return Err(Error::shape(format!(
            "the clouds have {m} and {n} points, but need as many, and at least 2"
        )));
    }
    let mut reader = CostReader::new(&cost);
    let matched: Vec<f64> = (0..n).map(|i| reader.entry(i, i)).collect();
    let mut closer = 0_u64;
    for i in 0..n {
        reader.allowed(i, |j, distance| {
            closer += u64::from(distance < matched[i]) + u64::from(distance < matched[j]);
        });
    }
    Ok(closer as f64 / (2.0 * n as f64 * (n - 1) as f64))
}
