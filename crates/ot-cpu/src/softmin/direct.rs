//! The route that stores nothing, and takes its exponentials afresh.

use ot_core::sweep::Softmin;
use ot_core::toolkit::{Blocks, accurate_sum, in_parallel};

use super::Pass;
use super::softmax::{ColumnWeights, NEGLIGIBLE, SoftRow, Softmax};
use crate::rows::Rows;
use crate::simd::{Isa, Lane, Tile, dispatch, tiles_for};
use crate::sums::{BlockSums, ColumnSums};

/// Sweeps every row, with masses `a`.
pub(super) fn pass<T: Lane>(softmax: &Softmax<T>, a: &[f64], wants_cost: bool) -> Pass {
    sweep(softmax, Chosen::Every(a), wants_cost)
}

/// Sweeps the rows of `sample`, each with mass one.
pub(super) fn sampled(
    rows: &Rows<f64>,
    b: &ColumnWeights,
    request: &Softmin,
    sample: &[usize],
) -> Pass {
    /// Bounding the tiles costs as much as sweeping about this many rows.
    const BOUNDING_ROWS: usize = 128;
    let softmax = if sample.len() > BOUNDING_ROWS { Softmax::new } else { Softmax::unbounded };
    let threshold = request.accuracy.max(NEGLIGIBLE);
    let softmax = softmax(rows, request.column_potentials, b, request.epsilon, threshold);
    sweep(&softmax, Chosen::Sample(sample), false)
}

/// −ε log Σⱼ bⱼ exp((gⱼ − Cᵢⱼ) / ε) for each row.
pub(crate) fn row_softmins(rows: &Rows<f64>, g: &[f64], b: &[f64], epsilon: f64) -> Vec<f64> {
    let softmax = Softmax::new(rows, g, &ColumnWeights::new(b), epsilon, NEGLIGIBLE);
    pass(&softmax, &vec![0.0; rows.shape().0], false).row_potentials
}

#[derive(Clone, Copy)]
enum Chosen<'c> {
    Every(&'c [f64]),
    Sample(&'c [usize]),
}

fn sweep<T: Lane>(softmax: &Softmax<T>, chosen: Chosen, wants_cost: bool) -> Pass {
    /// An exponential takes about as long as reading this many entries.
    const WORK_PER_ENTRY: usize = 4;
    let (m, n) = softmax.rows.shape();
    let count = match chosen {
        Chosen::Every(a) => a.len(),
        Chosen::Sample(rows) => rows.len(),
    };
    let work = softmax.rows.work().div_ceil(m).saturating_mul(count * WORK_PER_ENTRY);
    let (blocks, mut f) = (Blocks::summing(count, work, n), vec![0.0; count]);
    let mut densities = BlockSums::new();
    let results = f.chunks_mut(blocks.rows()).zip(densities.for_blocks(blocks.ranges().len()));
    let costs = in_parallel(blocks.ranges().zip(results), |(block, results)| {
        dispatch!(softmax.rows.arch, |simd| sweep_block(
            simd,
            softmax,
            (chosen, block.start),
            results,
            wants_cost
        ))
    });
    Pass {
        row_potentials: f,
        densities: densities.total(n),
        lost: softmax.threshold,
        cost: wants_cost.then(|| accurate_sum(costs)),
    }
}

#[inline(always)]
fn sweep_block<S: Isa, T: Lane>(
    simd: S,
    softmax: &Softmax<T>,
    (chosen, first): (Chosen, usize),
    (f, densities): (&mut [f64], &mut ColumnSums<T>),
    wants_cost: bool,
) -> f64 {
    let in_order = if matches!(chosen, Chosen::Every(_)) { first..first + f.len() } else { 0..0 };
    let (mut cursor, mut soft) = (softmax.rows.cursor(in_order), SoftRow::new());
    let mut cost = 0.0;
    densities.start(tiles_for(softmax.rows.shape().1));
    for (k, f) in (first..).zip(f) {
        let (i, mass) = match chosen {
            Chosen::Every(a) => (k, a[k]),
            Chosen::Sample(rows) => (rows[k], 1.0),
        };
        softmax.row(&mut cursor, (i, wants_cost), &mut soft);
        *f = soft.potential;
        cost += mass * soft.cost;
        let (share, sums) = (Tile::of(simd, mass / soft.sum), densities.next_row());
        for (position, values) in soft.tiles() {
            let sum = Tile::load(simd, &sums[position]);
            sums[position] = Tile::load(simd, values).mul_add(share, sum).values();
        }
    }
    densities.carry();
    cost
}
