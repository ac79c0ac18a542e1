//! A space between groups of similar points.

use ot_core::internal::{Groups, spatial_order};
use ot_core::ndarray::{Array2, Axis};
use ot_core::sweep::Factor;

use crate::{Generator, Space};

/// The random directions that the rows are compared along.
const PROBES: usize = 8;

/// Puts points whose rows are alike into at most `count` groups. Two groups are related by the mean
/// of their points' relations, so a plan that cannot tell the points of a group apart has the same
/// square loss on both spaces, but for a constant.
pub(crate) fn grouped(space: &Space, weights: &[f64], count: usize) -> Option<(Space, Groups)> {
    let len = space.point_count();
    // A second product leaves little but the leading eigenvectors.
    let mut probes = Generator::new(0).normal(PROBES, len);
    for _ in 0..2 {
        probes -= &probes.mean_axis(Axis(1))?.insert_axis(Axis(1));
        probes = space.after(&probes, true) / space.scale.max(f64::MIN_POSITIVE);
    }
    let places = probes.t().as_standard_layout().into_owned();
    let places = places.as_slice()?;
    let order = spatial_order(len, |point| &places[point * PROBES..][..PROBES]);
    let groups = Groups::new(order.chunks(len.div_ceil(count).next_power_of_two()), weights);

    let means = match &space.factor {
        Factor::Dense(matrix) => groups.means(groups.means(matrix.view()).t()).reversed_axes(),
        Factor::LowRank(u, v) => groups.means(u.view()).dot(&groups.means(v.view()).t()),
        _ => return None,
    };
    let means: Array2<f64> = if space.is_symmetric { (&means + &means.t()) / 2.0 } else { means };
    Some((Space::dense(means * space.scale).ok()?, groups))
}
