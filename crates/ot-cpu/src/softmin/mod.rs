//! The softmin sweep, by whichever route is fastest within the memory limit.
//!
//! | route | holds | one pass costs |
//! | --- | --- | --- |
//! | [`banded`] | the tiles of the kernel that matter | one read of them |
//! | [`scattered`] | the entries of the kernel that matter | one read of them |
//! | [`separable`] | nothing; the cost is a sum over the axes of a grid | a product along each axis |
//! | [`direct`] | nothing | an exponential for each pair that may matter |
//!
//! All work with the density Pᵢⱼ / aᵢbⱼ. Dropping densities under θ loses at most the share θ of
//! each row and of each column, however uneven the weights are.

mod banded;
mod direct;
mod kernel;
mod pass;
mod plan_rows;
mod scattered;
mod separable;
mod softmax;

use ot_core::internal::{check, checkpoint};
use ot_core::sweep::{Layout, Response, Softmin, SoftminSweep, Softmins};
use ot_core::{Cost, Metric, Precision, Result};

pub(crate) use plan_rows::SoftmaxRows;

use crate::columns;
use crate::resident::{Resident, is_quick};
use crate::rows::Rows;
use crate::simd::Lane;
use kernel::Kernel;
use pass::{Masses, Pass};
use separable::Separable;
use softmax::{ColumnWeights, NEGLIGIBLE, Softmax, scaled_logarithms};

/// A softmin sweep that stores its kernel in precision `T`.
pub(crate) struct Adaptive<'r, 'a, T> {
    resident: &'r Resident<'a>,
    a: Vec<f64>,
    b: ColumnWeights,
    kernel: Kernel<T>,
    separable: Option<Separable>,
    /// The cost in `f32`, once a direct pass has wanted it.
    single: Option<Rows<'a, f32>>,
    /// The largest |fᵢ| of the last pass.
    row_magnitude: f64,
    coordinate_scale: f64,
    /// At a moderate ε, a few direct passes end the solve sooner than a huge kernel is built.
    passes_before_kernel: usize,
}

impl<'r, 'a, T: Lane> Adaptive<'r, 'a, T> {
    pub(crate) fn new(resident: &'r Resident<'a>, a: &[f64], b: &[f64]) -> Self {
        let cost = resident.rows.cost();
        let is_huge =
            resident.rows.work() >= 1 << 26 && is_quick(cost) && resident.rows.effort() > 1;
        let typical = || {
            (0..8).filter_map(|k| cost.get(k * a.len() / 8, k * b.len() / 8)).fold(0.0, f64::max)
        };
        Self {
            resident,
            a: a.to_vec(),
            b: ColumnWeights::new(b),
            kernel: Kernel::new(),
            separable: Separable::new(resident.rows.cost(), &resident.budget),
            single: None,
            row_magnitude: if is_huge { typical() } else { f64::INFINITY },
            coordinate_scale: if T::PRECISION == Precision::Single {
                coordinate_scale(cost)
            } else {
                0.0
            },
            passes_before_kernel: if is_huge { 12 } else { 0 },
        }
    }

    fn pass(&mut self, request: &Softmin, response: Option<Response>) -> Pass {
        let Softmin { column_potentials: g, epsilon, accuracy, .. } = *request;
        let (rows, arch) = (&self.resident.rows, self.resident.rows.arch);
        let mut masses = Masses::new(&self.a, request);
        masses.own_response = response;
        let grid = self.separable.as_ref();
        let magnitude = largest(g) + self.row_magnitude;
        let is_single = accuracy > 0.0
            && T::PRECISION == Precision::Single
            && (1e-25..1e25).contains(&epsilon)
            && f64::from(f32::EPSILON)
                * (magnitude / (10.0 * accuracy)).max(10.0 * self.coordinate_scale)
                < epsilon;
        if is_single && self.passes_before_kernel > 0 {
            self.passes_before_kernel -= 1;
        } else if accuracy > 0.0 && grid.is_none_or(|grid| grid.may_favour_kernel(epsilon)) {
            let bytes = grid.map(|grid| grid.equivalent_bytes(epsilon));
            if let Some(pass) = self.kernel.pass(self.resident, (masses, &self.b), request, bytes) {
                return pass;
            }
        }
        if let Some(grid) = grid {
            return grid.pass(arch, (&self.a, &self.b), request);
        }
        let threshold = accuracy.max(NEGLIGIBLE);
        if is_single {
            let rows = self.single.get_or_insert_with(|| Rows::new(arch, rows.cost()));
            let softmax = Softmax::new(rows, g, &self.b, epsilon, threshold);
            return direct::pass(&softmax, masses, false);
        }
        direct::pass(&Softmax::new(rows, g, &self.b, epsilon, threshold), masses, accuracy == 0.0)
    }
}

