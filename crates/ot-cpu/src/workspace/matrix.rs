//! A dense matrix in rows of tiles, padded with zeros, and the workspace of such matrices.

use std::marker::PhantomData;
use std::ops::Range;

use ot_core::Result;
use ot_core::internal::{Blocks, check, in_parallel};
use ot_core::ndarray::{ArrayView2, ShapeBuilder};
use ot_core::sweep::Array;
use ot_core::toolkit::{Budget, SparseMatrix};
use pulp::Arch;

use crate::buffer::TileBuffer;
use crate::compact::nonzeros;
use crate::simd::{Isa, Lane, Tile, WIDTH, dispatch, tiles_for};
use crate::sums::{BlockSums, ColumnSums, SHORT_SUM};

pub(super) struct Matrix<T> {
    pub(super) shape: (usize, usize),
    pub(super) tiles: TileBuffer<T>,
    /// The row and column sums. Whatever writes the entries takes them while those are in cache.
    pub(super) sums: (Vec<f64>, Vec<f64>),
}

/// How the rows of a matrix are shared out when it is written.
#[derive(Clone, Copy)]
pub(super) struct Panels {
    /// The most rows to write at once.
    pub(super) rows: usize,
    /// About how many streamed entries take as long as one of these.
    pub(super) effort: usize,
}

impl Panels {
    pub(super) const ROW_BY_ROW: Self = Self { rows: 1, effort: 1 };
}

impl<T: Lane> Matrix<T> {
    pub(super) fn zeros(
        what: &'static str,
        (m, n): (usize, usize),
        budget: &Budget,
    ) -> Result<Self> {
        let tiles = TileBuffer::new(what, m.saturating_mul(tiles_for(n)), budget)?;
        Ok(Self { shape: (m, n), tiles, sums: (vec![0.0; m], vec![0.0; n]) })
    }

    pub(super) fn copy_of(values: ArrayView2<f64>, arch: Arch, budget: &Budget) -> Result<Self> {
        let mut matrix = Self::zeros("a matrix of the loss", values.dim(), budget)?;
        matrix.write(arch, Panels::ROW_BY_ROW, |_| {
            |rows: Range<usize>, row: &mut [[T; WIDTH]]| {
                let pairs = row.as_flattened_mut().iter_mut().zip(values.row(rows.start));
                pairs.for_each(|(to, &from)| *to = T::narrow(from));
            }
        });
        Ok(matrix)
    }

    #[inline(always)]
    pub(super) fn rows(&self, rows: Range<usize>) -> &[[T; WIDTH]] {
        let width = tiles_for(self.shape.1);
        &self.tiles[rows.start * width..rows.end * width]
    }

    #[inline(always)]
    pub(super) fn row(&self, i: usize) -> &[[T; WIDTH]] {
        self.rows(i..i + 1)
    }

    pub(super) fn view(&self) -> Result<ArrayView2<'_, T>> {
        let shape = self.shape.strides((tiles_for(self.shape.1) * WIDTH, 1));
        ArrayView2::from_shape(shape, self.tiles.as_flattened())
            .map_err(|error| ot_core::Error::shape(error.to_string()))
    }

    /// Rewrites the matrix in parallel. `writer` makes, for each block of rows, the function that
    /// writes its panels. That may leave anything in the padding.
    pub(super) fn write<W: FnMut(Range<usize>, &mut [[T; WIDTH]])>(
        &mut self,
        arch: Arch,
        panels: Panels,
        writer: impl Fn(Range<usize>) -> W + Sync,
    ) {
        let ((m, n), width) = (self.shape, tiles_for(self.shape.1));
        let blocks = Blocks::summing(m, (m * n).saturating_mul(panels.effort), n);
        let mut column_sums = BlockSums::new();
        let sums = (self.sums.0.chunks_mut(blocks.rows()))
            .zip(column_sums.for_blocks(blocks.ranges().len()));
        let tasks = blocks.ranges().zip(self.tiles.chunks_mut(blocks.rows() * width)).zip(sums);
        in_parallel(tasks, |((block, tiles), (row_sums, columns))| {
            let (mut write, height) = (writer(block.clone()), panels.rows.min(block.len()));
            columns.start(width);
            let panels = tiles.chunks_mut(height * width).zip(row_sums.chunks_mut(height));
            for (first, (panel, row_sums)) in block.step_by(height).zip(panels) {
                write(first..first + row_sums.len(), panel);
                sum_panel(arch, panel, n, row_sums, columns);
            }
            columns.carry();
        });
        self.sums.1 = column_sums.total(n);
    }
}

/// A workspace whose arrays are each a [`Matrix`] of `T`.
pub(super) struct Arrays<T> {
    pub(super) arch: Arch,
    pub(super) shape: (usize, usize),
    pub(super) budget: Budget,
    pub(super) lane: PhantomData<T>,
}

impl<T: Lane> Arrays<T> {
    /// The matrix of an array that has this workspace's precision and shape.
    pub(super) fn get<'v>(&self, array: &'v Array) -> Result<&'v Matrix<T>> {
        let matrix = array.get::<Matrix<T>>()?;
        check::shape(self.shape, matrix.shape).map(|()| matrix)
    }

    pub(super) fn get_mut<'v>(&self, array: &'v mut Array) -> Result<&'v mut Matrix<T>> {
        self.get(array)?;
        array.get_mut()
    }

    pub(super) fn compacted(&self, matrix: &Matrix<T>) -> Result<SparseMatrix> {
        nonzeros(self.arch, &matrix.tiles, matrix.shape, &self.budget)
    }
}

/// Clears the padding of some rows, and takes their sums.
#[inline(never)]
fn sum_panel<T: Lane>(
    arch: Arch,
    panel: &mut [[T; WIDTH]],
    n: usize,
    row_sums: &mut [f64],
    columns: &mut ColumnSums<T>,
) {
    dispatch!(arch, |simd| {
        for (row, sum) in panel.chunks_mut(tiles_for(n)).zip(row_sums) {
            row.as_flattened_mut()[n..].fill(T::zero());
            *sum = add_row(simd, row, columns.next_row());
        }
    });
}

#[inline(always)]
fn add_row<S: Isa, T: Lane>(simd: S, row: &[[T; WIDTH]], columns: &mut [[T; WIDTH]]) -> f64 {
    let mut total = 0.0;
    for (tiles, columns) in row.chunks(SHORT_SUM).zip(columns.chunks_mut(SHORT_SUM)) {
        let mut sum = Tile::of(simd, 0.0);
        for (tile, column) in tiles.iter().zip(columns) {
            let tile = Tile::load(simd, tile);
            (sum, *column) = (sum + tile, (Tile::load(simd, column) + tile).values());
        }
        total += sum.sum();
    }
    total
}
