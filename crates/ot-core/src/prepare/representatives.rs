//! Finding groups of similar rows in a cost that has no coordinates.
//!
//! Rows are similar if their costs to a few columns are. For a squared distance, those costs are an
//! affine image of the points, so this recovers the geometry behind a plain matrix.

use ndarray::{ArrayView2, Axis};

use super::order::spatial_order;

/// The columns that each row is read at.
pub(super) const PROBES: usize = 12;
/// The first of those decide the groups. The rest tell whether the groups mean anything.
const DECIDING: usize = 8;

/// The most central row of each group, by ascending index, with the group's weight.
pub(super) struct Representatives {
    pub(super) indices: Vec<usize>,
    pub(super) weights: Vec<f64>,
    /// See [`Coarse::blur`](super::coarse::Coarse::blur).
    pub(super) blur: f64,
}

impl Representatives {
    /// Makes groups of `group` rows, unless they would be hardly more alike than any others.
    pub(super) fn new(probes: ArrayView2<f64>, weights: &[f64], group: usize) -> Option<Self> {
        // Adding a constant to a row or a column changes no plan, so it must make no difference.
        let mut sketch = probes.as_standard_layout().into_owned();
        for part in [0..DECIDING, DECIDING..PROBES] {
            let mut part = sketch.slice_axis_mut(Axis(1), part.into());
            part -= &part.mean_axis(Axis(1))?.insert_axis(Axis(1));
        }
        sketch -= &sketch.mean_axis(Axis(0))?;
        let sketch = sketch.as_slice()?;
        let deciding = |k: usize| &sketch[k * PROBES..][..DECIDING];
        let held_out = |k: usize| &sketch[k * PROBES..][DECIDING..PROBES];

        if !sketch.iter().all(|value| value.abs() < 1e150) {
            return None;
        }
        let order = spatial_order(weights.len(), deciding);
        let (mut chosen, mut within) = (Vec::new(), 0.0);
        for members in order.chunks(group) {
            let to_all = |p: usize| {
                members.iter().map(|&q| weights[q] * distance(deciding(p), deciding(q))).sum()
            };
            let central =
                *members.iter().min_by(|&&p, &&q| f64::total_cmp(&to_all(p), &to_all(q)))?;
            within += members
                .iter()
                .map(|&k| weights[k] * distance(held_out(k), held_out(central)))
                .sum::<f64>();
            chosen.push((central, members.iter().map(|&k| weights[k]).sum::<f64>()));
        }
        let overall: f64 =
            (0..weights.len()).map(|k| weights[k] * distance(held_out(k), &[0.0; PROBES])).sum();

        chosen.sort_unstable_by_key(|member| member.0);
        let (indices, weights) = chosen.into_iter().unzip();
        (within < 0.7 * overall).then(|| Self { indices, weights, blur: within / overall.sqrt() })
    }
}

/// ‖x − y‖².
fn distance(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| (x - y).powi(2)).sum()
}
