//! The leading eigenvalue of a centred space.

use ot_core::internal::until_expired;
use ot_core::ndarray::Axis;
use ot_core::sweep::Factor;

use crate::space::times;
use crate::{Generator, Space};

/// ‖H A H‖₂ for the centring matrix H and the space's factor A.
pub(crate) fn centred_norm(space: &Space) -> f64 {
    power_method(space, 8).0
}

/// Whether the space is dense and symmetric, with a negative leading eigenvalue once it is centred.
/// Distances are like that, and the adjacency of a graph is not.
pub(crate) fn is_like_distances(space: &Space) -> bool {
    space.is_symmetric
        && !matches!(space.factor, Factor::Sparse(_))
        && power_method(space, 3).1 < -0.9
}

/// The norm after so many `rounds`, and the cosine between the last vector and its image.
fn power_method(space: &Space, rounds: usize) -> (f64, f64) {
    let transposed =
        if space.is_symmetric { space.factor.clone() } else { space.factor.transposed() };
    let mut x = Generator::new(0).normal(space.point_count(), 1).remove_axis(Axis(1));
    let (mut length, mut cosine) = (0.0, 0.0);
    for factor in until_expired([&space.factor, &transposed].repeat(rounds)).every(1) {
        x -= x.mean().unwrap_or_default();
        length = x.dot(&x).sqrt();
        if length <= f64::EPSILON {
            return (0.0, 0.0);
        }
        let image = times(factor, (&x / length).view());
        let image = &image - image.mean().unwrap_or_default();
        (cosine, x) = (image.dot(&x) / (length * image.dot(&image).sqrt()), image);
    }
    (length, cosine)
}
