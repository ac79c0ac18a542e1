//! Exact transport on a line, in closed form.
//!
//! Every metric here is convex in x − y, so with both sides sorted the cost is a Monge matrix. The
//! plan that fills the targets in order is a staircase through it, and potentials that are tight on
//! the staircase are feasible everywhere.

use std::hint::select_unpredictable;
use std::ops::Range;

use ot_core::Metric;
use ot_core::internal::{RunningSum, in_parallel_if};
use ot_core::sweep::Points;
use ot_core::toolkit::SparseMatrix;

use crate::order::{Sorted, large};

/// Nearly every row has at most this many entries, and is sorted by counting, without a branch.
const SHORT: usize = 8;

pub(crate) struct Line {
    pub(crate) sources: Sorted,
    pub(crate) targets: Sorted,
    is_squared: bool,
}

/// The plan between the sorted points.
pub(crate) struct Staircase {
    /// Where each source's entries start.
    starts: Vec<u32>,
    columns: Vec<u32>,
    masses: Vec<f64>,
    /// For each target but the first, the source at which the stairs reach it.
    corners: Vec<u32>,
}

impl Line {
    pub(crate) fn new(points: &Points, (a, b): (&[f64], &[f64])) -> Option<Self> {
        let sides = [(points.sources(), a), (points.targets(), b)];
        let [sources, targets] =
            in_parallel_if(a.len().min(b.len()) >= 1 << 12, sides, |(x, weights)| {
                Sorted::new(x, weights)
            })
            .try_into()
            .ok()?;
        Some(Self { sources, targets, is_squared: points.metric() == Metric::SquaredEuclidean })
    }

    pub(crate) fn is_large(&self) -> bool {
        self.sources.len() + self.targets.len() >= 1 << 14
    }

    #[inline(always)]
    pub(crate) fn cost(&self, i: usize, j: usize) -> f64 {
        let distance = (self.sources.positions[i] - self.targets.positions[j]).abs();
        if self.is_squared { distance * distance } else { distance }
    }

    /// Fills the targets in order. The weights are positive, and have the same `mass`.
    pub(crate) fn fill(&self, mass: f64) -> Staircase {
        let (sources, targets) = (&self.sources, &self.targets);
        let (m, n) = (sources.len(), targets.len());
        let is_matching = m == n && sources.is_level() && targets.is_level();
        let most = if is_matching { n } else { m + n };
        let mut stairs = Staircase {
            starts: large(m + 1),
            columns: large(most),
            masses: large(most),
            corners: large(n + 1),
        };
        if is_matching {
            stairs.starts.iter_mut().zip(0..).for_each(|(start, i)| *start = i);
            stairs.columns.copy_from_slice(&stairs.starts[..n]);
            stairs.corners[1..].copy_from_slice(&stairs.starts[..n]);
            stairs.masses.fill(sources.weight(0));
            return stairs;
        }

        // How far the sources so far outweigh the targets so far.
        let mut lead = RunningSum::default();
        lead.add(sources.weight(0));
        lead.add(-targets.weight(0));
        let (mut i, mut j, mut len, mut moved) =
            (0, 0, 0, sources.weight(0).min(targets.weight(0)));
        for _ in 0..m + n - 1 {
            (stairs.columns[len], stairs.masses[len]) = (j as u32, moved);
            len += usize::from(moved > 0.0);
            (stairs.starts[i + 1], stairs.corners[j + 1]) = (len as u32, i as u32);
            // A lead within the rounding of the weights is none, or it would become an entry.
            let (ahead, least) = (lead.value(), sources.weight(i).min(targets.weight(j)));
            let is_none = ahead.abs() <= (2.0 * f64::EPSILON * mass).min(1e-9 * least);
            let goes_right = (j + 1 < n) & ((ahead >= 0.0) | (i + 1 == m));
            let next =
                select_unpredictable(goes_right, -targets.weight(j + 1), sources.weight(i + 1));
            (i, j) = (i + usize::from(!goes_right), j + usize::from(goes_right));
            lead.add(next);
            moved = select_unpredictable(
                is_none | (goes_right != (ahead >= 0.0)),
                0.0,
                ahead.abs().min(next.abs()),
            );
        }
        stairs
    }

