//! The four-index sum Σₖₗ |Aᵢₖ − Bⱼₗ|ᵖ Xₖₗ, at m · n operations for each non-zero of X.

use std::ops::Range;

use ot_core::Result;
use ot_core::internal::{checkpoint, until_expired};
use ot_core::ndarray::ArrayView2;
use ot_core::sweep::{Array, Sandwich, Update};
use ot_core::toolkit::SparseMatrix;

use super::entries::store;
use super::matrix::{Arrays, Matrix, Panels};
use crate::simd::{Isa, Lane, Tile, WIDTH, dispatch};

pub(super) struct Distortion<'w, T> {
    arrays: &'w Arrays<T>,
    left: Matrix<f64>,
    /// Bᵀ.
    right: Matrix<f64>,
    exponent: f64,
}

impl<'w, T: Lane> Distortion<'w, T> {
    pub(super) fn new(
        arrays: &'w Arrays<T>,
        (left, right): (ArrayView2<f64>, ArrayView2<f64>),
        exponent: f64,
    ) -> Result<Self> {
        let copy = |matrix| Matrix::copy_of(matrix, arrays.arch, &arrays.budget);
        Ok(Self { arrays, left: copy(left.view())?, right: copy(right.t())?, exponent })
    }

    /// Row `i` of the result, from the columns of X.
    #[inline(always)]
    fn row<S: Isa>(
        &self,
        simd: S,
        (i, columns): (usize, &SparseMatrix),
        row: &mut [[T; WIDTH]],
        update: Update,
    ) {
        let a = self.left.row(i).as_flattened();
        let whole = (self.exponent.fract() == 0.0).then_some(self.exponent as u32);
        for (position, tile) in until_expired(row.iter_mut().enumerate()).every(1) {
            let mut total = Tile::of(simd, 0.0);
            for l in 0..columns.shape().0 {
                let (b, (rows, masses)) =
                    (Tile::load(simd, &self.right.row(l)[position]), columns.row(l));
                let mut sum = Tile::of(simd, 0.0);
                for (&k, &mass) in rows.iter().zip(masses) {
                    let gap = (Tile::of(simd, a[k as usize]) - b).abs();
                    sum = power(simd, gap, whole, self.exponent).mul_add(Tile::of(simd, mass), sum);
                }
                total = total + sum;
            }
            store(simd, total, tile, update);
        }
    }
}

#[inline(always)]
fn power<S: Isa>(simd: S, x: Tile<S, f64>, whole: Option<u32>, exponent: f64) -> Tile<S, f64> {
    let Some(whole) = whole else {
        return (x.log2() * Tile::of(simd, exponent)).exp2().where_above(x, Tile::of(simd, 0.0));
    };
    let mut power = x;
    for _ in 1..whole {
        power = power * x;
    }
    power
}

impl<T: Lane> Sandwich for Distortion<'_, T> {
    fn apply(&mut self, x: &Array, to: &mut Array, update: Update) -> Result<()> {
        let (arch, x) = (self.arrays.arch, self.arrays.get(x)?);
        let columns = self.arrays.compacted(x)?.transposed();
        let panels = Panels { rows: 1, effort: columns.len().max(1) };
        self.arrays.get_mut(to)?.write(arch, panels, |_| {
            |rows: Range<usize>, row: &mut [[T; WIDTH]]| {
                dispatch!(arch, |simd| self.row(simd, (rows.start, &columns), row, update));
            }
        });
        checkpoint()
    }
}
