//! Minima and softmins down the columns of a cost that can only be read by rows.

use std::f64::consts::LOG2_E;
use std::ops::Range;

use ot_core::internal::{Blocks, in_parallel, until_expired};

use crate::rows::Rows;
use crate::simd::{Isa, Tile, WIDTH, dispatch, padded, tiles_for};

/// minᵢ (Cᵢⱼ − fᵢ).
pub(crate) fn minima(rows: &Rows<f64>, f: &[f64]) -> Vec<f64> {
    reduce(rows, f, &Reduction::Least, f64::min)
}

/// −ε log Σᵢ exp((offsetᵢ − Cᵢⱼ) / ε).
pub(crate) fn softmins(rows: &Rows<f64>, offsets: &[f64], epsilon: f64) -> Vec<f64> {
    let minima = minima(rows, offsets);
    let anchors = padded(minima.iter().map(|&low| if low.is_finite() { low } else { 0.0 }), 0.0);
    let reduction = Reduction::Exponentials { anchors, sharpness: LOG2_E / epsilon };
    let sums = reduce(rows, offsets, &reduction, |p, q| p + q);
    minima.iter().zip(sums).map(|(least, sum)| least - epsilon * sum.ln()).collect()
}

enum Reduction {
    Least,
    /// Σᵢ 2^(sharpness · (anchorⱼ − priceᵢⱼ)).
    Exponentials {
        anchors: Vec<[f64; WIDTH]>,
        sharpness: f64,
    },
}

fn reduce(
    rows: &Rows<f64>,
    f: &[f64],
    reduction: &Reduction,
    combine: fn(f64, f64) -> f64,
) -> Vec<f64> {
    let (m, n) = rows.shape();
    let blocks = in_parallel(Blocks::summing(m, rows.work(), n).ranges(), |block| {
        dispatch!(rows.arch, |simd| reduce_block(simd, rows, block, f, reduction))
    });
    let mut columns = blocks[0].as_flattened()[..n].to_vec();
    for block in &blocks[1..] {
        columns
            .iter_mut()
            .zip(block.as_flattened())
            .for_each(|(all, &one)| *all = combine(*all, one));
    }
    columns
}

#[inline(always)]
fn reduce_block<S: Isa>(
    simd: S,
    rows: &Rows<f64>,
    block: Range<usize>,
    f: &[f64],
    reduction: &Reduction,
) -> Vec<[f64; WIDTH]> {
    /// Terms below 2 to this power vanish in a sum that is at least one.
    const NEGLIGIBLE_BITS: f64 = 80.0;
    let neutral = if matches!(reduction, Reduction::Least) { f64::INFINITY } else { 0.0 };
    let mut columns = vec![[neutral; WIDTH]; tiles_for(rows.shape().1)];
    let mut cursor = rows.cursor(block.clone());
    for i in until_expired(block) {
        let (row, potential) = (cursor.within(i, None), Tile::of(simd, f[i]));
        for (k, &position) in row.positions.iter().enumerate() {
            let prices = Tile::load(simd, row.costs(k)) - potential;
            let column = &mut columns[position as usize];
            match reduction {
                Reduction::Least => *column = Tile::load(simd, column).min(prices).values(),
                Reduction::Exponentials { anchors, sharpness } => {
                    let excess = prices - Tile::load(simd, &anchors[position as usize]);
                    if excess.any_at_most(NEGLIGIBLE_BITS / sharpness) {
                        let terms = (excess * Tile::of(simd, -sharpness)).exp2();
                        *column = (Tile::load(simd, column) + terms).values();
                    }
                }
            }
        }
    }
    columns
}
