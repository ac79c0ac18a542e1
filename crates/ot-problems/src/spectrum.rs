//! The leading eigenvalue of a centred space.

use ot_core::internal::until_expired;
use ot_core::ndarray::{Array1, Axis};
use ot_core::sweep::Factor;

use crate::space::{squares_times, times};
use crate::{Generator, Space};

/// ‖H A H‖₂ for the centring matrix H and the space's factor A.
pub(crate) fn centred_norm(space: &Space) -> f64 {
    power_method(space, 8).0
}

/// Whether the space is like the distances in a cloud of a few dimensions: its leading eigenvalue is
/// negative, and makes up much of the whole.
pub(crate) fn is_like_a_flat_cloud(space: &Space) -> bool {
    const SHARE: f64 = 0.3;
    if !space.is_symmetric || matches!(space.factor, Factor::Sparse(_)) {
        return false;
    }
    let (n, (norm, is_negative)) = (space.point_count() as f64, power_method(space, 3));
    let ones = Array1::ones(space.point_count());
    let (sums, squares) = (times(&space.factor, ones.view()), squares_times(space, &ones.to_vec()).sum() / 2.0);
    let centred = squares - 2.0 * sums.dot(&sums) / n + (sums.sum() / n).powi(2);
    is_negative && norm * norm >= SHARE * centred
}

/// The norm after so many `rounds`, and whether the last product turned its vector round.
fn power_method(space: &Space, rounds: usize) -> (f64, bool) {
    let transposed = if space.is_symmetric { space.factor.clone() } else { space.factor.transposed() };
    let mut x = Generator::new(0).normal(space.point_count(), 1).remove_axis(Axis(1));
    let (mut length, mut is_negative) = (0.0, false);
    for factor in until_expired([&space.factor, &transposed].repeat(rounds)).every(1) {
        x -= x.mean().unwrap_or_default();
        length = x.dot(&x).sqrt();
        if length <= f64::EPSILON {
            return (0.0, false);
        }
        let image = times(factor, (&x / length).view());
        (is_negative, x) = (image.dot(&x) < 0.0, image);
    }
    (length, is_negative)
}
