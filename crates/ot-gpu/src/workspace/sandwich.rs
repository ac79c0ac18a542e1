//! The sandwich sweep X ↦ A X Bᵀ, as a chain of *turns* X ↦ (F X)ᵀ.
//!
//! Turning by A and then by B gives A X Bᵀ, so one routine for each kind of factor serves both
//! sides: cuBLAS for a dense one, and `product.cu` for a sparse one. With a low-rank factor U Vᵀ
//! there are four turns, and those by Vᵀ come first, so that the others work on thin matrices.

use std::sync::Arc;

use ot_core::internal::check;
use ot_core::ndarray::ArrayView2;
use ot_core::sweep::{Array, Factor, Sandwich, Update};
use ot_core::toolkit::SparseMatrix;
use ot_core::{Error, Result};

use super::arrays::{Arrays, Shared};
use crate::driver::{Element, Grid};
use crate::list::List;
use crate::matrix::{Matrix, Output};

pub(super) struct Product<'w, T> {
    arrays: &'w Arrays<T>,
    turns: Vec<Turn<T>>,
    /// The result of each turn but the last.
    between: Vec<Shared<T>>,
}

/// A factor F.
enum Turn<T> {
    Dense(Shared<T>),
    Sparse(List<T>, (usize, usize)),
}

impl<'w, T: Element> Product<'w, T> {
    pub(super) fn new(arrays: &'w Arrays<T>, left: &Factor, right: &Factor) -> Result<Self> {
        let (m, n) = arrays.shape;
        check::sandwich((m, n), left, right)?;
        let whole = |factor, len| Turn::whole(arrays, factor, len);
        let halves = |u: ArrayView2<f64>, v: ArrayView2<f64>| -> Result<_> {
            Ok((Turn::dense(arrays, v.t())?, Turn::dense(arrays, u)?))
        };
        let turns = match (left, right) {
            (Factor::LowRank(u, v), Factor::LowRank(p, q)) => {
                let (left, right) = (halves(u.view(), v.view())?, halves(p.view(), q.view())?);
                vec![left.0, right.0, left.1, right.1]
            }
            (Factor::LowRank(u, v), _) => {
                let left = halves(u.view(), v.view())?;
                vec![left.0, whole(right, n)?, left.1, whole(&Factor::Identity, n)?]
            }
            (_, Factor::LowRank(u, v)) => {
                let right = halves(u.view(), v.view())?;
                vec![whole(&Factor::Identity, m)?, right.0, whole(left, m)?, right.1]
            }
            _ => vec![whole(left, m)?, whole(right, n)?],
        };

        let (mut shape, mut between) = ((m, n), Vec::new());
        for turn in &turns[..turns.len() - 1] {
            shape = turn.shape_of_result(shape)?;
            between.push(arrays.allocate("a partial product", shape)?);
        }
        Ok(Self { arrays, turns, between })
    }
}

impl<T: Element> Sandwich for Product<'_, T> {
    fn apply(&mut self, x: &Array, to: &mut Array, update: Update) -> Result<()> {
        let between = self.between.iter_mut().map(|shared| (&mut shared.matrix, Update::set(1.0)));
        let mut x = self.arrays.get(x)?;
        for (turn, (to, update)) in
            self.turns.iter().zip(between.chain([(self.arrays.get_mut(to)?, update)]))
        {
            turn.apply(self.arrays, x, to.output(update))?;
            x = to;
        }
        Ok(())
    }
}

impl<T> Drop for Product<'_, T> {
    fn drop(&mut self) {
        self.arrays.streams.synchronize();
    }
}

impl<T: Element> Turn<T> {
    /// A factor of `len` rows that is not low-rank.
    fn whole(arrays: &Arrays<T>, factor: &Factor, len: usize) -> Result<Self> {
        let entries = match factor {
            Factor::Dense(matrix) => return Self::dense(arrays, matrix.view()),
            Factor::Sparse(entries) => entries.clone(),
            Factor::Identity => Arc::new(SparseMatrix::from_entries(
                (len, len),
                (0..len).map(|i| (i, i, 1.0)).collect(),
            )),
            _ => return Err(Error::unsupported("the GPU knows no such factor")),
        };
        let list = List::upload(arrays.streams.current(), "a matrix of the loss", &entries)?;
        Ok(Self::Sparse(list, entries.shape()))
    }

    fn dense(arrays: &Arrays<T>, matrix: ArrayView2<f64>) -> Result<Self> {
        // A missing cuBLAS is reported before anything is uploaded.
        arrays.streams.with_blas(|_| Ok(()))?;
        arrays.upload(matrix).map(Self::Dense)
    }

    fn shape_of_result(&self, (inner, columns): (usize, usize)) -> Result<(usize, usize)> {
        let shape = match self {
            Self::Dense(factor) => factor.matrix.shape,
            Self::Sparse(_, shape) => *shape,
        };
        match shape.1 == inner {
            true => Ok((columns, shape.0)),
            false => {
                Err(Error::shape(format!("a factor of {shape:?} cannot multiply {inner} rows")))
            }
        }
    }

    fn apply(&self, arrays: &Arrays<T>, x: &Matrix<T>, output: Output<T>) -> Result<()> {
        /// The rows of F and the columns of X that a block of `TurnSparse` takes.
        const BLOCK: (usize, usize) = (32, 64);
        let (columns, rows) = self.shape_of_result(x.shape)?;
        check::shape(output.matrix.shape, (columns, rows))?;
        match self {
            Self::Dense(factor) => arrays.streams.with_blas(|blas| {
                let (operands, sizes) =
                    ((&factor.matrix.entries, &x.entries), [rows, x.shape.0, columns]);
                blas.transposed_product(operands, sizes, output.update, &mut output.matrix.entries)
            }),
            Self::Sparse(factor, _) => {
                let (stream, kernel) = (arrays.streams.current(), T::kernel("turn_sparse"));
                let grid = Grid(rows.div_ceil(BLOCK.0) * columns.div_ceil(BLOCK.1));
                // SAFETY: the shapes of the factor, of X and of the output were just checked.
                unsafe {
                    stream.launch(&kernel, grid, &[&output, factor, &x.entries, &rows, &columns])
                }
            }
        }
    }
}
