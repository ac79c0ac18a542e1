//! The relations among the points of one measure, as a square matrix.

use std::ops::RangeInclusive;
use std::sync::Arc;

use ot_core::internal::zeros;
use ot_core::ndarray::{
    Array1, Array2, ArrayView1, ArrayView2, AsArray, Axis, Ix2, Zip, concatenate,
};
use ot_core::sweep::{Entries, Factor, Update};
use ot_core::toolkit::SparseMatrix;
use ot_core::{Cost, Error, Metric, Real, Result};
use ot_cpu::Cpu;

use crate::host;
use crate::widened::widened;

/// If the largest entry is outside this range, a sum of squares could underflow or overflow.
const SIZES: RangeInclusive<f64> = 1e-140..=1e140;
/// A matrix with at most this share of non-zeros is faster to multiply by as a list.
const SPARSE: f64 = 0.1;

/// A square matrix of relations among the points of one measure: distances, adjacency or
/// similarities. It need not be symmetric.
///
/// It is held dense, sparse or in low rank, whichever is fastest, and is cheap to clone.
#[derive(Clone, Debug)]
pub struct Space {
    len: usize,
    /// The matrix over `scale`, so that its entries are at most one and have no unit.
    pub(crate) factor: Factor,
    pub(crate) scale: f64,
    pub(crate) is_symmetric: bool,
}

