//! Distances between a few long points, summed along the points as they lie in memory.
//!
//! Packing a point for a [product](super::products) takes as long as about a hundred of these sums.

use ot_core::Metric;
use ot_core::sweep::Points;
use pulp::Simd;

use crate::simd::{Lane, WIDTH, tiles_for};

/// Whether `m` by `n` points are best served here.
pub(super) fn suits(points: &Points, (m, n): (usize, usize)) -> bool {
    points.dimension() >= 96 && m.saturating_mul(n) <= 40 * (m + n)
}

/// Writes the rows of the sources `x` into `panel`, one after another.
#[inline(always)]
pub(super) fn fill<S: Simd, T: Lane>(
    simd: S,
    clouds: (&Points, &[f64], &[f64]),
    panel: &mut [[T; WIDTH]],
) {
    panel.fill([T::infinity(); WIDTH]);
    // As many sources at once as leave their sums in registers.
    match (clouds.0.metric() == Metric::CityBlock, size_of::<S::f64s>()) {
        (true, _) => fill_by::<S, T, 2, true>(simd, clouds, panel.as_flattened_mut()),
        (false, 64) => fill_by::<S, T, 4, false>(simd, clouds, panel.as_flattened_mut()),
        (false, _) => fill_by::<S, T, 2, false>(simd, clouds, panel.as_flattened_mut()),
    }
}

#[inline(always)]
fn fill_by<S: Simd, T: Lane, const R: usize, const IS_CITY_BLOCK: bool>(
    simd: S,
    (points, x, y): (&Points, &[f64], &[f64]),
    panel: &mut [T],
) {
    const C: usize = 4;
    let d = points.dimension();
    let (m, n) = (x.len() / d, y.len() / d);
    for (i, j) in (0..m).step_by(R).flat_map(|i| (0..n).step_by(C).map(move |j| (i, j))) {
        let (sources, targets) = (band::<S, R>(x, d, i), band::<S, C>(y, d, j));
        let mut sums = [[simd.splat_f64s(0.0); C]; R];
        for k in 0..d / S::F64_LANES {
            for (sums, source) in sums.iter_mut().zip(&sources) {
                for (sum, target) in sums.iter_mut().zip(&targets) {
                    let gap = simd.sub_f64s(source.0[k], target.0[k]);
                    *sum = match IS_CITY_BLOCK {
                        true => simd.add_f64s(*sum, simd.abs_f64s(gap)),
                        false => simd.mul_add_e_f64s(gap, gap, *sum),
                    };
                }
            }
        }
        let mut totals = [[0.0; C]; R];
        for r in 0..R {
            for c in 0..C {
                totals[r][c] = simd.reduce_sum_f64s(sums[r][c]);
            }
        }
        for (r, c) in (0..R.min(m - i)).flat_map(|r| (0..C.min(n - j)).map(move |c| (r, c))) {
            let gaps = sources[r].1.iter().zip(targets[c].1).map(|(x, y)| (x - y).abs());
            let sum = gaps
                .fold(totals[r][c], |sum, gap| sum + if IS_CITY_BLOCK { gap } else { gap * gap });
            let distance = if points.metric() == Metric::Euclidean { sum.sqrt() } else { sum };
            panel[(i + r) * tiles_for(n) * WIDTH + j + c] = T::narrow(distance);
        }
    }
}

/// `N` points from the `first`, as whole vectors and a rest. The last is repeated if there are fewer.
#[inline(always)]
fn band<S: Simd, const N: usize>(
    cloud: &[f64],
    d: usize,
    first: usize,
) -> [(&[S::f64s], &[f64]); N] {
    let mut band = [(&[][..], &[][..]); N];
    for (k, point) in band.iter_mut().enumerate() {
        let (body, rest) = S::as_simd_f64s(&cloud[((first + k) * d).min(cloud.len() - d)..][..d]);
        *point = (&body[..d / S::F64_LANES], rest);
    }
    band
}
