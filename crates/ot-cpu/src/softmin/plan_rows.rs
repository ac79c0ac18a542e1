//! The rows of an implicit plan.

use std::ops::Range;
use std::sync::OnceLock;

use ot_core::Cost;
use ot_core::internal::{alone, uninterrupted};
use ot_core::sweep::{PlanRows, RowVisitor};
use pulp::Arch;

use super::softmax::{ColumnWeights, SoftRow, Softmax};
use crate::rows::Rows;
use crate::simd::{Tile, WIDTH, dispatch};

pub(crate) struct SoftmaxRows<'a> {
    arch: Arch,
    cost: Cost<'a>,
    /// Many a plan is never read, so the points are packed at its first use.
    rows: OnceLock<Rows<'a, f64>>,
    offsets: Vec<f64>,
    ones: ColumnWeights,
    epsilon: f64,
}

impl<'a> SoftmaxRows<'a> {
    pub(crate) fn new(arch: Arch, cost: &Cost<'a>, offsets: Vec<f64>, epsilon: f64) -> Self {
        let ones = ColumnWeights::new(&vec![1.0; offsets.len()]);
        Self { arch, cost: cost.clone(), rows: OnceLock::new(), offsets, ones, epsilon }
    }
}

impl PlanRows for SoftmaxRows<'_> {
    fn softmax(&self) -> Option<(&Cost<'_>, &[f64], f64)> {
        Some((&self.cost, &self.offsets, self.epsilon))
    }

    fn visit(&self, rows: Range<usize>, visit: &mut RowVisitor) {
        // Tiles are dropped only where every exponential would come out as zero.
        let threshold = Tile::<pulp::Scalar, f64>::EXP2_FLOOR.exp2();
        let pack = || uninterrupted(|| Rows::new(self.arch, &self.cost));
        let all = self.rows.get_or_init(|| alone(pack));
        let softmax = Softmax::unbounded(all, &self.offsets, &self.ones, self.epsilon, threshold);
        let (mut cursor, mut soft) = (all.cursor(rows.clone()), SoftRow::new());
        let (n, mut columns) = (self.offsets.len() as u32, Vec::new());
        for i in rows {
            columns.clear();
            softmax.row(&mut cursor, (i, false), &mut soft);
            dispatch!(self.arch, |simd| {
                let share = Tile::of(simd, soft.sum.recip());
                for (&position, values) in soft.positions.iter().zip(&mut soft.values) {
                    *values = (Tile::load(simd, values) * share).values();
                    let first = position * WIDTH as u32;
                    columns.extend(first..n.min(first + WIDTH as u32));
                }
            });
            visit(i, &columns, &soft.values.as_flattened()[..columns.len()]);
        }
    }
}
