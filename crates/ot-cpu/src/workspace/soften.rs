//! A soft plan for a gradient: see [`Workspace::soften`](ot_core::sweep::Workspace::soften).

use std::f64::consts::LOG2_E;
use std::ops::Range;

use ot_core::internal::Soften;
use pulp::Arch;

use super::matrix::{Matrix, Panels};
use crate::simd::{Isa, Lane, Tile, WIDTH, dispatch, padded};

const STEPS: usize = 3;
/// No entry of the kernel is further below the top of its row, in bits, so no column is empty.
const DEPTH: f64 = 30.0;

pub(super) fn soften<T: Lane>(
    arch: Arch,
    request: &Soften,
    gradient: &Matrix<T>,
    plan: &mut Matrix<T>,
    scalings: &mut [f64],
) {
    let ((a, b), width) = (request.weights, gradient.row(0).len());
    let deviation = dispatch!(arch, |simd| deviation(simd, gradient, request.means));
    let slope = if deviation > 0.0 { -request.sharpness * LOG2_E / deviation } else { 0.0 };
    let offsets =
        scalings.iter().zip(request.means.1).map(|(scaling, mean)| scaling * LOG2_E - slope * mean);
    let offsets = padded::<T>(offsets, f64::NEG_INFINITY);
    let (mut u, mut v) = (vec![0.0; a.len()], padded::<T>(b.iter().copied(), 0.0));
    let mut sums = vec![[T::zero(); WIDTH]; width];
    dispatch!(arch, |simd| {
        for (i, row) in plan.tiles.chunks_mut(width).enumerate() {
            exponentiate(simd, (gradient.row(i), slope), &offsets, row);
        }
        for _ in 0..STEPS {
            for (row, (u, a)) in plan.tiles.chunks(width).zip(u.iter_mut().zip(a)) {
                let mut sum = Tile::of(simd, 0.0);
                for (entries, v) in row.iter().zip(&v) {
                    sum = Tile::load(simd, entries).mul_add(Tile::load(simd, v), sum);
                }
                *u = a / sum.sum();
            }
            sums.fill([T::zero(); WIDTH]);
            for (row, &u) in plan.tiles.chunks(width).zip(&u) {
                for (entries, sum) in row.iter().zip(&mut sums) {
                    *sum = Tile::load(simd, entries)
                        .mul_add(Tile::of(simd, u), Tile::load(simd, sum))
                        .values();
                }
            }
            for ((v, sum), &b) in v.as_flattened_mut().iter_mut().zip(sums.as_flattened()).zip(b) {
                *v = T::narrow(b) / *sum;
            }
        }
    });
    scalings
        .iter_mut()
        .zip(sums.as_flattened())
        .for_each(|(scaling, sum)| *scaling -= sum.widen().ln());
    let (u, v) = (&u, &v);
    plan.write(arch, Panels { rows: 64, effort: 1 }, |_| {
        move |rows: Range<usize>, panel: &mut [[T; WIDTH]]| {
            dispatch!(arch, |simd| {
                for (row, &u) in panel.chunks_mut(width).zip(&u[rows]) {
                    for (entries, v) in row.iter_mut().zip(v) {
                        *entries =
                            (Tile::load(simd, entries) * Tile::of(simd, u) * Tile::load(simd, v))
                                .values();
                    }
                }
            })
        }
    });
}

/// The root mean square of the gradient less its means.
#[inline(always)]
fn deviation<S: Isa, T: Lane>(
    simd: S,
    gradient: &Matrix<T>,
    (rows, columns): (&[f64], &[f64]),
) -> f64 {
    let (means, is_real) =
        (padded::<T>(columns.iter().copied(), 0.0), padded::<T>(columns.iter().map(|_| 1.0), 0.0));
    let mut squares = Tile::of(simd, 0.0);
    for (i, &mean) in rows.iter().enumerate() {
        for ((entries, means), is_real) in gradient.row(i).iter().zip(&means).zip(&is_real) {
            let centred =
                (Tile::load(simd, entries) - Tile::load(simd, means) - Tile::of(simd, mean))
                    * Tile::load(simd, is_real);
            squares = centred.mul_add(centred, squares);
        }
    }
    (squares.sum() / (rows.len() * columns.len()) as f64).sqrt()
}

/// One row of the kernel, scaled so that its largest entry is one.
#[inline(always)]
fn exponentiate<S: Isa, T: Lane>(
    simd: S,
    (gradient, slope): (&[[T; WIDTH]], f64),
    offsets: &[[T; WIDTH]],
    row: &mut [[T; WIDTH]],
) {
    let mut top = Tile::of(simd, f64::NEG_INFINITY);
    for ((entries, gradient), offsets) in row.iter_mut().zip(gradient).zip(offsets) {
        let exponents =
            Tile::load(simd, gradient).mul_add(Tile::of(simd, slope), Tile::load(simd, offsets));
        (top, *entries) = (top.max(exponents), exponents.values());
    }
    let top = Tile::splat(simd, top.greatest());
    for entries in row {
        *entries = (Tile::load(simd, entries) - top).max(Tile::of(simd, -DEPTH)).exp2().values();
    }
}
