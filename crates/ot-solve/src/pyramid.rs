//! A grid at half the resolution. Unlike merged points it is still a grid, and as fast to sweep.

use ot_core::ndarray::{ArrayD, ArrayViewD, Axis, Slice, Zip};
use ot_core::sweep::Layout;
use ot_core::{Cost, Entropic, Metric, Problem, Result};

/// An entropic problem on a grid whose cells are two of the original's along each axis.
pub(crate) struct Halved {
    pub(crate) problem: Problem<'static, Entropic>,
    fine_shape: Vec<usize>,
    /// One unit of the coarse cost, in units of the fine one.
    pub(crate) unit: f64,
}

impl Halved {
    /// The shape of the grid, if the cost is a sum over its axes.
    pub(crate) fn separable_shape<'c>(cost: &'c Cost) -> Option<(&'c [usize], Metric)> {
        let Layout::Points(points) = cost.layout() else { return None };
        let shape = points.grid().filter(|shape| shape.len() > 1)?;
        let cells = shape.iter().product();
        let is_sum = matches!(points.metric(), Metric::SquaredEuclidean | Metric::CityBlock);
        (is_sum && cost.shape() == (cells, cells)).then_some((shape, points.metric()))
    }

    pub(crate) fn new(
        problem: &Problem<Entropic>,
        (shape, metric): (&[usize], Metric),
    ) -> Result<Self> {
        let unit = if metric == Metric::CityBlock { 2.0 } else { 4.0 };
        let halved: Vec<usize> = shape.iter().map(|side| side.div_ceil(2)).collect();
        let cost = Cost::grid(&halved, metric)?.with_precision(problem.cost().precision());
        let [a, b] = [problem.source_weights(), problem.target_weights()]
            .map(|weights| pool(shaped(weights, shape)));
        // Below the cost of a step between cells, the coarse grid says nothing about the fine one.
        let problem = Problem::new(cost, &a, &b)?.entropic((problem.epsilon() / unit).max(0.5))?;
        Ok(Self { problem, fine_shape: shape.to_vec(), unit })
    }

    /// Potentials on the fine grid, by linear interpolation along each axis in turn.
    pub(crate) fn refine(&self, potentials: &[f64]) -> Vec<f64> {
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
