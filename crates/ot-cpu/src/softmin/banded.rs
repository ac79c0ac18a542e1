//! A kernel stored as the tiles that matter, for bands of eight rows. With every tile it is dense.
//!
//! A pass reads each band from memory once: its row sums are taken, and it is added into the column
//! sums while it is still in cache. Its rows share each load of a vector.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use ot_core::internal::{Blocks, checkpoint, in_parallel, until_expired};
use pulp::Arch;

use super::pass::KernelMasses;
use super::softmax::{SoftRow, Softmax};
use crate::buffer::TileBuffer;
use crate::resident::Resident;
use crate::simd::{CACHE_LINE, Dot, Isa, Lane, Tile, WIDTH, dispatch, prefetch, tiles_for};
use crate::sums::{BlockSums, ColumnSums, SHORT_SUM};

const ROWS: usize = Blocks::ALIGNMENT;
/// One tile from each row of a band.
type Stack<T> = [[T; WIDTH]; ROWS];

/// It is stored in precision `U`, and summed in `T`.
pub(super) struct Banded<U, T> {
    store: Option<TileBuffer<U>>,
    bands: Vec<Band>,
    stacks: usize,
    column_sums: BlockSums<T>,
}

struct Band {
    /// Where the band's stacks start in the store.
    offset: usize,
    positions: Vec<u32>,
}

impl<U: Lane, T: Lane> Banded<U, T> {
    pub(super) fn new() -> Self {
        Self { store: None, bands: Vec::new(), stacks: 0, column_sums: BlockSums::new() }
    }

    /// Builds the kernel, which should take about `tiles`, and its potentials `f`; or finds that it
    /// does not fit.
    pub(super) fn build(
        &mut self,
        resident: &Resident,
        softmax: &Softmax<f64>,
        tiles: usize,
        f: &mut [f64],
    ) -> bool {
        let (m, n) = resident.rows.shape();
        let dense = m.next_multiple_of(ROWS).saturating_mul(tiles_for(n));
        let mut least = tiles;
        loop {
            if self.store.as_ref().is_none_or(|store| store.len() < least) {
                self.store = None;
                // Pages that are never written cost nothing, but the solver needs room too.
                let affordable =
                    resident.budget.available() as usize / size_of::<[U; WIDTH]>() / 4 * 3;
                let capacity = (2 * least + 1024).min(dense).min(affordable);
                if capacity < least {
                    return false;
                }
                self.store = TileBuffer::new("the kernel", capacity, &resident.budget).ok();
            }
            let Some(store) = &mut self.store else { return false };
            least = store.len() + 1;
            let free = Mutex::new((0, store.as_chunks_mut().0));
            let blocks = Blocks::new(m, resident.rows.work());
            let bands =
                in_parallel(blocks.ranges().zip(f.chunks_mut(blocks.rows())), |(block, f)| {
                    dispatch!(resident.rows.arch, |simd| build_block(
                        simd, softmax, block, f, &free
                    ))
                });
            if checkpoint().is_err() {
                return false;
            }
            if let Some(bands) = bands.into_iter().collect::<Option<Vec<_>>>() {
                self.bands = bands.into_iter().flatten().collect();
                self.stacks = self.bands.iter().map(|band| band.positions.len()).sum();
                return true;
            }
        }
    }

    /// Returns z = K u and Kᵀ(masses / z).
    pub(super) fn pass(
        &mut self,
        arch: Arch,
        masses: KernelMasses,
        u: &[[T; WIDTH]],
        n: usize,
    ) -> (Vec<f64>, Vec<f64>) {
        let store: &[Stack<U>] = self.store.as_ref().map_or(&[], |store| store.as_chunks().0);
        let mut row_sums = vec![0.0; masses.anchors.len()];
        let blocks = Blocks::summing(row_sums.len(), self.stacks * ROWS * WIDTH, n);
        let inputs = self.bands.chunks(blocks.rows() / ROWS).zip(blocks.ranges());
        let sums = row_sums
            .chunks_mut(blocks.rows())
            .zip(self.column_sums.for_blocks(blocks.ranges().len()));
        in_parallel(inputs.zip(sums), |((bands, rows), sums)| {
            let block = (bands, rows.start);
            dispatch!(arch, |simd| Self::sweep_block(simd, store, block, (masses, u), sums));
        });
        (row_sums, self.column_sums.total(n))
    }

