//! Low-rank stand-ins for dense spaces, by the randomised range finder of Halko, Martinsson and Tropp.

use ot_core::internal::checkpoint;
use ot_core::ndarray::{Array1, Array2, ArrayView2, Axis};
use ot_core::sweep::Factor;
use ot_cpu::Cpu;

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
    let squares = |sums: Array1<f64>| sums.dot(&sums) / len as f64;
    let (whole, rows) =
        (matrix.rows().into_iter().map(|row| row.dot(&row)), matrix.sum_axis(Axis(1)));
    let columns = if space.is_symmetric { rows.clone() } else { matrix.sum_axis(Axis(0)) };
    let (whole, mean) = (whole.sum::<f64>(), rows.sum() / len as f64);
    let centred = whole - squares(rows) - squares(columns) + mean * mean;
    ranks.map(|rank| at_rank(matrix.view(), rank, space.is_symmetric)).find_map(|(u, v)| {
        // The sketch is a projection, and the columns of U are orthonormal.
        (whole - v.pow2().sum() <= MISSED * centred).then(|| Factor::LowRank(u.into(), v.into()))
    })
}

/// Q and V for the projection Q Qᵀ A = Q Vᵀ, taken on both sides if A is symmetric.
fn at_rank(matrix: ArrayView2<f64>, rank: usize, is_symmetric: bool) -> (Array2<f64>, Array2<f64>) {
    let probes = Generator::new(0).normal(rank, matrix.nrows());
    let times = |x: &Array2<f64>, y: ArrayView2<f64>| Cpu::new().multiply(x.view(), y);
    let basis = orthonormal(times(&orthonormal(times(&probes, matrix)), matrix.t()));
    let image = times(&basis, matrix);
    let image = if is_symmetric { times(&times(&image, basis.t()), basis.view()) } else { image };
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
