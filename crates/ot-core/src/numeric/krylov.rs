//! Preconditioned conjugate gradients.

use ndarray::Array1;

use crate::run::stop::until_expired;

/// Solves A x = `right` for a positive semi-definite A, which `apply` multiplies by. Returns x, and
/// whether the preconditioned residual fell by the factor `forcing` within `most` products.
pub fn conjugate_gradients(
    mut apply: impl FnMut(&Array1<f64>) -> Array1<f64>,
    precondition: impl Fn(&Array1<f64>) -> Array1<f64>,
    right: Array1<f64>,
    (forcing, most): (f64, usize),
) -> (Array1<f64>, bool) {
    let (mut x, mut search, mut residual) =
        (Array1::zeros(right.len()), precondition(&right), right);
    let mut size = residual.dot(&search);
    let aim = forcing * forcing * size;
    for _ in until_expired(0..most).every(1) {
        if size <= aim {
            break;
        }
        let image = apply(&search);
        let length = size / search.dot(&image);
        if !(length > 0.0 && length.is_finite()) {
            break;
        }
        x.scaled_add(length, &search);
        residual.scaled_add(-length, &image);
        let next = precondition(&residual);
        let last = std::mem::replace(&mut size, residual.dot(&next));
        search = next + search * (size / last);
    }
    (x, size <= aim)
}
