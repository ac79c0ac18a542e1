//! Proving that a tile of targets is too dear to matter, without looking inside it.
//!
//! Consecutive targets form a tree with sixteen children to a node. A node keeps its box, of centre
//! c and half-widths h, and a plane under its potentials: −gⱼ ≥ α + ⟨β, yⱼ − c⟩. Each metric is
//! convex in y, so with its slope s at c,
//!
//! ```text
//! C(x, yⱼ) − gⱼ ≥ C(x, c) + α − Σₖ |sₖ + βₖ| hₖ.
//! ```
//!
//! The slopes cancel near the optimum, so this stays tight however far the mass travels; the usual
//! distance to the box less the largest potential does not. For the squared distance the plane also
//! takes in the curvature ‖yⱼ − c‖², which makes the expansion about c exact.

use ot_core::Metric;
use ot_core::sweep::Points;

use crate::simd::{Isa, Tile, WIDTH};

const MOST_AXES: usize = Points::SPATIAL_DIMENSIONS;
/// Covers the rounding error of a bound, relative to the size of its terms.
const SLACK: f64 = 64.0 * f64::EPSILON;

/// The tree over one set of potentials.
pub(crate) struct Bounds {
    metric: Metric,
    dimension: usize,
    /// From the tiles upwards. For each family of sixteen nodes: α, then (c, h, β) for each axis.
    levels: Vec<Vec<[f64; WIDTH]>>,
}

impl Bounds {
    pub(super) fn new(points: &Points, targets: &[f64], g: &[f64]) -> Self {
        let (metric, dimension) = (points.metric(), points.dimension());
        let (fields, mut levels, mut span) = (1 + 3 * dimension, Vec::new(), WIDTH);
        loop {
            let nodes = g.len().div_ceil(span);
            let mut level = vec![[0.0; WIDTH]; nodes.div_ceil(WIDTH) * fields];
            level.iter_mut().step_by(fields).for_each(|alpha| *alpha = [f64::INFINITY; WIDTH]);
            for (node, (y, g)) in targets.chunks(span * dimension).zip(g.chunks(span)).enumerate() {
                let family = &mut level[node / WIDTH * fields..][..fields];
                fit(metric, y, g, |field, value| family[field][node % WIDTH] = value);
            }
            levels.push(level);
            if nodes <= WIDTH {
                return Self { metric, dimension, levels };
            }
            span *= WIDTH;
        }
    }

    /// The level of the one family that holds every target. Tiles are at level zero.
    pub(super) fn top(&self) -> usize {
        self.levels.len() - 1
    }

    /// The bounds from `point` to the sixteen nodes of one family.
    #[inline(always)]
    pub(super) fn family<S: Isa>(
        &self,
        simd: S,
        point: &[f64],
        level: usize,
        family: usize,
    ) -> Tile<S, f64> {
        let fields = 1 + 3 * self.dimension;
        let family = &self.levels[level][family * fields..][..fields];
        let axes = || family[1..].as_chunks::<3>().0.iter().zip(point);
        let (zero, one) = (Tile::of(simd, 0.0), Tile::of(simd, 1.0));
        let mut cost = zero;
        for ([centre, ..], &x) in axes() {
            let offset = Tile::load(simd, centre) - Tile::of(simd, x);
            cost = match self.metric {
                Metric::CityBlock => cost + offset.abs(),
                _ => offset.mul_add(offset, cost),
            };
        }
        let mut steepness = one + one;
        if self.metric == Metric::Euclidean {
            cost = cost.sqrt();
            steepness = (one / cost).where_above(cost, Tile::of(simd, 1e-150));
        }
        let mut dip = zero;
        for ([centre, half_width, beta], &x) in axes() {
            let offset = Tile::load(simd, centre) - Tile::of(simd, x);
            let slope = match self.metric {
                Metric::CityBlock => one.where_above(offset, zero) - one.where_above(zero, offset),
                _ => offset * steepness,
            };
            dip = (slope + Tile::load(simd, beta)).abs().mul_add(Tile::load(simd, half_width), dip);
        }
        cost.mul_add(Tile::of(simd, 1.0 - SLACK), Tile::load(simd, &family[0])) - dip
    }
}

