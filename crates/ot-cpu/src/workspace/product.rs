//! Some rows of a product of two matrices, each dense or sparse.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use ot_core::Precision;
use ot_core::ndarray::{Array2, ArrayView2};
use ot_core::sweep::Update;
use ot_core::toolkit::SparseMatrix;
use pulp::Arch;

use super::matrix::Matrix;
use crate::simd::{Isa, Lane, Tile, WIDTH, dispatch, tiles_for};

/// The rows that a product is taken for.
pub(super) enum Left<'m, T> {
    /// Rows of tiles, with this many columns.
    Dense(&'m [[T; WIDTH]], usize),
    Sparse(&'m SparseMatrix, Range<usize>),
}

/// What dense rows can be multiplied by.
#[derive(Clone, Copy)]
pub(super) enum Right<'m, T> {
    Dense(&'m Matrix<T>),
    /// Held by columns if the left side is dense, and by rows if it is sparse.
    Sparse(&'m SparseMatrix),
}

/// One thread's means of multiplying.
pub(super) struct Multiplier<T> {
    arch: Arch,
    /// Sixteen rows of the left side, a column to a tile.
    columns: Vec<[T; WIDTH]>,
}

impl<T: Lane> Multiplier<T> {
    pub(super) fn new(arch: Arch) -> Self {
        Self { arch, columns: Vec::new() }
    }

    /// Updates the rows of tiles `out` with `left` × `right`.
    #[inline(never)]
    pub(super) fn multiply(
        &mut self,
        left: Left<T>,
        right: Right<T>,
        out: &mut [[T; WIDTH]],
        update: Update,
    ) {
        match (left, right) {
            (Left::Dense(left, _), Right::Dense(right)) => dense_by_dense(left, right, out, update),
            (Left::Dense(left, inner), Right::Sparse(columns)) => {
                let (left_width, width) = (tiles_for(inner), tiles_for(columns.shape().0));
                self.columns.resize(left_width * WIDTH, [T::zero(); WIDTH]);
                let panels = left.chunks(WIDTH * left_width).zip(out.chunks_mut(WIDTH * width));
                dispatch!(self.arch, |simd| {
                    for (left, out) in panels {
                        dense_by_sparse(simd, (left, &mut self.columns), columns, out, update);
                    }
                });
            }
            (Left::Sparse(left, rows), Right::Dense(right)) => dispatch!(self.arch, |simd| {
                for (i, out) in rows.zip(out.chunks_mut(tiles_for(right.shape.1))) {
                    sparse_by_dense(simd, left.row(i), right, out, update);
                }
            }),
            (Left::Sparse(left, rows), Right::Sparse(right)) => {
                for (i, out) in rows.zip(out.chunks_mut(tiles_for(right.shape().1))) {
                    let out = out.as_flattened_mut();
                    if !update.adds {
                        out.fill(T::zero());
                    }
                    for (k, x) in left.row_entries(i) {
                        let x = x * update.weight;
                        right.row_entries(k).for_each(|(j, y)| out[j] += T::narrow(x * y));
                    }
                }
            }
        }
    }
}

/// See [`Cpu::multiply`](crate::Cpu::multiply).
pub(crate) fn of_views(left: ArrayView2<f64>, right: ArrayView2<f64>) -> Array2<f64> {
    fn lend<'m>(matrix: &ArrayView2<'m, f64>) -> Option<MatRef<'m, f64>> {
        let (m, n) = matrix.dim();
        let by_rows = matrix.to_slice().map(|it| MatRef::from_row_major_slice(it, m, n));
        let by_columns = matrix.reversed_axes().to_slice();
        by_rows.or(by_columns.map(|it| MatRef::from_column_major_slice(it, m, n)))
    }
    let (m, n) = (left.nrows(), right.ncols());
    let mut product = Array2::zeros((m, n));
    let (Some(x), Some(y), Some(out)) = (lend(&left), lend(&right), product.as_slice_mut()) else {
        return left.dot(&right);
    };
    matmul(MatMut::from_row_major_slice_mut(out, m, n), Accum::Replace, x, y, 1.0, Par::Seq);
    product
}

