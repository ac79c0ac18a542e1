//! The checks that a cost passes when it is made.

use crate::numeric::SparseMatrix;
use crate::numeric::{Blocks, allocate, in_parallel, in_parallel_if};
use crate::{Error, Real, Result, Side};

/// Sources and targets together are numbered with 32 bits.
const LONGEST_SIDE: usize = (1 << 31) - 1;

pub(crate) fn shape(shape: (usize, usize)) -> Result<(usize, usize)> {
    for (side, len) in [(Side::Source, shape.0), (Side::Target, shape.1)] {
        if len == 0 {
            return Err(Error::Empty { side });
        }
        if len > LONGEST_SIDE {
            return Err(Error::shape(format!(
                "the {side} has {len} points; the most supported is {LONGEST_SIDE}"
            )));
        }
    }
    Ok(shape)
}

/// Checks a row-major matrix, and says whether it forbids a pair.
pub(super) fn matrix<T: Real>(entries: &[T], (m, n): (usize, usize)) -> Result<bool> {
    let blocks =
        in_parallel_if(entries.len() >= 1 << 19, Blocks::new(m, entries.len()).ranges(), |rows| {
            if are_finite(&entries[rows.start * n..rows.end * n]) {
                return Ok(false);
            }
            any(rows.map(|i| row(i, &entries[i * n..][..n])))
        });
    any(blocks)
}

/// Checks a row function, and says whether it forbids a pair.
pub(super) fn function(
    fill: &(impl Fn(usize, &mut [f64]) + Sync),
    (m, n): (usize, usize),
) -> Result<bool> {
    let blocks = in_parallel(Blocks::new(m, m.saturating_mul(n)).ranges(), |rows| {
        let mut buffer = allocate("a row of the cost", n)?;
        any(rows.map(|i| {
            // An entry that `fill` skips is reported as NaN.
            buffer.clear();
            buffer.resize(n, f64::NAN);
            fill(i, &mut buffer);
            row(i, &buffer)
        }))
    });
    any(blocks)
}

/// Checks a list of pairs, and keeps the allowed ones.
pub(super) fn pairs(
    (m, n): (usize, usize),
    mut pairs: Vec<(usize, usize, f64)>,
) -> Result<SparseMatrix> {
    pairs.sort_unstable_by_key(|&(i, j, _)| (i, j));
    let mut previous = None;
    for &(row, column, cost) in &pairs {
        let reject = |fault| Err(Error::Cost { row, column, fault });
        if row >= m || column >= n {
            return reject(format!("lies outside the {m} × {n} matrix"));
        }
        if previous.replace((row, column)) == Some((row, column)) {
            return reject("is listed twice".to_owned());
        }
        entry(row, column, cost)?;
    }
    pairs.retain(|pair| pair.2.is_finite());
    drop(allocate::<usize>("the index of a sparse cost's rows", m + 1)?);
    Ok(SparseMatrix::from_entries((m, n), pairs))
}

fn any(checks: impl IntoIterator<Item = Result<bool>>) -> Result<bool> {
    checks.into_iter().try_fold(false, |any, check| Ok(any | check?))
}

fn row<T: Real>(i: usize, costs: &[T]) -> Result<bool> {
    if are_finite(costs) {
        return Ok(false);
    }
    costs.iter().enumerate().try_for_each(|(j, cost)| entry(i, j, cost.widen()))?;
    Ok(true)
}

/// Only a finite number times zero is zero. With no early exit, this vectorises anywhere.
fn are_finite<T: Real>(costs: &[T]) -> bool {
    let ((tiles, rest), mut sums) = (costs.as_chunks::<16>(), [T::zero(); 16]);
    for tile in tiles {
        sums.iter_mut().zip(tile).for_each(|(sum, &cost)| *sum += cost * T::zero());
    }
    sums.iter().chain(rest).fold(true, |all, value| all & value.is_finite())
}

fn entry(row: usize, column: usize, cost: f64) -> Result<()> {
    if cost > f64::NEG_INFINITY {
        return Ok(());
    }
    let fault = format!("is {cost}; a cost must be finite, or +inf to forbid the pair");
    Err(Error::Cost { row, column, fault })
}
