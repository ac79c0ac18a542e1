//! The sandwich sweep X ↦ A X Bᵀ.
//!
//! Each panel of the result is (some rows of A) · X · Bᵀ, so no m × n intermediate is stored. A
//! low-rank factor U Vᵀ first contracts X with its V, and X is compacted if it is mostly zeros.

use std::ops::Range;
use std::sync::Arc;

use ot_core::internal::checkpoint;
use ot_core::ndarray::ArrayView2;
use ot_core::sweep::{Array, Entries, Factor, Sandwich, Update};
use ot_core::toolkit::SparseMatrix;
use ot_core::{Error, Result};

use super::matrix::{Arrays, Matrix, Panels};
use super::product::{Left, Multiplier, Right};
use crate::simd::{Lane, WIDTH, tiles_for};

pub(super) struct Product<'w, T> {
    arrays: &'w Arrays<T>,
    /// Vᵀ of a low-rank A, and V of a low-rank B.
    contractions: (Outer<T>, Outer<T>),
    /// A or its U, and Bᵀ or its Uᵀ.
    outer: (Outer<T>, Outer<T>),
}

/// A matrix that multiplies from one side. A sparse one is held by its rows on the left, and by
/// its columns on the right.
enum Outer<T> {
    Identity,
    Dense(Matrix<T>),
    Sparse(Arc<SparseMatrix>),
}

impl<'w, T: Lane> Product<'w, T> {
    pub(super) fn new(arrays: &'w Arrays<T>, left: &Factor, right: &Factor) -> Result<Self> {
        let load = |factor: &Factor, is_right: bool| {
            let dense = |matrix: ArrayView2<f64>| {
                let matrix = if is_right { matrix.reversed_axes() } else { matrix };
                Matrix::copy_of(matrix, arrays.arch, &arrays.budget).map(Outer::Dense)
            };
            Ok(match factor {
                Factor::Identity => (Outer::Identity, Outer::Identity),
                Factor::Dense(matrix) => (Outer::Identity, dense(matrix.view())?),
                Factor::Sparse(matrix) => (Outer::Identity, Outer::Sparse(matrix.clone())),
                // Rows of tiles cannot be empty, so a factor of rank zero is held as sparse.
                Factor::LowRank(u, _) if u.is_empty() => {
                    let zero = SparseMatrix::from_entries((u.nrows(), u.nrows()), Vec::new());
                    (Outer::Identity, Outer::Sparse(Arc::new(zero)))
                }
                Factor::LowRank(u, v) => (dense(v.t())?, dense(u.view())?),
                _ => return Err(Error::unsupported("the CPU knows no such factor")),
            })
        };
        let (left, right) = (load(left, false)?, load(right, true)?);
        Ok(Self { arrays, contractions: (left.0, right.0), outer: (left.1, right.1) })
    }

    /// `left` · `middle` · `right`, as a new matrix that has few rows or few columns.
    fn thin(&self, left: &Outer<T>, middle: &Matrix<T>, right: &Outer<T>) -> Result<Matrix<T>> {
        let rows = if let Outer::Dense(left) = left { left.shape.0 } else { middle.shape.0 };
        let columns = match right {
            Outer::Identity => middle.shape.1,
            Outer::Dense(right) => right.shape.1,
            Outer::Sparse(columns) => columns.shape().0,
        };
        let mut thin = Matrix::zeros("a low-rank product", (rows, columns), &self.arrays.budget)?;
        self.triple((left, middle, right), &mut thin, Update::set(1.0));
        Ok(thin)
    }

    /// `middle` in the sparse form that `left` can multiply, if that is the faster way.
    fn compacted(&self, left: &Outer<T>, middle: &Matrix<T>) -> Option<SparseMatrix> {
        const SAMPLED_ROWS: usize = 32;
        let (m, n) = middle.shape;
        let densest = match left {
            Outer::Dense(left) if left.shape.0 > 4 * WIDTH => 0.25,
            Outer::Sparse(_) => 0.04,
            _ => return None,
        };
        let sample = (0..m).step_by(m.div_ceil(SAMPLED_ROWS));
        let entries = sample.clone().flat_map(|i| middle.row(i).as_flattened());
        let density = entries.filter(|x| !x.is_zero()).count() as f64 / (sample.len() * n) as f64;
        // Without the memory for a compact copy, the dense route still works.
        let rows = (density <= densest).then(|| self.arrays.compacted(middle).ok()).flatten()?;
        Some(if matches!(left, Outer::Dense(_)) { rows.transposed() } else { rows })
    }

    fn triple(
        &self,
        (left, middle, right): (&Outer<T>, &Matrix<T>, &Outer<T>),
        to: &mut Matrix<T>,
        update: Update,
    ) {
        let (arch, inner, compacted) =
            (self.arrays.arch, middle.shape.1, self.compacted(left, middle));
        let second = compacted.as_ref().map_or(Right::Dense(middle), Right::Sparse);
        let third = match right {
            Outer::Identity => None,
            Outer::Dense(right) => Some(Right::Dense(right)),
            Outer::Sparse(columns) => Some(Right::Sparse(columns)),
        };
        // A large dense factor is packed once for each panel, so its panels should be tall.
        let is_large = |side: &Outer<T>| match side {
            Outer::Dense(side) => side.shape.0.min(side.shape.1) > WIDTH,
            _ => false,
        };
        let rows = if is_large(left) || is_large(right) { 256 } else { WIDTH };
        to.write(arch, Panels { rows, effort: 2 }, |_| {
            let (mut multiplier, mut scratch) = (Multiplier::new(arch), Vec::new());
            move |rows: Range<usize>, out: &mut [[T; WIDTH]]| {
                if checkpoint().is_err() {
                    return;
                }
                let first = match left {
                    Outer::Identity => None,
                    Outer::Dense(left) => Some(Left::Dense(left.rows(rows.clone()), left.shape.1)),
                    Outer::Sparse(left) => Some(Left::Sparse(left, rows.clone())),
                };
                match (first, third) {
                    (Some(first), Some(third)) => {
                        scratch.resize(rows.len() * tiles_for(inner), [T::zero(); WIDTH]);
                        multiplier.multiply(first, second, &mut scratch, Update::set(1.0));
                        multiplier.multiply(Left::Dense(&scratch, inner), third, out, update);
                    }
                    (Some(first), None) => multiplier.multiply(first, second, out, update),
                    (None, Some(third)) => {
                        multiplier.multiply(
                            Left::Dense(middle.rows(rows), inner),
                            third,
                            out,
                            update,
                        );
                    }
                    (None, None) => {}
                }
            }
        });
    }
}

impl<T: Lane> Sandwich for Product<'_, T> {
    fn apply(&mut self, x: &Array, to: &mut Array, update: Update) -> Result<()> {
        let to = self.arrays.get_mut(to)?;
        if let (Outer::Identity, Outer::Identity) = self.outer {
            return super::entries::apply(self.arrays, &Entries::Copy(x), to, update);
        }
        let (x, (left, right)) = (self.arrays.get(x)?, &self.outer);
        let narrowed = match &self.contractions.1 {
            Outer::Identity => None,
            v => Some(self.thin(&Outer::Identity, x, v)?),
        };
        let middle = narrowed.as_ref().unwrap_or(x);
        match &self.contractions.0 {
            Outer::Identity => self.triple((left, middle, right), to, update),
            v => self.triple((left, &self.thin(v, middle, right)?, &Outer::Identity), to, update),
        }
        checkpoint()
    }
}