fn dense_by_dense<T: Lane>(
    left: &[[T; WIDTH]],
    right: &Matrix<T>,
    out: &mut [[T; WIDTH]],
    update: Update,
) {
    let (inner, n) = right.shape;
    let rows = left.len() / tiles_for(inner);
    let accumulate = if update.adds { Accum::Add } else { Accum::Replace };
    // Rows of tiles are the columns of the transpose, so this is outᵀ = rightᵀ leftᵀ.
    macro_rules! transposed_product {
        ($t:ty) => {{
            let view = |tiles, width: usize, len| {
                let (values, stride) = (bytemuck::cast_slice(tiles), tiles_for(width) * WIDTH);
                MatRef::<$t>::from_column_major_slice_with_stride(values, width, len, stride)
            };
            let (out, stride) = (bytemuck::cast_slice_mut(out), tiles_for(n) * WIDTH);
            let out = MatMut::<$t>::from_column_major_slice_with_stride_mut(out, n, rows, stride);
            let (left, right) = (view(left, inner, rows), view(&right.tiles[..], n, inner));
            matmul(out, accumulate, right, left, update.weight as $t, Par::Seq);
        }};
    }
    match T::PRECISION {
        Precision::Single => transposed_product!(f32),
        _ => transposed_product!(f64),
    }
}

/// Up to sixteen rows at once. Transposed, they give each entry of the sparse side a whole tile to
/// multiply.
#[inline(always)]
fn dense_by_sparse<S: Isa, T: Lane>(
    simd: S,
    (left, transposed): (&[[T; WIDTH]], &mut [[T; WIDTH]]),
    columns: &SparseMatrix,
    out: &mut [[T; WIDTH]],
    update: Update,
) {
    let (n, left_width) = (columns.shape().0, transposed.len() / WIDTH);
    let mut square = [[T::zero(); WIDTH]; WIDTH];
    for (position, to) in transposed.as_chunks_mut().0.iter_mut().enumerate() {
        for (tile, row) in square.iter_mut().zip(left.chunks(left_width)) {
            *tile = row[position];
        }
        transpose(&square, to);
    }
    let mut turned = square;
    for position in 0..tiles_for(n) {
        for (j, result) in (position * WIDTH..n).zip(&mut square) {
            let (mut sum, (rows, values)) = (Tile::of(simd, 0.0), columns.row(j));
            for (&k, &value) in rows.iter().zip(values) {
                sum = Tile::load(simd, &transposed[k as usize]).mul_add(Tile::of(simd, value), sum);
            }
            *result = sum.values();
        }
        transpose(&square, &mut turned);
        for (tile, row) in turned.iter().zip(out.chunks_mut(tiles_for(n))) {
            finish(simd, Tile::load(simd, tile), &mut row[position], update);
        }
    }
}

#[inline(always)]
fn transpose<T: Copy>(from: &[[T; WIDTH]; WIDTH], to: &mut [[T; WIDTH]; WIDTH]) {
    for (i, row) in from.iter().enumerate() {
        for (j, &value) in row.iter().enumerate() {
            to[j][i] = value;
        }
    }
}

/// One row: a weighted sum of rows of `right`, a few tiles at a time so that they stay in registers.
#[inline(always)]
fn sparse_by_dense<S: Isa, T: Lane>(
    simd: S,
    (rows, values): (&[u32], &[f64]),
    right: &Matrix<T>,
    out: &mut [[T; WIDTH]],
    update: Update,
) {
    const TILES: usize = 4;
    for (group, out) in out.chunks_mut(TILES).enumerate() {
        let mut sums = [Tile::of(simd, 0.0); TILES];
        for (&k, &value) in rows.iter().zip(values) {
            let (row, value) = (right.row(k as usize), Tile::of(simd, value));
            for (offset, sum) in sums.iter_mut().enumerate() {
                let position = (group * TILES + offset).min(row.len() - 1);
                *sum = Tile::load(simd, &row[position]).mul_add(value, *sum);
            }
        }
        for (sum, tile) in sums.into_iter().zip(out) {
            finish(simd, sum, tile, update);
        }
    }
}

#[inline(always)]
fn finish<S: Isa, T: Lane>(simd: S, sum: Tile<S, T>, tile: &mut [T; WIDTH], update: Update) {
    let old = if update.adds { Tile::load(simd, tile) } else { Tile::of(simd, 0.0) };
    *tile = sum.mul_add(Tile::of(simd, update.weight), old).values();
}
