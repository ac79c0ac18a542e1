//! One row of the plan from the potentials: the step that every route but the grid's starts from.
//! The exponentials and logarithms of whole vectors are here too.

use std::f64::consts::{LN_2, LOG2_E};

use crate::rows::{Bounds, Cursor, Query, Row, Rows};
use crate::simd::{Isa, Lane, Tile, WIDTH, dispatch, padded};
use crate::sums::SHORT_SUM;

/// A density that changes no sum in `f64`.
pub(super) const NEGLIGIBLE: f64 = 1e-18;

/// The target weights b, and their logarithms.
pub(super) struct ColumnWeights {
    values: Vec<f64>,
    logarithms: Vec<f64>,
}

impl ColumnWeights {
    pub(super) fn new(b: &[f64]) -> Self {
        Self { values: b.to_vec(), logarithms: b.iter().map(|b| b.ln()).collect() }
    }

    pub(super) fn values(&self) -> &[f64] {
        &self.values
    }

    pub(super) fn logarithms(&self) -> &[f64] {
        &self.logarithms
    }
}

/// The rows of exp((gⱼ − Cᵢⱼ) / ε), without the tiles whose densities are all under a threshold.
pub(super) struct Softmax<'s, T> {
    pub(super) rows: &'s Rows<'s, T>,
    pub(super) threshold: f64,
    epsilon: f64,
    /// ε ln(1 / threshold).
    margin: f64,
    g: Vec<[T; WIDTH]>,
    b: Vec<[T; WIDTH]>,
    /// g + ε ln b. The largest term of a row's sum is where C less this is least.
    anchors: Vec<[T; WIDTH]>,
    bounds: Option<Bounds>,
}

/// One row: the densities of the tiles at `positions` are `values / sum`.
pub(super) struct SoftRow<T> {
    pub(super) positions: Vec<u32>,
    /// Only as many as there are positions are in use.
    pub(super) values: Vec<[T; WIDTH]>,
    /// Σⱼ bⱼ valuesⱼ, which is at least one unless the row is empty.
    pub(super) sum: f64,
    /// fᵢ.
    pub(super) potential: f64,
    /// Σⱼ Cᵢⱼ Pᵢⱼ / aᵢ, if it was asked for.
    pub(super) cost: f64,
}

impl<T: Lane> SoftRow<T> {
    pub(super) fn new() -> Self {
        Self { positions: Vec::new(), values: Vec::new(), sum: 0.0, potential: 0.0, cost: 0.0 }
    }

    #[inline(always)]
    pub(super) fn tiles(&self) -> impl Iterator<Item = (usize, &[T; WIDTH])> {
        self.positions.iter().map(|&position| position as usize).zip(&self.values)
    }
}

impl<'s, T: Lane> Softmax<'s, T> {
    /// For a pass over many rows, which repays bounding the tiles.
    pub(super) fn new(
        rows: &'s Rows<'s, T>,
        g: &[f64],
        b: &ColumnWeights,
        epsilon: f64,
        threshold: f64,
    ) -> Self {
        Self { bounds: rows.bounds(g), ..Self::unbounded(rows, g, b, epsilon, threshold) }
    }

    /// For a few rows.
    pub(super) fn unbounded(
        rows: &'s Rows<'s, T>,
        g: &[f64],
        b: &ColumnWeights,
        epsilon: f64,
        threshold: f64,
    ) -> Self {
        Self {
            rows,
            threshold,
            epsilon,
            margin: -epsilon * threshold.ln(),
            g: padded(g.iter().copied(), 0.0),
            b: padded(b.values.iter().copied(), 0.0),
            anchors: padded(g.iter().zip(&b.logarithms).map(|(g, log)| g + epsilon * log), 0.0),
            bounds: None,
        }
    }

    /// Computes row `i` into `soft`.
    #[inline(never)]
    pub(super) fn row(
        &self,
        cursor: &mut Cursor<T>,
        (i, wants_cost): (usize, bool),
        soft: &mut SoftRow<T>,
    ) {
        let (anchors, margin) = (&self.anchors[..], self.margin);
        let (ceiling, limit) = (f64::INFINITY, usize::MAX);
        let query = |bounds| Query { bounds, anchors, margin, ceiling, limit, resolution: 0.0 };
        let row = cursor.within(i, self.bounds.as_ref().map(query));
        dispatch!(self.rows.arch, |simd| self.exponentiate(simd, &row, wants_cost, soft));
    }

    #[inline(always)]
    fn exponentiate<S: Isa>(&self, simd: S, row: &Row<T>, wants_cost: bool, soft: &mut SoftRow<T>) {
        let least = row.least_by_lane(simd, &self.anchors).least();
        soft.positions.clear();
        (soft.sum, soft.cost, soft.potential) = (0.0, 0.0, f64::INFINITY);
        if least == T::infinity() {
            return;
        }
        if soft.values.len() < row.positions.len() {
            soft.values.resize(row.positions.len(), [T::zero(); WIDTH]);
        }

        let (zero, sharpness) = (Tile::of(simd, 0.0), Tile::of(simd, LOG2_E / self.epsilon));
        // When ε is below the rounding of the prices, an exponent may come out too large.
        let (cutoff, largest) = (least + T::narrow(self.margin), Tile::of(simd, 110.0));
        for first in (0..row.positions.len()).step_by(SHORT_SUM) {
            let (mut sum, mut cost) = (zero, zero);
            for k in first..row.positions.len().min(first + SHORT_SUM) {
                let (position, costs) = (row.positions[k], Tile::load(simd, row.costs(k)));
                let prices = costs - Tile::load(simd, &self.g[position as usize]);
                if !prices.any_at_most(cutoff) {
                    continue;
                }
                let values = ((Tile::splat(simd, least) - prices) * sharpness).min(largest).exp2();
                soft.values[soft.positions.len()] = values.values();
                soft.positions.push(position);
                let masses = values * Tile::load(simd, &self.b[position as usize]);
                sum = sum + masses;
                if wants_cost {
                    cost = costs.where_above(values, zero).mul_add(masses, cost);
                }
            }
            soft.sum += sum.sum();
            soft.cost += cost.sum();
        }
        soft.cost /= soft.sum;
        soft.potential = least.widen() - self.epsilon * soft.sum.ln();
    }
}

/// ε ln x, for positive x.
pub(super) fn scaled_logarithms(arch: pulp::Arch, values: &[f64], epsilon: f64) -> Vec<f64> {
    let mut tiles = padded::<f64>(values.iter().copied(), 1.0);
    dispatch!(arch, |simd| {
        for tile in &mut tiles {
            *tile = (Tile::load(simd, tile).log2() * Tile::of(simd, epsilon * LN_2)).values();
        }
    });
    let mut logarithms = tiles.into_flattened();
    logarithms.truncate(values.len());
    logarithms
}

/// exp(x / ε), padded with ones.
pub(super) fn exponentials(
    arch: pulp::Arch,
    values: impl ExactSizeIterator<Item = f64>,
    epsilon: f64,
) -> Vec<f64> {
    let mut tiles = padded::<f64>(values, 0.0);
    dispatch!(arch, |simd| {
        for tile in &mut tiles {
            let exponents = Tile::load(simd, tile) * Tile::of(simd, LOG2_E / epsilon);
            *tile = exponents.min(Tile::of(simd, 1000.0)).exp2().values();
        }
    });
    tiles.into_flattened()
}