impl<T: Lane> SoftminSweep for Adaptive<'_, '_, T> {
    fn sweep(&mut self, request: &Softmin, result: &mut Softmins) -> Result<()> {
        self.run(request, None, result)
    }

    fn sweep_with(
        &mut self,
        request: &Softmin,
        response: Response,
        result: &mut Softmins,
    ) -> Result<bool> {
        // Two passes along the axes of a grid are quicker than one over all pairs.
        if self.separable.is_some() {
            return Ok(false);
        }
        self.run(request, Some(response), result).map(|()| true)
    }
}

impl<T: Lane> Adaptive<'_, '_, T> {
    fn run(
        &mut self,
        request: &Softmin,
        response: Option<Response>,
        result: &mut Softmins,
    ) -> Result<()> {
        /// A column that receives less than this share of its weight is summed again, exactly.
        const LEAST_DENSITY: f64 = 1e-6;
        let (g, epsilon, arch) =
            (request.column_potentials, request.epsilon, self.resident.rows.arch);
        check::lengths(self.b.values().len(), &[g])?;
        check::sample(self.a.len(), request.sample.unwrap_or_default())?;
        checkpoint()?;
        let pass = match request.sample {
            Some(sample) => direct::sampled(&self.resident.rows, &self.b, request, sample),
            None => self.pass(request, response),
        };
        checkpoint()?;
        result.column_sums.clear();
        result.column_sums.extend(pass.densities.iter().zip(self.b.values()).map(|(d, b)| d * b));
        (result.row_potentials, result.cost) = (pass.row_potentials, pass.cost);
        result.next_column_potentials.clear();
        let f = &result.row_potentials;
        if request.sample.is_none() {
            self.row_magnitude = largest(f);
        }
        if !request.wants_next {
            return Ok(());
        }

        if pass.densities.iter().any(|&density| density < pass.lost.max(LEAST_DENSITY)) {
            result.next_column_potentials = column_softmins(self.resident, f, &self.a, epsilon)?;
            checkpoint()?;
        } else {
            let steps = scaled_logarithms(arch, &pass.densities, epsilon);
            result.next_column_potentials.extend(g.iter().zip(steps).map(|(g, step)| g - step));
        }
        Ok(())
    }
}

pub(crate) fn column_softmins(
    resident: &Resident,
    f: &[f64],
    a: &[f64],
    epsilon: f64,
) -> Result<Vec<f64>> {
    let Resident { rows, budget, .. } = resident;
    check::lengths(rows.shape().0, &[f, a])?;
    if let Some(grid) = Separable::new(rows.cost(), budget) {
        return Ok(grid.column_softmins(rows.arch, f, a, epsilon));
    }
    if let Some(rows) = resident.transposed() {
        return Ok(direct::row_softmins(rows, f, a, epsilon));
    }
    let offsets: Vec<f64> = f.iter().zip(a).map(|(f, a)| f + epsilon * a.ln()).collect();
    Ok(columns::softmins(rows, &offsets, epsilon))
}

/// The size of the costs that the rounding of the coordinates is relative to, if there are any.
fn coordinate_scale(cost: &Cost) -> f64 {
    let Layout::Points(points) = cost.layout() else { return 0.0 };
    let farthest = largest(points.sources()).max(largest(points.targets()));
    if points.metric() == Metric::SquaredEuclidean { farthest * farthest } else { farthest }
}

/// The largest magnitude.
fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |top, x| top.max(x.abs()))
}
