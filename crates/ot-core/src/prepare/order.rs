//! An order of points in which neighbours in space are neighbours in memory.

use crate::run::stop::checkpoint;

/// Sorts `items` so that every aligned run of 2ᵏ of them is a cell of a k-d tree.
pub(super) fn sort_spatially<'p, T>(items: &mut [T], point: &impl Fn(&T) -> &'p [f64]) {
    // The order only makes sweeps faster, so a solve that has expired does without it.
    if items.len() <= 2 || (items.len() >= 1 << 12 && checkpoint().is_err()) {
        return;
    }
    let widths = (0..point(&items[0]).len()).map(|axis| {
        let values = items.iter().map(|item| point(item)[axis]);
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(lo, hi), x| (lo.min(x), hi.max(x)));
        (high - low, axis)
    });
    let axis = widths.max_by(|p, q| p.0.total_cmp(&q.0)).map_or(0, |widest| widest.1);
    let middle = items.len().next_power_of_two() / 2;
    items.select_nth_unstable_by(middle, |p, q| {
        // Ties, which fill a grid, fall to the whole point so that each half stays compact.
        let (p, q) = (point(p), point(q));
        (p[axis], p).partial_cmp(&(q[axis], q)).unwrap_or(std::cmp::Ordering::Equal)
    });
    let (left, right) = items.split_at_mut(middle);
    sort_spatially(left, point);
    sort_spatially(right, point);
}
