//! A Gaussian, given or fitted.

use ot_core::internal::zeros;
use ot_core::ndarray::linalg::general_mat_mul;
use ot_core::ndarray::{Array1, Array2, ArrayView1, ArrayView2, AsArray, Axis, Ix2};
use ot_core::{Cost, Error, Metric, Problem, Real, Result};

use crate::linear::eigen;

/// A normal distribution. Its covariance may be singular.
#[derive(Clone, Debug)]
pub struct Gaussian {
    pub(crate) mean: Array1<f64>,
    covariance: Array2<f64>,
    /// The principal axes, as columns, and the standard deviation along each.
    pub(crate) axes: Array2<f64>,
    pub(crate) deviations: Array1<f64>,
}

impl Gaussian {
    /// From a mean, and a symmetric, positive semi-definite covariance.
    pub fn new<'m, T: Real>(
        mean: impl AsArray<'m, T>,
        covariance: impl AsArray<'m, T, Ix2>,
    ) -> Result<Self> {
        let (mean, covariance): (ArrayView1<T>, ArrayView2<T>) = (mean.into(), covariance.into());
        let (mean, covariance, d) = (mean.mapv(T::widen), covariance.mapv(T::widen), mean.len());
        if covariance.dim() != (d, d) || d == 0 {
            let (rows, columns) = covariance.dim();
            return Err(Error::shape(format!(
                "the mean has {d} coordinates, and the covariance is {rows} × {columns}"
            )));
        }
        if let Some(entry) =
            mean.iter().chain(&covariance).find(|entry| entry.is_nan() || entry.abs() > 1e290)
        {
            return Err(Error::input(format!(
                "the mean and the covariance must be finite, but hold {entry:e}"
            )));
        }
        let largest = covariance.fold(0.0, |top: f64, entry| top.max(entry.abs()));
        let rounding = 16.0 * d as f64 * T::epsilon().widen() * largest;
        if let Some(((i, j), _)) = covariance
            .indexed_iter()
            .find(|((i, j), entry)| (*entry - covariance[[*j, *i]]).abs() > rounding)
        {
            return Err(Error::input(format!(
                "the covariance must be symmetric, but entries ({i}, {j}) and ({j}, {i}) differ"
            )));
        }
        let scale = largest.max(f64::MIN_POSITIVE);
        let (variances, axes) = eigen(&(&covariance / scale))?;
        if let Some(variance) = variances.iter().find(|&&variance| variance * scale < -rounding) {
            let variance = variance * scale;
            return Err(Error::input(format!(
                "the covariance must be positive semi-definite, but has the eigenvalue {variance:e}"
            )));
        }
        // An eigenvalue within rounding of zero would become a deviation far above it.
        let least = 4.0 * f64::EPSILON * variances.fold(0.0, |top: f64, &it| top.max(it));
        let deviations =
            variances.mapv(|it| if it > least { it.sqrt() * scale.sqrt() } else { 0.0 });
        Ok(Self { mean, covariance, axes, deviations })
    }

    /// The mean and the covariance of points of equal weight, one per row. The covariance is that of
    /// the points themselves: its sum is divided by their number, and not by one less.
    pub fn fit<'p, T: Real>(points: impl AsArray<'p, T, Ix2>) -> Result<Self> {
        let points: ArrayView2<T> = points.into();
        Self::fit_weighted(points.view(), &Array1::from_elem(points.nrows(), T::one()))
    }

    /// The same for points with `weights`, of any mass.
    pub fn fit_weighted<'p, T: Real>(
        points: impl AsArray<'p, T, Ix2>,
        weights: impl AsArray<'p, T>,
    ) -> Result<Self> {
        let (points, weights): (ArrayView2<T>, ArrayView1<T>) = (points.into(), weights.into());
        if points.nrows() != weights.len() {
            return Err(Error::shape(format!(
                "there are {} points, but {} weights",
                points.nrows(),
                weights.len()
            )));
        }
        // A problem from the cloud to itself checks the points and the weights.
        let checked = Problem::new(
            Cost::points(points, points, Metric::SquaredEuclidean)?,
            weights,
            weights,
        )?;
        let (shares, points) = (weights.mapv(T::widen) / checked.mass(), points.mapv(T::widen));
        let mean = shares.dot(&(&points - &points.row(0))) + points.row(0);
        let scaled = (points - &mean) * shares.sqrt().insert_axis(Axis(1));
        let mut covariance = zeros("a covariance", (mean.len(), mean.len()))?;
        general_mat_mul(1.0, &scaled.t(), &scaled, 0.0, &mut covariance);
        Self::new(&mean, &covariance)
    }

    /// The mean.
    pub fn mean(&self) -> &Array1<f64> {
        &self.mean
    }

    /// The covariance.
    pub fn covariance(&self) -> &Array2<f64> {
        &self.covariance
    }
}