impl Space {
    /// Any square matrix of finite entries.
    pub fn matrix<'m, T: Real>(matrix: impl AsArray<'m, T, Ix2>) -> Result<Self> {
        let matrix: ArrayView2<T> = matrix.into();
        let (rows, columns) = matrix.dim();
        if rows != columns || rows == 0 {
            return Err(Error::shape(format!(
                "the matrix is {rows} × {columns}, but the relations among a set of points make a square one"
            )));
        }
        Self::dense(widened(matrix)?)
    }

    /// The distances within a cloud, one point per row.
    pub fn distances<'p, T: Real>(
        points: impl AsArray<'p, T, Ix2>,
        metric: Metric,
    ) -> Result<Self> {
        let points = widened(points.into())?;
        let (cost, (len, dimension)) = (within(&points, metric)?, points.dim());
        if metric == Metric::SquaredEuclidean && is_low_rank(len, dimension + 2) {
            // |x − y|² = |x|² + |y|² − 2⟨x, y⟩, which cancels least about the centroid.
            let centred = &points - &points.row(0);
            let centred = &centred - centred.sum_axis(Axis(0)) / len as f64;
            let (x, radius) = in_unit_ball(centred);
            let (squares, ones) =
                (x.pow2().sum_axis(Axis(1)).insert_axis(Axis(1)), Array2::ones((len, 1)));
            let joined = |parts: [ArrayView2<f64>; 3]| {
                concatenate(Axis(1), &parts).map_err(|error| Error::shape(error.to_string()))
            };
            let u = joined([squares.view(), ones.view(), (&x * -2.0).view()])? / 4.0;
            let v = joined([ones.view(), squares.view(), x.view()])?;
            return Self::new(
                len,
                Factor::LowRank(u.into(), v.into()),
                4.0 * radius * radius,
                true,
            );
        }
        let workspace = host::workspace(cost.shape())?;
        let mut distances = workspace.zeros()?;
        workspace.apply(&Entries::Cost(&cost), &mut distances, Update::set(1.0))?;
        Self::dense(widened(workspace.read(&distances)?.view())?)
    }

    /// The inner products within a cloud, one point per row.
    pub fn gram<'p, T: Real>(points: impl AsArray<'p, T, Ix2>) -> Result<Self> {
        let points = widened(points.into())?;
        within(&points, Metric::SquaredEuclidean)?;
        let ((len, dimension), (x, radius)) = (points.dim(), in_unit_ball(points));
        let factor = match is_low_rank(len, dimension) {
            true => Factor::LowRank(x.to_shared(), x.into()),
            false => Factor::Dense(x.dot(&x.t()).into()),
        };
        Self::new(len, factor, radius * radius, true)
    }

    /// The number of points.
    pub fn point_count(&self) -> usize {
        self.len
    }

    /// The matrix, with every entry written out.
    pub fn to_dense(&self) -> Result<Array2<f64>> {
        self.dense_times(self.scale)
    }

    fn new(len: usize, factor: Factor, scale: f64, is_symmetric: bool) -> Result<Self> {
        check_size("entry", scale)?;
        Ok(Self { len, factor, scale, is_symmetric })
    }

    pub(crate) fn dense(mut matrix: Array2<f64>) -> Result<Self> {
        /// Differences this small, beside the largest entry, come from rounding.
        const NOISE: f64 = 4.0 * f64::EPSILON;
        let len = matrix.nrows();
        // Magnitudes are ordered as their bits are, and NaN comes last.
        let (top, count) = matrix.fold((0, 0), |(top, count), entry| {
            (entry.abs().to_bits().max(top), count + usize::from(*entry != 0.0))
        });
        let largest = f64::from_bits(top);
        if !largest.is_finite()
            && let Some((place, entry)) = matrix.indexed_iter().find(|e| !e.1.is_finite())
        {
            return Err(Error::input(format!("entry {place:?} is {entry}, but must be finite")));
        }
        if count as f64 <= SPARSE * matrix.len() as f64 {
            let listed = matrix.indexed_iter().filter(|entry| *entry.1 != 0.0);
            return Self::sparse(len, listed.map(|((i, k), &entry)| (i, k, entry)).collect());
        }
        let scale = exact_scale(largest)?;
        matrix *= scale.recip();
        let is_mirrored = |i| {
            let [row, column] =
                [matrix.row(i), matrix.column(i)].map(|it| it.split_at(Axis(0), i).0);
            let pairs = Zip::from(row).and(column);
            pairs.fold(true, |all, below, above| all & ((below - above).abs() <= NOISE))
        };
        let is_symmetric = (0..len).all(is_mirrored);
        Ok(Self { len, factor: Factor::Dense(matrix.into()), scale, is_symmetric })
    }

    /// From a symmetric matrix whose largest entry is one, or that is all zeros.
    pub(crate) fn symmetric(matrix: Array2<f64>) -> Self {
        let (len, scale) = (matrix.nrows(), f64::from(matrix.iter().any(|&entry| entry != 0.0)));
        Self { len, factor: Factor::Dense(matrix.into()), scale, is_symmetric: true }
    }

    /// From distinct, finite entries.
    pub(crate) fn sparse(len: usize, mut entries: Vec<(usize, usize, f64)>) -> Result<Self> {
        entries.retain(|entry| entry.2 != 0.0);
        let scale =
            exact_scale(entries.iter().fold(0.0, |top: f64, entry| top.max(entry.2.abs())))?;
        entries.iter_mut().for_each(|entry| entry.2 /= scale);
        let matrix = SparseMatrix::from_entries((len, len), entries);
        let is_symmetric = matrix == matrix.transposed();
        let mut space = Self { len, factor: Factor::Sparse(Arc::new(matrix)), scale, is_symmetric };
        if let Factor::Sparse(matrix) = &space.factor
            && matrix.len() as f64 > SPARSE * (len as f64).powi(2)
        {
            space.factor = Factor::Dense(space.dense_times(1.0)?.into());
        }
        Ok(space)
    }

    /// The least and the greatest entry, if the space is dense and none of them is near zero.
    pub(crate) fn far_range(&self) -> Option<(f64, f64)> {
        let Factor::Dense(matrix) = &self.factor else { return None };
        let (least, most) = matrix.iter().try_fold(
            (f64::INFINITY, f64::NEG_INFINITY),
            |(least, most), &entry| {
                let (least, most) = (least.min(entry), most.max(entry));
                (most - least < least.abs().min(most.abs())).then_some((least, most))
            },
        )?;
        Some((least * self.scale, most * self.scale))
    }

    /// Every entry of the factor, times `by`.
    pub(crate) fn dense_times(&self, by: f64) -> Result<Array2<f64>> {
        let mut dense = zeros("a matrix of relations", (self.len, self.len))?;
        match &self.factor {
            Factor::Sparse(matrix) => matrix.entries().for_each(|(i, k, x)| dense[[i, k]] = by * x),
            _ => dense.indexed_iter_mut().for_each(|((i, k), x)| *x = by * self.entry(i, k)),
        }
        Ok(dense)
    }

    /// X A for the matrix A, or X Aᵀ if it is `transposed`.
    pub(crate) fn after(&self, x: &Array2<f64>, transposed: bool) -> Array2<f64> {
        let factor = if transposed && !self.is_symmetric {
            self.factor.transposed()
        } else {
            self.factor.clone()
        };
        self.scale
            * match &factor {
                Factor::Dense(matrix) => Cpu::new().multiply(x.view(), matrix.view()),
                Factor::LowRank(u, v) => x.dot(u).dot(&v.t()),
                Factor::Sparse(matrix) => {
                    let mut product = Array2::zeros(x.dim());
                    for (mut to, from) in product.outer_iter_mut().zip(x.outer_iter()) {
                        matrix.entries().for_each(|(i, k, entry)| to[k] += from[i] * entry);
                    }
                    product
                }
                _ => x.clone(),
            }
    }

    /// An entry of the factor.
    pub(crate) fn entry(&self, i: usize, k: usize) -> f64 {
        match &self.factor {
            Factor::Dense(matrix) => matrix[[i, k]],
            Factor::LowRank(u, v) => u.row(i).dot(&v.row(k)),
            Factor::Sparse(matrix) => {
                let (columns, values) = matrix.row(i);
                columns.binary_search(&(k as u32)).map_or(0.0, |position| values[position])
            }
            _ => f64::from(i == k),
        }
    }
}

