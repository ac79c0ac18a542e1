//! Whether a request fits its cost or workspace, so that every back end refuses the same ones.
//!
//! A kernel would read past a vector that is too short, and a padded tile would silently fill it
//! up. Sizes and indices are checked; values are not.

use ndarray::ArrayView2;

use crate::numeric::SparseMatrix;
use crate::sweep::{Descent, Factor, Price, SplitState};
use crate::{Error, Result};

type Shape = (usize, usize);

/// Each of the `vectors` has `len` items.
pub fn lengths<T>(len: usize, vectors: &[&[T]]) -> Result<()> {
    match vectors.iter().map(|vector| vector.len()).find(|&found| found != len) {
        Some(found) => Err(Error::shape(format!("a sweep got {found} numbers, not {len}"))),
        None => Ok(()),
    }
}

/// One vector has an item for each row, and the other for each column.
pub fn sides((m, n): Shape, (rows, columns): (&[f64], &[f64])) -> Result<()> {
    lengths(m, &[rows]).and_then(|()| lengths(n, &[columns]))
}

/// An array of the shape `found` is m × n.
pub fn shape((m, n): Shape, found: Shape) -> Result<()> {
    match found {
        _ if found == (m, n) => Ok(()),
        (rows, columns) => {
            Err(Error::shape(format!("a sweep got a {rows} × {columns} array, not {m} × {n}")))
        }
    }
}

/// `matrix` has this shape, and every entry lies within it.
pub fn sparse(expected: Shape, matrix: &SparseMatrix) -> Result<()> {
    shape(expected, matrix.shape())?;
    match matrix.entries().find(|entry| entry.1 >= expected.1) {
        Some((i, j, _)) => {
            Err(Error::shape(format!("entry ({i}, {j}) of a sparse matrix is out of range")))
        }
        None => Ok(()),
    }
}

/// Each of `rows` is one of the `m`.
pub fn sample(m: usize, rows: &[usize]) -> Result<()> {
    match rows.iter().find(|&&row| row >= m) {
        Some(row) => Err(Error::shape(format!("a sweep was asked for row {row} of {m}"))),
        None => Ok(()),
    }
}

/// The vectors of a price sweep fit an m × n cost.
pub fn price((m, n): Shape, request: &Price) -> Result<()> {
    lengths(n, &[request.column_potentials])?;
    lengths(m, request.ceilings.as_slice())?;
    lengths(m, request.allowances.as_slice())
}

/// The vectors of a splitting fit a plan of this shape.
pub fn split_state(shape: Shape, state: &SplitState) -> Result<()> {
    [state.weights(), state.shifts(), state.lagged()].into_iter().try_for_each(|v| sides(shape, v))
}

/// The steps of a descent are well formed, and its vectors are as long as `g`.
pub fn descent(request: &Descent, g: &[f64], mean: &[f64]) -> Result<()> {
    let (rows, steps) = (request.rows.len(), request.step_sizes.len());
    if request.batch_size() == 0 || rows % steps != 0 {
        return Err(Error::shape(format!("{rows} rows do not make {steps} equal batches")));
    }
    if request.longest_move.is_nan() || request.longest_move < 0.0 {
        return Err(Error::parameter("the longest move", request.longest_move, "at least 0"));
    }
    lengths(steps, &[request.mean_weights])?;
    lengths(g.len(), &[mean, request.target_weights, request.scales])
}

/// A workspace may have this shape: any that a cost may have.
pub fn workspace(shape: Shape) -> Result<()> {
    crate::cost::validate::shape(shape).map(drop)
}

/// The factors of a sandwich are m × m and n × n.
pub fn sandwich((m, n): Shape, left: &Factor, right: &Factor) -> Result<()> {
    [(m, left), (n, right)].into_iter().try_for_each(|(len, factor)| match factor {
        Factor::Identity => Ok(()),
        Factor::Dense(matrix) => shape((len, len), matrix.dim()),
        Factor::Sparse(matrix) => sparse((len, len), matrix),
        Factor::LowRank(u, v) => [u, v].iter().try_for_each(|x| shape((len, u.ncols()), x.dim())),
    })
}

/// The matrices of a distortion are m × m and n × n, and its exponent is in range.
pub fn distortion(
    (m, n): Shape,
    left: ArrayView2<f64>,
    right: ArrayView2<f64>,
    exponent: f64,
) -> Result<()> {
    // A whole power is taken by as many products.
    if !(exponent > 0.0 && exponent <= 16.0) {
        return Err(Error::parameter("the exponent p", exponent, "above 0 and at most 16"));
    }
    shape((m, m), left.dim()).and_then(|()| shape((n, n), right.dim()))
}
