//! A grid at half the resolution. Unlike merged points it is still a grid, and as fast to sweep.

use super::coarse::Regularized;
use crate::sweep::Layout;
use crate::{Cost, Metric, Problem, Result};
use ndarray::{ArrayD, ArrayViewD, Axis, Slice, Zip};

/// A problem on a grid whose cells are two of the original's along each axis.
#[derive(Debug)]
#[non_exhaustive]
pub struct Halved {
    /// The coarse problem.
    pub problem: Problem<'static>,
    /// One unit of the coarse cost, in units of the fine one.
    pub unit: f64,
    fine_shape: Vec<usize>,
}

impl Halved {
    /// There is none unless the cost is a whole grid, and a sum over its axes.
    pub fn new<K: Regularized>(problem: &Problem<K>) -> Result<Option<Self>> {
        let Layout::Points(points) = problem.cost().layout() else { return Ok(None) };
        let (shape, metric) = (points.grid().unwrap_or_default(), points.metric());
        let cells = shape.iter().product();
        let is_sum = matches!(metric, Metric::SquaredEuclidean | Metric::CityBlock);
        if shape.len() < 2 || !is_sum || problem.cost().shape() != (cells, cells) {
            return Ok(None);
        }
        let unit = if metric == Metric::CityBlock { 2.0 } else { 4.0 };
        let halved: Vec<usize> = shape.iter().map(|side| side.div_ceil(2)).collect();
        let cost = Cost::grid(&halved, metric)?.with_precision(problem.cost().precision());
        let fine = K::balanced(problem)?;
        let [a, b] = [fine.source_weights(), fine.target_weights()].map(|w| pool(shaped(w, shape)));
        Ok(Some(Self { problem: Problem::new(cost, &a, &b)?, unit, fine_shape: shape.to_vec() }))
    }

    /// Potentials on the fine grid, by linear interpolation along each axis in turn.
    pub fn refine(&self, potentials: &[f64]) -> Vec<f64> {
        let shape: Vec<usize> = self.fine_shape.iter().map(|side| side.div_ceil(2)).collect();
        let mut values = shaped(potentials, &shape) * self.unit;
        for (axis, &side) in self.fine_shape.iter().enumerate() {
            let mut wider = values.raw_dim();
            wider[axis] = side;
            let (mut wider, last) = (ArrayD::zeros(wider), shape[axis] - 1);
            for (k, slice) in wider.axis_iter_mut(Axis(axis)).enumerate() {
                let position = (k as f64 - 0.5) / 2.0;
                let left = (position as usize).min(last.saturating_sub(1));
                let [low, high] =
                    [left, last.min(left + 1)].map(|at| values.index_axis(Axis(axis), at));
                let share = position - left as f64;
                Zip::from(slice)
                    .and(low)
                    .and(high)
                    .for_each(|to, low, high| *to = low + share * (high - low));
            }
            values = wider;
        }
        values.into_raw_vec_and_offset().0
    }
}

fn shaped(values: &[f64], shape: &[usize]) -> ArrayD<f64> {
    ArrayViewD::from_shape(shape, values)
        .map_or_else(|_| ArrayD::zeros(shape), |view| view.to_owned())
}

/// Adds up neighbouring pairs along each axis.
fn pool(mut values: ArrayD<f64>) -> Vec<f64> {
    for axis in (0..values.ndim()).map(Axis) {
        let odd = values.slice_axis(axis, Slice::new(1, None, 2));
        let mut pooled = values.slice_axis(axis, Slice::new(0, None, 2)).to_owned();
        pooled.slice_axis_mut(axis, (..odd.len_of(axis)).into()).scaled_add(1.0, &odd);
        values = pooled;
    }
    values.iter().copied().collect()
}
