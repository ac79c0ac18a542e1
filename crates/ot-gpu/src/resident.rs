//! A loaded cost, as the sweeps read it.

use std::sync::OnceLock;

use ot_core::sweep::{Layout, Points, Update};
use ot_core::toolkit::Budget;
use ot_core::{Cost, Error, Metric, Precision, Result};

use crate::cost::{CostView, DeviceCost};
use crate::distances;
use crate::driver::{Element, Stream};
use crate::matrix::Matrix;

/// The cost's own copy on the device is not taken from the budget, just as the CPU borrows it for
/// nothing. Any further copy is.
pub(crate) struct Resident<'a> {
    pub(crate) stream: Stream,
    pub(crate) budget: Budget,
    cost: Cost<'a>,
    uploaded: DeviceCost,
    /// The distances between points that have many dimensions.
    stored: Option<Matrix<f64>>,
    single: OnceLock<Result<Single>>,
}

/// What `f32` kernels read.
enum Single {
    /// The same as the others. They round each entry as they load it.
    Shared,
    Matrix(Matrix<f32>),
    Points(DeviceCost),
}

impl<'a> Resident<'a> {
    pub(crate) fn new(stream: Stream, cost: &Cost<'a>, budget: &Budget) -> Result<Self> {
        let (uploaded, budget) = (DeviceCost::upload(&stream, cost)?, budget.clone());
        let single = OnceLock::new();
        let mut resident =
            Self { stream, budget, cost: cost.clone(), uploaded, stored: None, single };
        if let Some(points) = resident.points().filter(|points| !points.is_spatial())
            && let Some(mut matrix) = resident.room_for_matrix()?
        {
            let (stream, view) = (&resident.stream, resident.uploaded.view);
            if !distances::by_product(stream, (points, view), &middle(points), &mut matrix)? {
                matrix.output(Update::set(1.0)).cost(stream, view)?;
            }
            resident.stored = Some(matrix);
        }
        Ok(resident)
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        self.cost.shape()
    }

    pub(crate) fn precision(&self) -> Precision {
        self.cost.precision()
    }

    /// The cost, for kernels in precision `T`. The view lasts as long as `self`.
    pub(crate) fn view<T: Element>(&self) -> Result<CostView> {
        let double = self.stored.as_ref().map_or(self.uploaded.view, Matrix::view);
        if T::PRECISION != Precision::Single {
            return Ok(double);
        }
        let single = self.single.get_or_init(|| match self.points() {
            Some(points) => {
                DeviceCost::points::<f32>(&self.stream, points, &middle(points)).map(Single::Points)
            }
            None if double.is_double_matrix() => {
                let Some(mut matrix) = self.room_for_matrix()? else { return Ok(Single::Shared) };
                matrix.output(Update::set(1.0)).cost(&self.stream, double)?;
                Ok(Single::Matrix(matrix))
            }
            None => Ok(Single::Shared),
        });
        Ok(match single.as_ref().map_err(Error::clone)? {
            Single::Shared => double,
            Single::Matrix(matrix) => matrix.view(),
            Single::Points(points) => points.view,
        })
    }

    /// The size of the costs that rounding the coordinates to `f32` is relative to.
    pub(crate) fn coordinate_scale(&self) -> f64 {
        let Some(points) = self.points() else { return 0.0 };
        let (middle, coordinates) =
            (middle(points), points.sources().iter().chain(points.targets()));
        let gaps = coordinates.zip(middle.iter().cycle()).map(|(x, middle)| (x - middle).abs());
        let farthest = gaps.fold(0.0, f64::max);
        if points.metric() == Metric::SquaredEuclidean { farthest * farthest } else { farthest }
    }

    /// The points, if sweeps compute their distances.
    fn points(&self) -> Option<&Points> {
        match self.cost.layout() {
            Layout::Points(points) if self.stored.is_none() => Some(points),
            _ => None,
        }
    }

    /// A matrix for the cost, if it leaves half of the budget and of the device free.
    fn room_for_matrix<T: Element>(&self) -> Result<Option<Matrix<T>>> {
        let (room, (m, n)) =
            (self.budget.available().min(self.stream.device.free_memory()? as u64), self.shape());
        let fits = m as u64 * n as u64 <= room / 2 / size_of::<T>() as u64;
        fits.then(|| Matrix::new(&self.stream, "the cost matrix", (m, n), &self.budget)).transpose()
    }
}

/// The centre of the box around both clouds. Coordinates lose least to rounding when taken from it.
fn middle(points: &Points) -> Vec<f64> {
    let mut ranges = vec![(f64::INFINITY, f64::NEG_INFINITY); points.dimension()];
    for (k, &x) in points.sources().iter().chain(points.targets()).enumerate() {
        let (low, high) = &mut ranges[k % points.dimension()];
        (*low, *high) = (low.min(x), high.max(x));
    }
    ranges.into_iter().map(|(low, high)| low.midpoint(high)).collect()
}