/// Reports the fields of the node that holds `targets`. A potential of −∞ counts as absent.
fn fit(metric: Metric, targets: &[f64], g: &[f64], mut report: impl FnMut(usize, f64)) {
    /// Any plane gives a true bound, so a large node fits its plane to a sample.
    const SAMPLE: usize = 64;
    let d = targets.len() / g.len();
    let (mut centre, mut half_width) = ([0.0; MOST_AXES], [0.0; MOST_AXES]);
    for axis in 0..d {
        let values = targets[axis..].iter().step_by(d);
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(lo, hi), &y| (lo.min(y), hi.max(y)));
        centre[axis] = (low + high) / 2.0;
        half_width[axis] = (high - centre[axis]).max(centre[axis] - low) * (1.0 + SLACK);
    }
    let curvature = if metric == Metric::SquaredEuclidean { 1.0 } else { 0.0 };
    let lifted = |stride| {
        let present = targets.chunks(d).zip(g).step_by(stride).filter(|(_, g)| g.is_finite());
        present.map(|(y, g)| {
            let mut offset = [0.0; MOST_AXES];
            (0..d).for_each(|axis| offset[axis] = y[axis] - centre[axis]);
            (offset, curvature * offset[..d].iter().map(|o| o * o).sum::<f64>() - g)
        })
    };
    let beta = least_squares_slope(lifted(g.len().div_ceil(SAMPLE)), &half_width[..d]);
    let along = |offset: &[f64]| offset[..d].iter().zip(beta).map(|(o, b)| o * b).sum::<f64>();
    let alpha =
        lifted(1).fold(f64::INFINITY, |low, (offset, height)| low.min(height - along(&offset)));
    let tilt: f64 =
        (0..d).map(|k| (beta[k].abs() + curvature * half_width[k]) * half_width[k]).sum();
    report(0, if alpha.is_finite() { alpha - SLACK * (alpha.abs() + tilt) } else { alpha });
    for axis in 0..d {
        report(1 + 3 * axis, centre[axis]);
        report(2 + 3 * axis, half_width[axis]);
        report(3 + 3 * axis, beta[axis]);
    }
}

/// The slope of the plane that best fits (position, height) samples within a box, or zero.
fn least_squares_slope(
    samples: impl Iterator<Item = ([f64; MOST_AXES], f64)>,
    half_width: &[f64],
) -> [f64; MOST_AXES] {
    // The normal equations, with the intercept first and the right-hand side last.
    let d = half_width.len();
    let mut system = [[0.0; MOST_AXES + 2]; MOST_AXES + 1];
    for (position, height) in samples {
        let mut terms = [1.0; MOST_AXES + 2];
        terms[1..=d].copy_from_slice(&position[..d]);
        terms[d + 1] = height;
        for p in 0..=d {
            (p..=d + 1).for_each(|q| system[p][q] += terms[p] * terms[q]);
        }
    }
    for p in 0..=d {
        if p > 0 {
            // A slight ridge settles the directions in which the points do not spread.
            system[p][p] += 1e-7 * half_width[p - 1].powi(2) + f64::MIN_POSITIVE;
        }
        for r in p + 1..=d {
            let factor = system[p][r] / system[p][p];
            (r..=d + 1).for_each(|q| system[r][q] -= factor * system[p][q]);
        }
    }
    let mut slope = [0.0; MOST_AXES];
    for p in (1..=d).rev() {
        let known: f64 = (p + 1..=d).map(|q| system[p][q] * slope[q - 1]).sum();
        slope[p - 1] = (system[p][d + 1] - known) / system[p][p];
    }
    if slope.iter().all(|s| s.abs() < 1e150) { slope } else { [0.0; MOST_AXES] }
}
