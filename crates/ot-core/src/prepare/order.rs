//! An order of points in which neighbours in space are neighbours in memory.

use crate::numeric::join_if;
use crate::run::stop::checkpoint;
use crate::sweep::Points;

/// Orders `len` points of a few dimensions so that every aligned run of 2ᵏ is a cell of a k-d tree.
pub fn spatial_order<'p>(len: usize, point: impl Fn(usize) -> &'p [f64]) -> Vec<usize> {
    match (len > 0).then(|| point(0).len()) {
        Some(..=2) => of_copies::<2>(len, point),
        Some(3) => of_copies::<3>(len, point),
        _ => of_copies::<{ Points::SPATIAL_DIMENSIONS }>(len, point),
    }
}

/// Sorting the coordinates themselves spares each comparison a look into memory.
fn of_copies<'p, const D: usize>(len: usize, point: impl Fn(usize) -> &'p [f64]) -> Vec<usize> {
    let copy = |k| (std::array::from_fn(|axis| point(k).get(axis).copied().unwrap_or(0.0)), k);
    let mut items: Vec<([f64; D], usize)> = (0..len).map(copy).collect();
    sort(&mut items);
    items.iter().map(|item| item.1).collect()
}

fn sort<const D: usize>(items: &mut [([f64; D], usize)]) {
    // The order only makes sweeps faster, so a solve that has expired does without it.
    if items.len() <= 2 || (items.len() >= 1 << 12 && checkpoint().is_err()) {
        return;
    }
    let (mut low, mut high) = (items[0].0, items[0].0);
    for (point, _) in &*items {
        for k in 0..D {
            low[k] = if point[k] < low[k] { point[k] } else { low[k] };
            high[k] = if point[k] > high[k] { point[k] } else { high[k] };
        }
    }
    let width = |axis: &usize| high[*axis] - low[*axis];
    let axis = (0..D).max_by(|p, q| width(p).total_cmp(&width(q))).unwrap_or(0);
    let middle = items.len().next_power_of_two() / 2;
    // Ties, which fill a grid, fall to the whole point so that each half stays compact.
    items.select_nth_unstable_by(middle, |(p, _), (q, _)| {
        (p[axis], p).partial_cmp(&(q[axis], q)).unwrap_or(std::cmp::Ordering::Equal)
    });
    let (left, right) = items.split_at_mut(middle);
    join_if(right.len() >= 1 << 13, || sort(left), || sort(right));
}
