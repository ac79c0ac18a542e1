//! Exact transport on a line, in closed form.
//!
//! Every metric here is convex in x − y, so with both sides sorted the cost is a Monge matrix. The
//! plan that fills the targets in order is a staircase through it, and potentials that are tight on
//! the staircase are feasible everywhere.

use std::hint::select_unpredictable as select;
use std::ops::Range;

use ot_core::Metric;
use ot_core::internal::{RunningSum, in_parallel_if};
use ot_core::sweep::Points;

use crate::order::Sorted;

pub(crate) struct Line {
    pub(crate) sources: Sorted,
    pub(crate) targets: Sorted,
    /// That of either side. All weights are positive.
    mass: f64,
    is_squared: bool,
}

/// A cell of the staircase. The way is as good as random, so no branch should depend on it.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    pub(crate) i: usize,
    pub(crate) j: usize,
    /// It may be zero.
    pub(crate) mass: f64,
    /// 1 if the step has come to a new source, and else 0.
    pub(crate) down: f64,
    /// The same for a new target.
    pub(crate) right: f64,
}

impl Line {
    pub(crate) fn new(points: &Points, (a, b): (&[f64], &[f64]), mass: f64) -> Option<Self> {
        let sides = [(points.sources(), a), (points.targets(), b)];
        let [sources, targets] =
            in_parallel_if(a.len().min(b.len()) >= 1 << 12, sides, |(x, weights)| {
                Sorted::new(x, weights)
            })
            .try_into()
            .ok()?;
        let is_squared = points.metric() == Metric::SquaredEuclidean;
        Some(Self { sources, targets, mass, is_squared })
    }

    #[inline(always)]
    pub(crate) fn cost(&self, i: usize, j: usize) -> f64 {
        let distance = (self.sources.position(i) - self.targets.position(j)).abs();
        if self.is_squared { distance * distance } else { distance }
    }

    /// Fills the targets in order, and visits each of the m + n − 1 steps.
    #[inline(always)]
    pub(crate) fn walk(&self, mut visit: impl FnMut(Step)) {
        let (sources, targets) = (&self.sources, &self.targets);
        let (m, n) = (sources.len(), targets.len());
        // How far the sources so far outweigh the targets so far.
        let mut lead = RunningSum::default();
        lead.add(*sources.weight(0));
        lead.add(-targets.weight(0));
        let (mut i, mut j) = (0, 0);
        visit(Step {
            i,
            j,
            mass: sources.weight(0).min(*targets.weight(0)),
            down: 1.0,
            right: 1.0,
        });
        for _ in 2..m + n {
            let (is_ahead, gap) = (!lead.is_negative(), lead.value().abs());
            let goes_right = (j + 1 < n) & (is_ahead | (i + 1 == m));
            // A lead within the rounding of the weights is none, or it would become an entry.
            let is_none = gap <= 2.0 * f64::EPSILON * self.mass
                && gap <= 1e-9 * sources.weight(i).min(*targets.weight(j));
            let next = *select(goes_right, targets.weight(j + 1), sources.weight(i + 1));
            (i, j) = (i + usize::from(!goes_right), j + usize::from(goes_right));
            lead.add(f64::from_bits(next.to_bits() | u64::from(goes_right) << 63));
            let mass = if gap < next { gap } else { next };
            let (mass, right) = (
                if is_none | (goes_right != is_ahead) { 0.0 } else { mass },
                f64::from(goes_right),
            );
            visit(Step { i, j, mass, down: 1.0 - right, right });
        }
    }

    /// Visits each step with the potentials fᵢ and gⱼ that make the whole staircase tight.
    #[inline(always)]
    pub(crate) fn walk_potentials(&self, mut visit: impl FnMut(Step, f64, f64)) {
        let (mut g, mut before) = (RunningSum::default(), self.targets.position(0));
        self.walk(
            #[inline(always)]
            |step| {
                // C(x, y) − C(x, y′), without the cancellation.
                let (x, y) = (self.sources.position(step.i), self.targets.position(step.j));
                let (stride, slope) = (y - before, (y - x) + (before - x));
                g.add(if self.is_squared {
                    stride * slope
                } else {
                    slope.max(-stride).min(stride)
                });
                before = y;
                visit(step, self.cost(step.i, step.j) - g.value(), g.value());
            },
        );
    }

    /// Sets fᵢ = minⱼ (Cᵢⱼ − gⱼ) for `rows`, given that `columns` hold their minima. In a Monge
    /// matrix the minima move right from row to row, so each row halves the search.
    pub(crate) fn transform(
        &self,
        g: &[f64],
        rows: Range<usize>,
        columns: Range<usize>,
        f: &mut [f64],
    ) {
        if rows.is_empty() {
            return;
        }
        let i = rows.start.midpoint(rows.end);
        let prices = columns.clone().map(|j| (self.cost(i, j) - g[j], j));
        let (least, j) = prices
            .fold((f64::INFINITY, columns.start), |best, p| if p.0 < best.0 { p } else { best });
        f[i] = least;
        self.transform(g, rows.start..i, columns.start..j + 1, f);
        self.transform(g, i + 1..rows.end, j..columns.end, f);
    }
}
