//! The two decompositions that the closed form takes.

use faer::{Mat, MatRef, Side};
use ot_core::ndarray::{Array1, Array2};
use ot_core::{Error, Result};

fn to_faer(matrix: &Array2<f64>) -> Mat<f64> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[[i, j]])
}

fn from_faer(matrix: MatRef<f64>) -> Array2<f64> {
    Array2::from_shape_fn((matrix.nrows(), matrix.ncols()), |(i, j)| matrix[(i, j)])
}

fn failure(error: impl std::fmt::Debug) -> Error {
    Error::unsupported(format!("a covariance could not be decomposed: {error:?}"))
}

/// The eigenvalues of a symmetric matrix, and its eigenvectors as columns.
pub(crate) fn eigen(matrix: &Array2<f64>) -> Result<(Array1<f64>, Array2<f64>)> {
    let eigen = to_faer(matrix).self_adjoint_eigen(Side::Lower).map_err(failure)?;
    Ok((eigen.S().column_vector().iter().copied().collect(), from_faer(eigen.U())))
}

/// U, the singular values and V of `matrix` = U diag(s) Vᵀ.
pub(crate) fn singular(matrix: &Array2<f64>) -> Result<(Array2<f64>, Array1<f64>, Array2<f64>)> {
    let svd = to_faer(matrix).svd().map_err(failure)?;
    Ok((from_faer(svd.U()), svd.S().column_vector().iter().copied().collect(), from_faer(svd.V())))
}
