//! The price sweep.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ot_core::Result;
use ot_core::internal::{Blocks, checkpoint, in_parallel, until_expired};
use ot_core::sweep::{Price, Prices};
use ot_core::toolkit::{Budget, SparseMatrix};

use crate::rows::{Bounds, Query, Row, Rows};
use crate::simd::{Isa, Tile, WIDTH, dispatch, padded};

pub(crate) fn price(rows: &Rows<f64>, request: &Price, budget: &Budget) -> Result<Prices> {
    // The blocks and their concatenation exist together.
    const BYTES_PER_PAIR: usize = 2 * SparseMatrix::ENTRY_BYTES;
    let (m, n) = rows.shape();
    let sweep = Sweep {
        rows,
        request,
        g: padded(request.column_potentials.iter().copied(), 0.0),
        bounds: rows.bounds(request.column_potentials),
        listed: AtomicUsize::new(0),
        most_listed: budget.available() as usize / BYTES_PER_PAIR,
    };
    let blocks = in_parallel(Blocks::new(m, rows.work()).ranges(), |block| {
        dispatch!(rows.arch, |simd| sweep.block(simd, block))
    });
    checkpoint()?;
    budget.reserve("the list of candidate pairs", sweep.listed.into_inner(), BYTES_PER_PAIR)?;
    let mut blocks = blocks.into_iter();
    let mut prices =
        blocks.next().unwrap_or_else(|| Prices::new(Vec::new(), SparseMatrix::with_width(n)));
    for block in blocks {
        prices.minima.extend(block.minima);
        prices.pairs.append(&block.pairs);
    }
    Ok(prices)
}

struct Sweep<'s> {
    rows: &'s Rows<'s, f64>,
    request: &'s Price<'s>,
    g: Vec<[f64; WIDTH]>,
    bounds: Option<Bounds>,
    /// Pairs found so far. Past `most_listed` they are only counted, for the error.
    listed: AtomicUsize,
    most_listed: usize,
}

struct Pair {
    /// Rounded down to the resolution.
    price: f64,
    cost: f64,
    column: u32,
    /// Breaks ties in a different order in each row.
    rank: u32,
}

impl Sweep<'_> {
    #[inline(always)]
    fn block<S: Isa>(&self, simd: S, block: Range<usize>) -> Prices {
        let Price { ceilings, margin, resolution, .. } = *self.request;
        let (shape, expected) = ((block.len(), self.rows.shape().1), self.request.limit.min(WIDTH));
        let pairs = SparseMatrix::with_capacity(shape, block.len() * expected);
        let mut prices = Prices::new(Vec::with_capacity(block.len()), pairs);
        let (mut cursor, mut pairs) = (self.rows.cursor(block.clone()), Vec::new());
        let mut unreported = 0;
        for i in until_expired(block.clone()) {
            let ceiling = ceilings.map_or(f64::INFINITY, |ceilings| ceilings[i]);
            let limit = self.request.limit_of(i);
            let query =
                |bounds| Query { bounds, anchors: &self.g, margin, ceiling, limit, resolution };
            let row = cursor.within(i, self.bounds.as_ref().map(query));
            let lanes = row.least_by_lane(simd, &self.g);
            let least = lanes.least();
            let mut cutoff = ceiling.min(least + margin).min(f64::MAX);
            pairs.clear();
            if limit > 0 && least <= cutoff {
                if limit <= WIDTH && (ceiling == f64::INFINITY || row.positions.len() > WIDTH) {
                    // Each lane's least is a different pair, so this many pairs are no dearer.
                    let mut lanes = lanes.values();
                    cutoff = cutoff.min(
                        *lanes.select_nth_unstable_by(limit - 1, f64::total_cmp).1 + resolution,
                    );
                }
                self.select(simd, i, &row, (least, cutoff), &mut pairs);
            }
            unreported += pairs.len();
            if unreported >= 1 << 12 || i + 1 == block.end {
                self.listed.fetch_add(std::mem::take(&mut unreported), Relaxed);
            }
            if self.listed.load(Relaxed) <= self.most_listed {
                pairs.iter().for_each(|pair| prices.pairs.push(pair.column as usize, pair.cost));
            }
            prices.pairs.end_row();
            prices.minima.push(least);
        }
        prices
    }

    /// Lists the cheapest pairs at or under `cutoff`, by ascending column.
    #[inline(always)]
    fn select<S: Isa>(
        &self,
        simd: S,
        i: usize,
        row: &Row<f64>,
        (least, mut cutoff): (f64, f64),
        pairs: &mut Vec<Pair>,
    ) {
        let limit = self.request.limit_of(i);
        let (tiles, resolution) = (row.positions.len(), self.request.resolution);
        // Each row starts at a different tile and keeps the first of equal prices, so ties spread
        // and a row that is all ties ends early.
        let start = if limit < tiles * WIDTH { hash(i as u32) as usize % tiles } else { 0 };
        for k in (start..tiles).chain(0..start) {
            let position = row.positions[k] as usize;
            let prices = Tile::load(simd, row.costs(k)) - Tile::load(simd, &self.g[position]);
            if !prices.any_at_most(cutoff) {
                continue;
            }
            let mut values = prices.values();
            if resolution > 0.0 {
                let (least, resolution) = (Tile::of(simd, least), Tile::of(simd, resolution));
                // Capped, so that a dear price cannot overflow.
                let steps = ((prices - least) / resolution).min(Tile::of(simd, 1e15));
                values = (steps - Tile::of(simd, 0.5)).round().mul_add(resolution, least).values();
            }
            for lane in prices.bits_at_most(cutoff) {
                let column = (position * WIDTH + lane) as u32;
                let rank = hash(column ^ (i as u32).rotate_left(16));
                pairs.push(Pair { price: values[lane], cost: row.costs(k)[lane], column, rank });
            }
            if pairs.len() / 4 >= limit {
                cutoff = cutoff.min(keep_cheapest(pairs, limit).next_down());
            }
        }
        if pairs.len() > limit {
            keep_cheapest(pairs, limit);
        }
        pairs.sort_unstable_by_key(|pair| pair.column);
    }
}

/// Keeps the `limit` cheapest pairs, and returns the price of the dearest of them.
fn keep_cheapest(pairs: &mut Vec<Pair>, limit: usize) -> f64 {
    let order = |p: &Pair, q: &Pair| p.price.total_cmp(&q.price).then(p.rank.cmp(&q.rank));
    let dearest = pairs.select_nth_unstable_by(limit - 1, order).1.price;
    pairs.truncate(limit);
    dearest
}

/// A multiplicative hash.
#[inline(always)]
fn hash(key: u32) -> u32 {
    (u64::from(key).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32
}
