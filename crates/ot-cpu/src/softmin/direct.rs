//! The route that stores nothing, and takes its exponentials afresh.

use ot_core::internal::{Blocks, accurate_sum, in_parallel, until_expired};
use ot_core::sweep::Softmin;

use super::pass::{Masses, Pass};
use super::softmax::{ColumnWeights, NEGLIGIBLE, SoftRow, Softmax};
use crate::rows::Rows;
use crate::simd::{Isa, Lane, Tile, dispatch, tiles_for};
use crate::sums::{BlockSums, ColumnSums};

/// Sweeps every row.
pub(super) fn pass<T: Lane>(softmax: &Softmax<T>, masses: Masses, wants_cost: bool) -> Pass {
    sweep(softmax, RowSelection { masses, sample: None }, wants_cost)
}

/// Sweeps the rows of `sample`, each with weight one.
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
    let ones = vec![1.0; sample.len()];
    let masses = Masses::new(&ones, request);
    sweep(&softmax, RowSelection { masses, sample: Some(sample) }, false)
}

/// −ε log Σⱼ bⱼ exp((gⱼ − Cᵢⱼ) / ε) for each row.
pub(super) fn row_softmins(rows: &Rows<f64>, g: &[f64], b: &[f64], epsilon: f64) -> Vec<f64> {
    let softmax = Softmax::new(rows, g, &ColumnWeights::new(b), epsilon, NEGLIGIBLE);
    let zeros = vec![0.0; rows.shape().0];
    pass(&softmax, Masses::new(&zeros, &Softmin::exact(g, epsilon)), false).row_potentials
}

/// The rows to sweep: those of the sample, or else all. Each has one of the masses.
#[derive(Clone, Copy)]
struct RowSelection<'c> {
    masses: Masses<'c>,
    sample: Option<&'c [usize]>,
}

fn sweep<T: Lane>(softmax: &Softmax<T>, selection: RowSelection, wants_cost: bool) -> Pass {
    /// An exponential takes about as long as reading this many entries.
    const WORK_PER_ENTRY: usize = 4;
    let (m, n) = softmax.rows.shape();
    let count = selection.masses.weights.len();
    let work = softmax.rows.work().div_ceil(m).saturating_mul(count * WORK_PER_ENTRY);
    let (blocks, mut f) = (Blocks::summing(count, work, n), vec![0.0; count]);
    let mut densities = BlockSums::new();
    let results = f.chunks_mut(blocks.rows()).zip(densities.for_blocks(blocks.ranges().len()));
    let costs = in_parallel(blocks.ranges().zip(results), |(block, results)| {
        dispatch!(softmax.rows.arch, |simd| sweep_block(
            simd,
            softmax,
            (selection, block.start),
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
    (selection, first): (RowSelection, usize),
    (f, densities): (&mut [f64], &mut ColumnSums<T>),
    wants_cost: bool,
) -> f64 {
    let in_order = if selection.sample.is_none() { first..first + f.len() } else { 0..0 };
    let (mut cursor, mut soft) = (softmax.rows.cursor(in_order), SoftRow::new());
    let mut cost = 0.0;
    densities.start(tiles_for(softmax.rows.shape().1));
    for (k, f) in until_expired((first..).zip(f)) {
        let i = selection.sample.map_or(k, |rows| rows[k]);
        softmax.row(&mut cursor, (i, wants_cost), &mut soft);
        *f = soft.potential;
        let mass = selection.masses.of(k, || soft.potential);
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
