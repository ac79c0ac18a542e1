//! A kernel stored entry by entry, for when the entries that matter do not fill tiles.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ot_core::internal::{Blocks, checkpoint, in_parallel, until_expired};
use ot_core::toolkit::Reservation;

use super::pass::KernelMasses;
use super::softmax::{SoftRow, Softmax};
use crate::resident::Resident;
use crate::simd::{Isa, Lane, Tile, WIDTH, dispatch};
use crate::sums::add_up;

/// Sweeping an entry takes as long as streaming this many.
const WORK_PER_ENTRY: usize = 4;

pub(super) struct Scattered<T> {
    /// Consecutive blocks of rows.
    blocks: Vec<Block<T>>,
    _room: Option<Reservation>,
}

struct Block<T> {
    rows: Range<usize>,
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<T>,
}

impl<T: Lane> Scattered<T> {
    pub(super) fn new() -> Self {
        Self { blocks: Vec::new(), _room: None }
    }

    /// Builds the kernel, which should have about `entries`, and its potentials `f`; or finds that
    /// it does not fit.
    pub(super) fn build(
        &mut self,
        resident: &Resident,
        softmax: &Softmax<f64>,
        entries: usize,
        f: &mut [f64],
    ) -> bool {
        *self = Self::new();
        let entry_bytes = size_of::<u32>() + size_of::<T>();
        let affordable = resident.budget.available() as usize / entry_bytes / 4 * 3;
        if entries > affordable {
            return false;
        }
        let (m, n) = resident.rows.shape();
        let (blocks, stored) =
            (Blocks::summing(m, entries * WORK_PER_ENTRY, n), AtomicUsize::new(0));
        let blocks = in_parallel(blocks.ranges().zip(f.chunks_mut(blocks.rows())), |(rows, f)| {
            let has_room = |count| stored.fetch_add(count, Relaxed) + count <= affordable;
            dispatch!(resident.rows.arch, |simd| Block::build(simd, softmax, rows, f, has_room))
        });
        let room = resident.budget.reserve("the kernel", stored.into_inner(), entry_bytes);
        let (Some(blocks), Ok(room)) = (blocks.into_iter().collect(), room) else { return false };
        *self = Self { blocks, _room: Some(room) };
        true
    }

    /// Returns z = K u and Kᵀ(masses / z).
    pub(super) fn pass(&self, masses: KernelMasses, u: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (row_sums, columns): (Vec<_>, Vec<_>) =
            in_parallel(&self.blocks, |block| block.sweep(masses, u)).into_iter().unzip();
        (row_sums.concat(), add_up(columns.iter().map(Vec::as_slice), u.len()))
    }
}

impl<T: Lane> Block<T> {
    #[inline(always)]
    fn build<S: Isa>(
        simd: S,
        softmax: &Softmax<f64>,
        rows: Range<usize>,
        f: &mut [f64],
        has_room: impl Fn(usize) -> bool,
    ) -> Option<Self> {
        let (mut cursor, mut soft) = (softmax.rows.cursor(rows.clone()), SoftRow::new());
        let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        for (i, f) in until_expired(rows.clone().zip(f)) {
            softmax.row(&mut cursor, (i, false), &mut soft);
            *f = soft.potential;
            let (least, share) = (Tile::of(simd, softmax.threshold * soft.sum), soft.sum.recip());
            let before = columns.len();
            for (position, tile) in soft.tiles() {
                for lane in (least - Tile::load(simd, tile)).bits_at_most(0.0) {
                    columns.push((position * WIDTH + lane) as u32);
                    values.push(T::narrow(tile[lane] * share));
                }
            }
            starts.push(columns.len());
            if !has_room(columns.len() - before) {
                return None;
            }
        }
        columns.shrink_to_fit();
        values.shrink_to_fit();
        checkpoint().ok()?;
        Some(Self { rows, starts, columns, values })
    }

    fn sweep(&self, masses: KernelMasses, u: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mut row_sums, mut sums) = (Vec::with_capacity(self.rows.len()), vec![0.0; u.len()]);
        for (span, i) in self.starts.windows(2).zip(self.rows.clone()) {
            let (columns, values) =
                (&self.columns[span[0]..span[1]], &self.values[span[0]..span[1]]);
            // Four running sums hide the latency of the additions.
            let ((quads, rest), (value_quads, value_rest)) =
                (columns.as_chunks::<4>(), values.as_chunks::<4>());
            let mut partial = [0.0; 4];
            for (columns, values) in quads.iter().zip(value_quads) {
                (0..4).for_each(|k| partial[k] += values[k].widen() * u[columns[k] as usize]);
            }
            let rest = rest.iter().zip(value_rest).map(|(&j, value)| value.widen() * u[j as usize]);
            let total = rest.chain(partial).sum::<f64>();
            let share = masses.share(i, total);
            columns
                .iter()
                .zip(values)
                .for_each(|(&j, value)| sums[j as usize] += share * value.widen());
            row_sums.push(total);
        }
        (row_sums, sums)
    }
}
