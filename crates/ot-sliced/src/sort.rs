//! Sorting by position, in linear time on any smooth distribution.
//!
//! Points are dealt into buckets by where they lie in their range, first into few enough buckets to
//! stream to, and then, in cache, into about one for each point. Insertion mends what is left.

use crate::order::large;

/// The buckets that a pass through memory can keep open.
const STREAMS: usize = 1 << 10;
/// Up to this many points are dealt in cache.
const CACHED: usize = 1 << 13;
/// Up to this many are sorted by insertion.
const FEW: usize = 24;
/// Buckets that stay crowded after so many deals are left to comparisons.
const DEPTH: usize = 4;

/// What is sorted: a position, and whatever travels with it.
pub(crate) trait Placed: Copy + Default {
    fn position(&self) -> f64;
}

/// The points `item(0)`, …, `item(len − 1)` by ascending position. Equal ones keep their order.
pub(crate) fn sorted<P: Placed>(len: usize, item: impl Fn(usize) -> P) -> Vec<P> {
    let mut points = large(len);
    deal(item, &mut points, &mut Vec::new(), DEPTH);
    points
}

fn deal<P: Placed>(item: impl Fn(usize) -> P, to: &mut [P], spare: &mut Vec<P>, depth: usize) {
    let positions = || (0..to.len()).map(|k| item(k).position());
    let (low, high) = positions().fold((f64::MAX, f64::MIN), |(low, high), x| {
        (if x < low { x } else { low }, if x > high { x } else { high })
    });
    let count = if to.len() > CACHED { STREAMS } else { 2 * to.len() + 1 };
    let scale = ((count - 1) as f64 / (high - low)).min(f64::MAX);
    let bucket = |x: f64| ((x - low) * scale) as u32 as usize;
    let (mut ends, mut total, mut fullest) = (vec![0_u32; count], 0, 0);
    positions().for_each(|x| ends[bucket(x)] += 1);
    for end in &mut ends {
        fullest = fullest.max(*end as usize);
        total += std::mem::replace(end, total);
    }
    for point in (0..to.len()).map(&item) {
        let end = &mut ends[bucket(point.position())];
        to[*end as usize] = point;
        *end += 1;
    }
    if fullest <= FEW || low == high {
        return insert(to);
    }
    let mut start = 0;
    for end in ends {
        sort(&mut to[std::mem::replace(&mut start, end as usize)..end as usize], spare, depth - 1);
    }
}

fn sort<P: Placed>(points: &mut [P], spare: &mut Vec<P>, depth: usize) {
    if points.len() <= FEW {
        insert(points);
    } else if depth == 0 {
        points.sort_by(|p, q| p.position().total_cmp(&q.position()));
    } else {
        spare.clear();
        spare.extend_from_slice(points);
        deal(|k| spare[k], points, &mut Vec::new(), depth);
    }
}

fn insert<P: Placed>(points: &mut [P]) {
    for mut k in 1..points.len() {
        let point = points[k];
        while k > 0 && points[k - 1].position() > point.position() {
            points[k] = points[k - 1];
            k -= 1;
            points[k] = point;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Placed, sorted};

    impl Placed for (f64, usize) {
        fn position(&self) -> f64 {
            self.0
        }
    }

    #[test]
    fn any_distribution_comes_out_as_from_a_stable_sort() {
        let shapes: [fn(f64) -> f64; 5] =
            [|u| u, |u| (9.0 * u).round(), |u| (600.0 * u - 300.0).exp(), |u| u * 1e-320, |_| 3.0];
        for (shape, len) in shapes.into_iter().flat_map(|f| [0, 1, 30, 20_000].map(|n| (f, n))) {
            let point = |k: usize| (shape((k as f64 * 0.618_033_988_7).fract()), k);
            let mut expected: Vec<_> = (0..len).map(point).collect();
            expected.sort_by(|p, q| p.0.total_cmp(&q.0));
            assert_eq!(sorted(len, point), expected);
        }
    }
}