/// The product of a factor with a vector.
pub(crate) fn times(factor: &Factor, x: ArrayView1<f64>) -> Array1<f64> {
    match factor {
        Factor::Dense(matrix) if matrix.is_standard_layout() => matrix.dot(&x),
        Factor::Dense(matrix) => {
            let mut product = Array1::zeros(x.len());
            matrix
                .columns()
                .into_iter()
                .zip(x)
                .for_each(|(column, &x)| product.scaled_add(x, &column));
            product
        }
        Factor::LowRank(u, v) => u.dot(&x.dot(v)),
        Factor::Sparse(matrix) => {
            (0..x.len()).map(|i| matrix.row_entries(i).map(|(k, a)| a * x[k]).sum()).collect()
        }
        _ => x.to_owned(),
    }
}

/// (S + Sᵀ) x, where S holds the squares of the entries of the space's factor.
pub(crate) fn squares_times(space: &Space, x: &[f64]) -> Array1<f64> {
    let (x, mut product) = (ArrayView1::from(x), Array1::zeros(x.len()));
    match &space.factor {
        Factor::LowRank(u, v) => {
            // Σₖ ⟨uᵢ, vₖ⟩² xₖ = uᵢᵀ (Σₖ xₖ vₖ vₖᵀ) uᵢ. A low-rank space is symmetric.
            let moments = v.t().dot(&(v * &x.insert_axis(Axis(1))));
            product = (u.dot(&moments) * u).sum_axis(Axis(1)) * 2.0;
        }
        Factor::Sparse(matrix) => matrix.entries().for_each(|(i, k, entry)| {
            product[i] += entry * entry * x[k];
            product[k] += entry * entry * x[i];
        }),
        Factor::Dense(matrix) => {
            for (row, &weight) in matrix.rows().into_iter().zip(x) {
                Zip::from(&mut product).and(row).for_each(|sum, x| *sum += x * x * weight);
            }
            if space.is_symmetric {
                return product * 2.0;
            }
            for (row, sum) in matrix.rows().into_iter().zip(&mut product) {
                *sum += row.pow2().dot(&x);
            }
        }
        _ => product = &x * 2.0,
    }
    product
}

/// The power of two at or above `largest`, which entries can be divided by without rounding.
fn exact_scale(largest: f64) -> Result<f64> {
    check_size("entry", largest)?;
    Ok(if largest == 0.0 { 0.0 } else { largest.log2().ceil().exp2() })
}

fn check_size(what: &str, largest: f64) -> Result<()> {
    if largest == 0.0 || SIZES.contains(&largest) {
        return Ok(());
    }
    let (least, most) = SIZES.into_inner();
    Err(Error::input(format!(
        "the largest {what} is {largest:e}, but must be within {least:e} and {most:e}"
    )))
}

fn is_low_rank(len: usize, rank: usize) -> bool {
    4 * rank <= len
}

/// The points over the length of the longest, and that length.
fn in_unit_ball(points: Array2<f64>) -> (Array2<f64>, f64) {
    let length = |point: ArrayView1<f64>| point.fold(0.0, |length: f64, &x| length.hypot(x));
    let radius = points.rows().into_iter().map(length).fold(0.0, f64::max);
    (if radius > 0.0 { points / radius } else { points }, radius)
}

/// The cost from a cloud to itself, which checks its points.
pub(crate) fn within(points: &Array2<f64>, metric: Metric) -> Result<Cost<'static>> {
    let cost = Cost::points(points, points, metric).map_err(|error| match error {
        Error::Point { index, fault, .. } => Error::input(format!("point {index} {fault}")),
        Error::Empty { .. } => Error::input("there are no points"),
        Error::Shape { .. } => Error::input("the points have no coordinates"),
        other => other,
    })?;
    check_size("coordinate", points.fold(0.0, |top: f64, x| top.max(x.abs())))?;
    Ok(cost)
}
