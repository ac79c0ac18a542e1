//! The operations that work entry by entry. They compute in `f64`, whatever the arrays hold.

use std::f64::consts::LN_2;
use std::ops::Range;

use ot_core::internal::{Blocks, check, in_parallel};
use ot_core::sweep::{Entries, Update};
use ot_core::{Error, Result};
use pulp::Arch;

use super::matrix::{Arrays, Matrix, Panels};
use crate::rows::Rows;
use crate::simd::{Isa, Lane, Tile, WIDTH, dispatch, padded, tiles_for};

pub(super) fn apply<T: Lane>(
    arrays: &Arrays<T>,
    entries: &Entries,
    to: &mut Matrix<T>,
    update: Update,
) -> Result<()> {
    let Arrays { arch, shape, .. } = *arrays;
    let tiles = |u, v: &[f64]| check::sides(shape, (u, v)).map(|()| padded(v.iter().copied(), 0.0));
    let formula = match *entries {
        Entries::Outer(u, v) => Formula::Outer(u, tiles(u, v)?),
        Entries::Shifts(u, v) => Formula::Shifts(u, tiles(u, v)?),
        Entries::Copy(x) => Formula::Copy(arrays.get(x)?),
        Entries::Magnitude(x) => Formula::Magnitude(arrays.get(x)?),
        Entries::Log(x, floor) => Formula::Log(arrays.get(x)?, floor),
        Entries::Quotient(x, y, floor) => Formula::Quotient(arrays.get(x)?, arrays.get(y)?, floor),
        Entries::Cost(cost) => {
            check::shape(shape, cost.shape())?;
            let costs = Rows::<f64>::new(arch, cost);
            to.write(arch, Panels::ROW_BY_ROW, |block| {
                let mut cursor = costs.cursor(block);
                move |rows: Range<usize>, row: &mut [[T; WIDTH]]| {
                    let costs = cursor.whole(rows.start);
                    dispatch!(arch, |simd| {
                        for (k, tile) in row.iter_mut().enumerate() {
                            store(simd, Tile::load(simd, costs.costs(k)), tile, update);
                        }
                    });
                }
            });
            return Ok(());
        }
        Entries::Sparse(listed) => {
            check::sparse(shape, listed)?;
            to.write(arch, Panels::ROW_BY_ROW, |_| {
                |rows: Range<usize>, row: &mut [[T; WIDTH]]| {
                    let row = row.as_flattened_mut();
                    if !update.adds {
                        row.fill(T::zero());
                    }
                    let entries = listed.row_entries(rows.start);
                    entries.for_each(|(j, value)| row[j] += T::narrow(update.weight * value));
                }
            });
            return Ok(());
        }
        _ => return Err(Error::unsupported("the CPU knows no such entries")),
    };
    to.write(arch, Panels::ROW_BY_ROW, |_| {
        |rows: Range<usize>, row: &mut [[T; WIDTH]]| {
            dispatch!(arch, |simd| formula.write(simd, rows.start, row, update));
        }
    });
    Ok(())
}

enum Formula<'f, T> {
    Outer(&'f [f64], Vec<[f64; WIDTH]>),
    Shifts(&'f [f64], Vec<[f64; WIDTH]>),
    Copy(&'f Matrix<T>),
    Magnitude(&'f Matrix<T>),
    Log(&'f Matrix<T>, f64),
    Quotient(&'f Matrix<T>, &'f Matrix<T>, f64),
}

impl<T: Lane> Formula<'_, T> {
    #[inline(always)]
    fn write<S: Isa>(&self, simd: S, i: usize, row: &mut [[T; WIDTH]], update: Update) {
        for (k, tile) in row.iter_mut().enumerate() {
            let value = match *self {
                Self::Outer(u, ref v) => Tile::of(simd, u[i]) * Tile::load(simd, &v[k]),
                Self::Shifts(u, ref v) => Tile::of(simd, u[i]) + Tile::load(simd, &v[k]),
                Self::Copy(x) => widened(simd, &x.row(i)[k]),
                Self::Magnitude(x) => widened(simd, &x.row(i)[k]).abs(),
                Self::Log(x, floor) => {
                    let x = widened(simd, &x.row(i)[k]).max(Tile::of(simd, floor));
                    x.log2() * Tile::of(simd, LN_2)
                }
                Self::Quotient(x, y, floor) => {
                    let (x, y) = (widened(simd, &x.row(i)[k]), widened(simd, &y.row(i)[k]));
                    (x / y).where_above(y, Tile::of(simd, floor))
                }
            };
            store(simd, value, tile, update);
        }
    }
}

#[inline(always)]
fn widened<S: Isa, T: Lane>(simd: S, tile: &[T; WIDTH]) -> Tile<S, f64> {
    let mut wide = [0.0; WIDTH];
    for (to, from) in wide.iter_mut().zip(tile) {
        *to = from.widen();
    }
    Tile::load(simd, &wide)
}

/// Updates `tile` with `value`.
#[inline(always)]
pub(super) fn store<S: Isa, T: Lane>(
    simd: S,
    value: Tile<S, f64>,
    tile: &mut [T; WIDTH],
    update: Update,
) {
    let old = if update.adds { widened(simd, tile) } else { Tile::of(simd, 0.0) };
    for (to, from) in
        tile.iter_mut().zip(value.mul_add(Tile::of(simd, update.weight), old).values())
    {
        *to = T::narrow(from);
    }
}

pub(super) fn dot<T: Lane>(arch: Arch, x: &Matrix<T>, y: &Matrix<T>) -> f64 {
    let (m, n) = x.shape;
    let blocks = in_parallel(Blocks::new(m, m * n).ranges(), |block| {
        let (x, y) = (x.rows(block.clone()), y.rows(block));
        dispatch!(arch, |simd| {
            let (zero, mut total) = (Tile::of(simd, 0.0), 0.0);
            for (x, y) in x.chunks(tiles_for(n)).zip(y.chunks(tiles_for(n))) {
                let mut sum = zero;
                for (x, y) in x.iter().zip(y) {
                    let x = widened(simd, x);
                    sum = widened(simd, y).where_above(x.abs(), zero).mul_add(x, sum);
                }
                total += sum.sum();
            }
            total
        })
    });
    blocks.iter().sum()
}
