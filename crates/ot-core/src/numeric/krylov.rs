//! Preconditioned conjugate gradients.

use ndarray::Array1;

use crate::run::stop::until_expired;

/// Solves A x = `right` for a positive semi-definite A, which `apply` multiplies by. Returns x, and
/// whether the preconditioned residual fell by the factor `forcing` within `most` products.
pub fn conjugate_gradients(
    apply: impl FnMut(&Array1<f64>) -> Array1<f64>,
    precondition: impl Fn(&Array1<f64>) -> Array1<f64>,
    right: Array1<f64>,
    (forcing, most): (f64, usize),
) -> (Array1<f64>, bool) {
    let is_solved = |_: &_, fall| fall <= forcing * forcing;
    conjugate_gradients_until(apply, precondition, right, (is_solved, most))
}

/// The same, until a residual `is_solved`. That is also told the square of its fall.
pub fn conjugate_gradients_until(
    mut apply: impl FnMut(&Array1<f64>) -> Array1<f64>,
    precondition: impl Fn(&Array1<f64>) -> Array1<f64>,
    right: Array1<f64>,
    (is_solved, most): (impl Fn(&Array1<f64>, f64) -> bool, usize),
) -> (Array1<f64>, bool) {
    let (mut x, mut search, mut residual) =
        (Array1::zeros(right.len()), precondition(&right), right);
    let mut size = residual.dot(&search);
    let first = size.max(f64::MIN_POSITIVE);
    for _ in until_expired(0..most).every(1) {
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
        if is_solved(&residual, size / first) {
            return (x, true);
        }
    }
    (x, size == 0.0)
}
