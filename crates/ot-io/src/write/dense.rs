//! Writes every entry of a vector or matrix.

use std::io::Write;

use ndarray::{ArrayView2, NdFloat};

use super::{Format, npy};
use crate::error::Outcome;

/// `shape` is what `.npy` records; a vector comes as one column with a shape of one axis.
pub(super) fn write<T: NdFloat>(
    sink: &mut impl Write,
    format: Format,
    shape: &[usize],
    matrix: ArrayView2<T>,
) -> Outcome<()> {
    match format {
        Format::Npy => {
            npy::header::<T>(sink, shape)?;
            npy::elements(sink, matrix.iter().copied())?;
        }
        Format::Csv => {
            for ((_, column), value) in matrix.indexed_iter() {
                let end = if column + 1 == matrix.ncols() { '\n' } else { ',' };
                write!(sink, "{value:?}{end}")?;
            }
        }
        Format::MatrixMarket => {
            writeln!(sink, "%%MatrixMarket matrix array real general")?;
            writeln!(sink, "{} {}", matrix.nrows(), matrix.ncols())?;
            for value in matrix.t() {
                writeln!(sink, "{value:?}")?;
            }
        }
    }
    Ok(())
}
