//! Sums over whole arrays: `sums.cu`.

use ot_core::Result;
use ot_core::internal::check;

use crate::bands::Bands;
use crate::driver::{Element, Grid, Stream};
use crate::matrix::Matrix;

/// The row sums and the column sums.
pub(super) fn of_lines<T: Element>(
    stream: &Stream,
    matrix: &Matrix<T>,
) -> Result<(Vec<f64>, Vec<f64>)> {
    let (m, n) = matrix.shape;
    let (bands, sums) = (Bands::new(stream, (m, n))?, stream.scratch(m + n)?);
    // SAFETY: the bands have the shape of the matrix, and there is a sum for each line.
    unsafe {
        stream.launch(&T::kernel("line_sums"), bands.grid, &[&bands, &matrix.entries])?;
        stream.launch("join_sums", Grid::of_threads(m + n), &[&bands, &sums])?;
    }
    let mut rows = stream.read_all(&sums)?;
    let columns = rows.split_off(m);
    Ok((rows, columns))
}

pub(super) fn dot<T: Element>(stream: &Stream, x: &Matrix<T>, y: &Matrix<T>) -> Result<f64> {
    const SHORTEST_RUN: usize = 16;
    const MOST_BLOCKS: usize = 2048;
    check::shape(x.shape, y.shape)?;
    let len = x.entries.len();
    let blocks = Grid::of_threads(len.div_ceil(SHORTEST_RUN)).0.min(MOST_BLOCKS);
    let (parts, total) = (stream.scratch::<f64>(blocks)?, stream.scratch(1)?);
    // SAFETY: both matrices have `len` entries, and there is a part for each block.
    unsafe {
        stream.launch(
            &T::kernel("dot"),
            Grid(blocks),
            &[&x.entries, &y.entries, &(len as u64), &parts],
        )?;
        stream.launch("add_up", Grid(1), &[&parts, &total, &blocks])?;
    }
    Ok(stream.read_all(&total)?[0])
}
