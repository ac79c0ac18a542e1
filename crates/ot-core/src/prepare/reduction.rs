//! How the points of one measure map to those of a prepared problem.

use std::cmp::Ordering;

use super::Twins;
use super::order::spatial_order;
use crate::numeric::{RunningSum, accurate_sum};
use crate::sweep::Points;

/// A share of the mass too small to change any sum. Leaving such points out bounds the density
/// Pᵢⱼ / aᵢbⱼ of a plan, which then fits in an `f32`.
const NEGLIGIBLE: f64 = 1e-30;

#[derive(Clone, Debug)]
pub(crate) struct Reduction {
    /// The original index of each prepared point, or of the first of its twins.
    pub(crate) representatives: Vec<usize>,
    pub(crate) weights: Vec<f64>,
    /// The prepared index of each original point that has mass.
    positions: Vec<Option<u32>>,
}

impl Reduction {
    /// Drops the points with no mass, and scales the rest to mass 1.
    pub(crate) fn new(weights: &[f64]) -> Self {
        let mass = accurate_sum(weights.iter().copied());
        let mut kept = Vec::with_capacity(weights.len());
        kept.extend((0..weights.len()).filter(|&k| weights[k] / mass > NEGLIGIBLE));
        let mut positions = vec![None; weights.len()];
        kept.iter().enumerate().for_each(|(position, &k)| positions[k] = Some(position as u32));
        let weights = kept.iter().map(|&k| weights[k] / mass).collect();
        Self { representatives: kept, weights, positions }
    }

    /// Merges twins if asked, and puts the points in spatial order.
    pub(crate) fn arrange(&mut self, coordinates: &[f64], dimension: usize, twins: Twins) {
        let point = |k: usize| &coordinates[self.representatives[k] * dimension..][..dimension];
        // With its first coordinate at hand, comparing a point seldom needs a look into memory.
        let mut members: Vec<(f64, usize)> =
            (0..self.weights.len()).map(|k| (point(k)[0], k)).collect();
        let merge = twins == Twins::Merge;
        if merge {
            members.sort_unstable_by(|p, q| {
                let order = p.0.partial_cmp(&q.0).filter(|order| order.is_ne());
                order
                    .or_else(|| (point(p.1), p.1).partial_cmp(&(point(q.1), q.1)))
                    .unwrap_or(Ordering::Equal)
            });
        }
        let are_twins = |p: &(f64, usize), q: &(f64, usize)| p.0 == q.0 && point(p.1) == point(q.1);
        let mut groups: Vec<&[(f64, usize)]> =
            members.chunk_by(|p, q| merge && are_twins(p, q)).collect();
        if dimension > Points::SPATIAL_DIMENSIONS && groups.len() == members.len() {
            return;
        }
        // On a line, sorted points are in spatial order.
        if dimension <= Points::SPATIAL_DIMENSIONS && !(merge && dimension == 1) {
            let order = spatial_order(groups.len(), |k| point(groups[k][0].1));
            groups = order.iter().map(|&k| groups[k]).collect();
        }
        for (position, group) in groups.iter().enumerate() {
            group.iter().for_each(|&(_, k)| {
                self.positions[self.representatives[k]] = Some(position as u32)
            });
        }
        let weight =
            |group: &&[(f64, usize)]| accurate_sum(group.iter().map(|&(_, k)| self.weights[k]));
        self.weights = groups.iter().map(weight).collect();
        self.representatives =
            groups.iter().map(|group| self.representatives[group[0].1]).collect();
    }

    /// Whether the prepared points are the original ones, in their order.
    pub(crate) fn is_identity(&self) -> bool {
        self.representatives.iter().copied().eq(0..self.positions.len())
    }

    pub(crate) fn position(&self, original: usize) -> Option<usize> {
        self.positions[original].map(|position| position as usize)
    }

    /// The original points that were left out.
    pub(crate) fn dropped(&self) -> Vec<usize> {
        (0..self.positions.len()).filter(|&k| self.positions[k].is_none()).collect()
    }

    /// The original points' `weights`, with zero for those that were left out.
    pub(crate) fn kept(&self, weights: &[f64]) -> impl Iterator<Item = f64> {
        self.positions
            .iter()
            .zip(weights)
            .map(|(position, &weight)| position.map_or(0.0, |_| weight))
    }

    /// For each prepared point, the sum of the `values` of its original ones.
    pub(crate) fn summed(&self, values: &[f64]) -> Vec<f64> {
        let mut sums = vec![RunningSum::default(); self.weights.len()];
        for (position, &value) in self.positions.iter().zip(values) {
            position.iter().for_each(|&k| sums[k as usize].add(value));
        }
        sums.iter().map(RunningSum::value).collect()
    }

    /// Gives each original point the value of its prepared point, and the dropped ones `others`.
    pub(crate) fn expand(&self, values: &[f64], others: &[f64]) -> Vec<f64> {
        // A dropped point with no allowed partner may take any potential.
        let mut others = others.iter().map(|&value| if value.is_finite() { value } else { 0.0 });
        let value = |position: &Option<u32>| match *position {
            Some(k) => values[k as usize],
            None => others.next().unwrap_or(0.0),
        };
        self.positions.iter().map(value).collect()
    }

    /// Deals the (prepared point, partner, mass) `entries` out to the original points, filling one
    /// twin after another. That adds one entry per extra twin at most, so a vertex stays a vertex.
    pub(crate) fn deal(
        &self,
        mut entries: Vec<(usize, usize, f64)>,
        weights: &[f64],
    ) -> Vec<(usize, usize, f64)> {
        /// Amounts this close, relative to the twin's weight, differ by rounding alone.
        const SAME: f64 = 1e-12;
        let placed = self.positions.iter().enumerate();
        let mut members: Vec<_> =
            placed.filter_map(|(k, position)| Some(((*position)? as usize, k))).collect();
        members.sort_unstable();
        entries.sort_unstable_by_key(|entry| (entry.0, entry.1));
        let (mut entries, mut dealt) = (entries.into_iter().peekable(), Vec::new());
        for twins in members.chunk_by(|p, q| p.0 == q.0) {
            let (mut twin, mut room) = (0, weights[twins[0].1]);
            while let Some((_, partner, mut mass)) = entries.next_if(|entry| entry.0 == twins[0].0)
            {
                while mass > 0.0 {
                    let (original, is_last) = (twins[twin].1, twin + 1 == twins.len());
                    let slack = SAME * weights[original];
                    let given = if is_last || mass <= room + slack { mass } else { room };
                    dealt.push((original, partner, given));
                    (mass, room) = (mass - given, room - given);
                    if room <= slack && !is_last {
                        twin += 1;
                        room = weights[twins[twin].1];
                    }
                }
            }
        }
        dealt
    }
}
