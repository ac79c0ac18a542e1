//! Low-rank stand-ins for dense spaces, by the randomised range finder of Halko, Martinsson and Tropp.

use ot_core::internal::checkpoint;
use ot_core::ndarray::{Array2, ArrayView2, Axis};
use ot_core::sweep::Factor;

use crate::{Generator, Space};

/// The share of the centred matrix's squared norm that a sketch may miss.
const MISSED: f64 = 0.05;

/// A factor of low rank that is close to that of `space`, if it is dense and there is one. Distances
/// between points of few dimensions have one; a random graph does not.
pub(crate) fn sketch(space: &Space) -> Option<Factor> {
    let Factor::Dense(matrix) = &space.factor else { return None };
    let len = space.point_count();
    let ranks = if len < 256 { &[16][..] } else { &[32, 96] };
    let ranks = ranks.iter().copied().filter(|rank| 8 * rank <= len && checkpoint().is_ok());
    ranks.map(|rank| at_rank(matrix.view(), rank, space.is_symmetric)).find_map(|(u, v)| {
        let squares = |sums: ot_core::ndarray::Array1<f64>| sums.dot(&sums) / len as f64;
        let whole: f64 = matrix.rows().into_iter().map(|row| row.dot(&row)).sum();
        let centred = whole - squares(matrix.sum_axis(Axis(0))) - squares(matrix.sum_axis(Axis(1)))
            + (matrix.sum() / len as f64).powi(2);
        // The sketch is a projection, and the columns of U are orthonormal.
        (whole - v.pow2().sum() <= MISSED * centred).then(|| Factor::LowRank(u.into(), v.into()))
    })
}

/// Q and V for the projection Q Qᵀ A = Q Vᵀ, taken on both sides if A is symmetric.
fn at_rank(matrix: ArrayView2<f64>, rank: usize, is_symmetric: bool) -> (Array2<f64>, Array2<f64>) {
    let probes = Generator::new(0).normal(rank, matrix.nrows());
    let basis = orthonormal(orthonormal(probes.dot(&matrix)).dot(&matrix.t()));
    let image = basis.dot(&matrix);
    let image = if is_symmetric { image.dot(&basis.t()).dot(&basis) } else { image };
    (basis.reversed_axes(), image.reversed_axes())
}

/// Gram–Schmidt on the rows, twice over. A row that adds nothing but rounding error becomes zero.
fn orthonormal(mut rows: Array2<f64>) -> Array2<f64> {
    for k in 0..rows.nrows() {
        let (done, mut rest) = rows.view_mut().split_at(Axis(0), k);
        let mut row = rest.row_mut(0);
        let before = row.dot(&row).sqrt();
        for earlier in done.rows().into_iter().chain(done.rows()) {
            let along = earlier.dot(&row);
            row.scaled_add(-along, &earlier);
        }
        let length = row.dot(&row).sqrt();
        row *= if length > 1e-12 * before { 1.0 / length } else { 0.0 };
    }
    rows
}
