//! From rows of tiles to a list of their non-zeros.

use ot_core::Result;
use ot_core::internal::{Blocks, in_parallel};
use ot_core::toolkit::{Budget, SparseMatrix};
use pulp::Arch;

use crate::simd::{Isa, Lane, Tile, WIDTH, dispatch, tiles_for};

/// The non-zeros of an m × n array whose padding is zero. Subnormal numbers count as zero.
pub(crate) fn nonzeros<T: Lane>(
    arch: Arch,
    tiles: &[[T; WIDTH]],
    (m, n): (usize, usize),
    budget: &Budget,
) -> Result<SparseMatrix> {
    let height = Blocks::new(m, m * n).rows();
    let parts = in_parallel(tiles.chunks(height * tiles_for(n)), |block| {
        let count =
            dispatch!(arch, |_simd| block.as_flattened().iter().filter(|x| !x.is_zero()).count());
        // The blocks and the whole exist together.
        let room = budget.reserve("the plan's non-zeros", count, 2 * SparseMatrix::ENTRY_BYTES)?;
        let part = SparseMatrix::with_capacity((height, n), count);
        Ok((dispatch!(arch, |simd| compact(simd, block, part)), room))
    });
    let parts = parts.into_iter().collect::<Result<Vec<_>>>()?;
    let mut whole = SparseMatrix::with_capacity((m, n), parts.iter().map(|p| p.0.len()).sum());
    parts.iter().for_each(|part| whole.append(&part.0));
    Ok(whole)
}

#[inline(always)]
fn compact<S: Isa, T: Lane>(simd: S, block: &[[T; WIDTH]], mut part: SparseMatrix) -> SparseMatrix {
    let (zero, below_zero) = (Tile::of(simd, 0.0), -T::min_positive_value());
    for row in block.chunks(tiles_for(part.shape().1)) {
        for (position, tile) in row.iter().enumerate() {
            for lane in (zero - Tile::load(simd, tile).abs()).bits_at_most(below_zero) {
                part.push(position * WIDTH + lane, tile[lane].widen());
            }
        }
        part.end_row();
    }
    part
}