    #[inline(always)]
    fn sweep_block<S: Isa>(
        simd: S,
        store: &[Stack<U>],
        (bands, first): (&[Band], usize),
        (masses, u): (KernelMasses, &[[T; WIDTH]]),
        (row_sums, columns): (&mut [f64], &mut ColumnSums<T>),
    ) {
        columns.start(u.len());
        for (k, (band, z)) in bands.iter().zip(row_sums.chunks_mut(ROWS)).enumerate() {
            let stacks = &store[band.offset..][..band.positions.len()];
            // Each of the two loops fetches half of the next band, so memory never idles.
            let next = bands.get(k + 1).unwrap_or(band);
            let mut ahead = Prefetcher::new(&store[next.offset..]);
            next.positions
                .chunks(CACHE_LINE / size_of::<u32>())
                .for_each(|line| prefetch(line.as_ptr()));

            let mut totals = [0.0; ROWS];
            for (stacks, positions) in
                stacks.chunks(SHORT_SUM).zip(band.positions.chunks(SHORT_SUM))
            {
                let mut sums = [Dot::new(simd); ROWS];
                for (stack, &position) in stacks.iter().zip(positions) {
                    ahead.fetch_half();
                    let u = Tile::load(simd, &u[position as usize]);
                    for r in 0..ROWS {
                        sums[r].add(Tile::converted(simd, &stack[r]), u);
                    }
                }
                for r in 0..ROWS {
                    totals[r] += sums[r].sum();
                }
            }

            let mut shares = [Tile::of(simd, 0.0); ROWS];
            for (r, z) in z.iter_mut().enumerate() {
                *z = totals[r];
                shares[r] = Tile::of(simd, masses.share(first + k * ROWS + r, totals[r]));
            }
            let sums = columns.next_row();
            for (stack, &position) in stacks.iter().zip(&band.positions) {
                ahead.fetch_half();
                let mut sum = Tile::load(simd, &sums[position as usize]);
                for r in 0..ROWS {
                    sum = Tile::converted(simd, &stack[r]).mul_add(shares[r], sum);
                }
                sums[position as usize] = sum.values();
            }
        }
        columns.carry();
    }
}

/// A place in memory that moves on as it is prefetched.
struct Prefetcher<T>(*const T);

impl<T> Prefetcher<T> {
    #[inline(always)]
    fn new(stacks: &[Stack<T>]) -> Self {
        Self(stacks.as_ptr().cast())
    }

    #[inline(always)]
    fn fetch_half(&mut self) {
        // Asking for every line would crowd out the loads; the processor fetches those between.
        const STRIDE: usize = 2 * CACHE_LINE;
        for _ in 0..size_of::<Stack<T>>() / 2 / STRIDE {
            prefetch(self.0);
            self.0 = self.0.wrapping_byte_add(STRIDE);
        }
    }
}

/// Builds the bands of one block in room taken from `free`, the unused end of the store and its
/// offset. Returns `None` if that runs out.
#[inline(always)]
fn build_block<S: Isa, T: Lane>(
    simd: S,
    softmax: &Softmax<f64>,
    block: Range<usize>,
    f: &mut [f64],
    free: &Mutex<(usize, &mut [Stack<T>])>,
) -> Option<Vec<Band>> {
    let mut cursor = softmax.rows.cursor(block.clone());
    let mut rows: [SoftRow<f64>; ROWS] = std::array::from_fn(|_| SoftRow::new());
    let (mut bands, mut kept) = (Vec::new(), Vec::new());
    let mut is_kept = vec![false; tiles_for(softmax.rows.shape().1)];
    for (first, f) in until_expired(block.step_by(ROWS).zip(f.chunks_mut(ROWS))).every(1) {
        rows.iter_mut().for_each(|row| row.positions.clear());
        kept.clear();
        for (r, f) in f.iter_mut().enumerate() {
            let row = &mut rows[r];
            softmax.row(&mut cursor, (first + r, false), row);
            *f = row.potential;
            let least = Tile::of(simd, softmax.threshold * row.sum);
            for (position, values) in row.tiles() {
                if !is_kept[position] && (least - Tile::load(simd, values)).any_at_most(0.0) {
                    is_kept[position] = true;
                    kept.push(position as u32);
                }
            }
        }
        kept.sort_unstable();
        kept.iter().for_each(|&position| is_kept[position as usize] = false);

        let (offset, stacks) = {
            let (used, rest) = &mut *free.lock().unwrap_or_else(PoisonError::into_inner);
            let stacks = rest.split_off_mut(..kept.len())?;
            (std::mem::replace(used, *used + kept.len()), stacks)
        };
        // Products of the smallest densities would be subnormal in `f32`.
        let floor = Tile::of(simd, Tile::<S, T>::EXP2_FLOOR.exp2());
        let mut next = [0; ROWS];
        for (stack, &position) in stacks.iter_mut().zip(&kept) {
            for (r, row) in rows.iter().enumerate() {
                while row.positions.get(next[r]).is_some_and(|&p| p < position) {
                    next[r] += 1;
                }
                stack[r] = [T::zero(); WIDTH];
                if row.positions.get(next[r]) == Some(&position) {
                    let tile =
                        Tile::load(simd, &row.values[next[r]]) * Tile::of(simd, row.sum.recip());
                    for (to, from) in
                        stack[r].iter_mut().zip(tile.where_above(tile, floor).values())
                    {
                        *to = T::narrow(from);
                    }
                }
            }
        }
        bands.push(Band { offset, positions: kept.clone() });
    }
    Some(bands)
}
