//! Exact transport on a line, in closed form.
//!
//! Every metric here is convex in x − y, so with both sides sorted the cost is a Monge matrix. The
//! plan that fills the targets in order is a staircase through it, and potentials that are tight on
//! the staircase are feasible everywhere.

use std::hint::select_unpredictable as select;
use std::ops::Range;

use ot_core::internal::{Power, RunningSum, join_if};

use crate::order::Sorted;

pub(crate) struct Line {
    pub(crate) sources: Sorted,
    pub(crate) targets: Sorted,
    /// That of either side. All weights are positive.
    pub(crate) mass: f64,
    pub(crate) power: Power,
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
    /// Sorts the (positions, weights) of each side.
    pub(crate) fn new(sides: [(&[f64], &[f64]); 2], mass: f64, power: Power) -> Self {
        let [sources, targets] = sides.map(|(x, weights)| move || Sorted::new(x, weights));
        let (sources, targets) =
            join_if(sides[0].0.len().min(sides[1].0.len()) >= 1 << 12, sources, targets);
        Self { sources, targets, mass, power }
    }

    /// The cost along the line, even if that is a circle unrolled.
    #[inline(always)]
    pub(crate) fn cost(&self, i: usize, j: usize) -> f64 {
        self.power.raised((self.sources.position(i) - self.targets.position(j)).abs())
    }

    /// C(x, y) − C(x, `before`), without the cancellation where it can be helped.
    #[inline(always)]
    pub(crate) fn rise(&self, x: f64, before: f64, y: f64) -> f64 {
        let (stride, slope) = (y - before, (y - x) + (before - x));
        match self.power.exponent {
            2.0 => stride * slope,
            1.0 => slope.max(-stride).min(stride),
            _ => self.power.raised((x - y).abs()) - self.power.raised((x - before).abs()),
        }
    }

    /// Fills the targets in order, and visits each step. A matching goes down and right at once.
    #[inline(always)]
    pub(crate) fn walk(&self, mut visit: impl FnMut(Step)) {
        let (sources, targets) = (&self.sources, &self.targets);
        let (m, n) = (sources.len(), targets.len());
        if m == n && sources.is_level() && targets.is_level() {
            let mass = *sources.weight(0);
            return (0..n).for_each(|k| visit(Step { i: k, j: k, mass, down: 1.0, right: 1.0 }));
        }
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
                let y = self.targets.position(step.j);
                g.add(self.rise(self.sources.position(step.i), before, y));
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
