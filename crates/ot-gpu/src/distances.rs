//! Distances in many dimensions, by a product in cuBLAS: `distances.cu`.

use ot_core::sweep::{Points, Update};
use ot_core::{Metric, Result};

use crate::cost::CostView;
use crate::driver::{Blas, Stream};
use crate::matrix::Matrix;

/// Writes the distances between `points`, which `cost` holds too, into `matrix`. Says whether it
/// did: another metric, few dimensions or the want of cuBLAS leave that to differences.
pub(crate) fn by_product(
    stream: &Stream,
    (points, cost): (&Points, CostView),
    centre: &[f64],
    matrix: &mut Matrix<f64>,
) -> Result<bool> {
    const WHAT: &str = "the centred points";
    let (d, (m, n)) = (points.dimension(), matrix.shape);
    let suits = d >= Points::PRODUCT_DIMENSIONS
        && points.metric() != Metric::CityBlock
        && cost.shape == (m, n);
    let Some(mut blas) = suits.then(|| Blas::new(stream).ok()).flatten() else { return Ok(false) };
    let [x, y] = [points.sources(), points.targets()].map(|cloud| {
        cloud.iter().zip(centre.iter().cycle()).map(|(x, centre)| x - centre).collect::<Vec<_>>()
    });
    let norms = |cloud: &[f64]| {
        cloud.chunks(d).map(|point| point.iter().map(|x| x * x).sum()).collect::<Vec<f64>>()
    };
    let (source_norms, target_norms) =
        (stream.upload(WHAT, &norms(&x))?, stream.upload(WHAT, &norms(&y))?);
    let by_axis: Vec<f64> = (0..d).flat_map(|axis| x[axis..].iter().step_by(d).copied()).collect();
    let (x, y) = (stream.upload(WHAT, &by_axis)?, stream.upload(WHAT, &y)?);
    blas.transposed_product((&y, &x), [n, d, m], Update::set(1.0), &mut matrix.entries)?;
    let grid = matrix.output(Update::set(1.0)).tiles();
    // SAFETY: the matrix and the cost are m × n, and there is a norm for each of their points.
    unsafe {
        stream.launch(
            "finish_distances",
            grid,
            &[&matrix.entries, &source_norms, &target_norms, &Points::DOUBTFUL, &cost],
        )
    }?;
    Ok(true)
}