    /// The sorted target potentials that make every step of the `stairs` tight.
    pub(crate) fn potentials(&self, stairs: &Staircase) -> Vec<f64> {
        let (y, mut potential) = (&self.targets.positions, RunningSum::default());
        let mut g = large(y.len());
        for j in 1..y.len() {
            // C(x, y′) − C(x, y), without the cancellation.
            let (x, step) = (self.sources.positions[stairs.corners[j] as usize], y[j] - y[j - 1]);
            let slope = (y[j] - x) + (y[j - 1] - x);
            potential.add(if self.is_squared { step * slope } else { slope.clamp(-step, step) });
            g[j] = potential.value();
        }
        g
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

    /// The plan between the points in the order that they came in.
    pub(crate) fn plan(&self, stairs: &Staircase) -> SparseMatrix {
        let (m, rows) = (self.sources.len(), &self.sources.indices);
        let len = stairs.starts[m] as usize;
        let (mut starts, mut columns, mut masses): (Vec<usize>, _, _) =
            (large(m + 1), large(len), large(len));
        let target = |j: u32| self.targets.indices[j as usize];
        if stairs.starts.iter().copied().eq(0..=m as u32) {
            starts.iter_mut().zip(0..).for_each(|(start, i)| *start = i);
            rows.iter().zip(&stairs.columns).for_each(|(&i, &j)| columns[i as usize] = target(j));
            rows.iter().zip(&stairs.masses).for_each(|(&i, &mass)| masses[i as usize] = mass);
            return SparseMatrix::compressed(self.targets.len(), starts, columns, masses);
        }
        rows.iter()
            .zip(stairs.starts.windows(2))
            .for_each(|(&i, span)| starts[i as usize + 1] = (span[1] - span[0]) as usize);
        (0..m).for_each(|i| starts[i + 1] += starts[i]);
        // Each loop that leaps through memory does nothing else, so that many of its loads are in flight.
        let (mut firsts, mut places): (Vec<u32>, Vec<u32>) = (large(m), large(len));
        firsts.iter_mut().zip(rows).for_each(|(first, &i)| *first = starts[i as usize] as u32);
        let mut keys = large(len + SHORT);
        keys.iter_mut().zip(&stairs.columns[..len]).for_each(|(key, &j)| *key = target(j));
        for ((i, ..), k) in stairs.entries().zip(0..) {
            let (start, end) = (stairs.starts[i] as usize, stairs.starts[i + 1] as usize);
            if end - start <= SHORT {
                let row = keys[start..][..SHORT].iter().zip(0..SHORT as u32);
                let is_before =
                    |(&key, rank): (&u32, u32)| (rank < (end - start) as u32) & (key < keys[k]);
                places[k] = firsts[i] + row.map(|entry| u32::from(is_before(entry))).sum::<u32>();
            } else if k == start {
                let mut order: Vec<usize> = (start..end).collect();
                order.sort_unstable_by_key(|&k| keys[k]);
                order.into_iter().zip(firsts[i]..).for_each(|(k, place)| places[k] = place);
            }
        }
        places.iter().zip(keys).for_each(|(&place, key)| columns[place as usize] = key);
        places.iter().zip(&stairs.masses).for_each(|(&place, &mass)| masses[place as usize] = mass);
        SparseMatrix::compressed(self.targets.len(), starts, columns, masses)
    }
}

impl Staircase {
    /// Each (source, target, mass), in order.
    #[inline(always)]
    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let (len, mut i) = (self.starts[self.starts.len() - 1] as usize, 0);
        (0..len).map(move |k| {
            i += usize::from(self.starts[i + 1] as usize <= k);
            while self.starts[i + 1] as usize <= k {
                i += 1;
            }
            (i, self.columns[k] as usize, self.masses[k])
        })
    }
}
