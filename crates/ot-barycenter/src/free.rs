//! Barycenters with a free support: of clouds (Cuturi and Doucet, 2014), and of metric spaces (Peyré,
//! Cuturi and Solomon, 2016).
//!
//! Both alternate between the best plans for a support and the best support for the plans. The loss is
//! a square, so that support is a mean, and the mean square of the move to it is what the move gains.

use ot_core::internal::{allocate, side_by_side};
use ot_core::ndarray::{Array1, Array2, ArrayView2, AsArray, Axis, Ix2};
use ot_core::toolkit::{Defaults, Run};
use ot_core::{
    Configure, Cost, Error, Metric, Nonlinear, Options, Problem, Real, Result, Solution, Solver,
    Status,
};
use ot_cpu::Cpu;

use crate::methods::normalized;
use crate::shares::Shares;

const DEFAULTS: Defaults = Defaults::new("free-barycenter", &Cpu::new())
    .tolerances(1e-6, 1e-6)
    .max_iterations(1000)
    .interruptible();

/// Computes a given number of free points of equal weight that are closest, on average, to several
/// measures, over the solver `S`.
///
/// The problem is not convex. It has converged when every plan has, and no move of the support could
/// gain more than the tolerance, 1e-6 by default, of the objective under those plans.
#[derive(Clone, Debug)]
pub struct FreeBarycenters<S> {
    solver: S,
    size: usize,
    shares: Shares,
    weights: Option<Vec<Array1<f64>>>,
    start: Option<Array2<f64>>,
    options: Options,
}

/// A barycenter with a free support.
#[derive(Clone, Debug)]
pub struct FreeBarycenter {
    support: Array2<f64>,
    objective: f64,
    status: Status,
    iterations: u64,
}

impl FreeBarycenter {
    /// The points, one per row; or for metric spaces, the square matrix of their relations.
    pub fn support(&self) -> &Array2<f64> {
        &self.support
    }

    /// The mean over the measures of the cost of transport, or of the Gromov–Wasserstein loss.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// Why the iteration stopped. `Converged` means stationary.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The moves of the support.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }
}

ot_core::configurable!(FreeBarycenters<S>);

impl<S: Configure + Clone + Sync> FreeBarycenters<S> {
    /// For `size` points and equal shares. It takes over the shared settings of `solver`.
    pub fn with_solver(mut solver: S, size: usize) -> Self {
        let options = std::mem::take(solver.options_mut());
        Self { solver, size, shares: Shares::default(), weights: None, start: None, options }
    }

    /// Sets the share λₖ of each measure. They are scaled to sum to one.
    #[must_use]
    pub fn shares<'s, T: Real>(self, shares: impl AsArray<'s, T>) -> Self {
        Self { shares: Shares::new(shares.into()), ..self }
    }

    /// Sets the weights of each measure's points, in place of equal ones. Each is scaled to mass 1.
    #[must_use]
    pub fn weights<'w, T: Real>(
        self,
        weights: impl IntoIterator<Item = impl AsArray<'w, T>>,
    ) -> Self {
        Self {
            weights: Some(weights.into_iter().map(|it| it.into().mapv(T::widen)).collect()),
            ..self
        }
    }

    /// Starts from this support, in place of a sample of the measure with the largest share.
    #[must_use]
    pub fn start<'p, T: Real>(self, support: impl AsArray<'p, T, Ix2>) -> Self {
        Self { start: Some(support.into().mapv(T::widen)), ..self }
    }

    /// The barycenter of `clouds`, a point per row, under the squared Euclidean distance.
    pub fn of_clouds<'p, T: Real>(
        &self,
        clouds: impl IntoIterator<Item = impl AsArray<'p, T, Ix2>>,
    ) -> Result<FreeBarycenter>
    where
        S: Solver,
    {
        let clouds: Vec<Array2<f64>> =
            clouds.into_iter().map(|it| it.into().mapv(T::widen)).collect();
        let lens: Vec<usize> = clouds.iter().map(Array2::nrows).collect();
        let sample = |k: usize, rows: &[usize]| Ok(clouds[k].select(Axis(0), rows));
        let width = clouds.first().map_or(0, Array2::ncols);
        self.alternate((&lens, width, 1.0), sample, |solver, k, support, (a, b)| {
            let solution = solver.solve(&Problem::new(
                Cost::points(support, clouds[k].view(), Metric::SquaredEuclidean)?,
                a,
                b,
            )?)?;
            Ok((solution.plan().barycentric_map(&clouds[k])?, solution))
        })
    }

    /// The barycenter of spaces whose relations are `matrices`. `matching` states the square loss
    /// between a support and space k. The losses live in a crate that this one does not depend on.
    #[doc(hidden)]
    pub fn of_relations(
        &self,
        matrices: &[Array2<f64>],
        matching: impl Fn(ArrayView2<f64>, usize) -> Result<Problem<'static, Nonlinear<'static>>> + Sync,
    ) -> Result<FreeBarycenter>
    where
        S: Solver<Nonlinear<'static>>,
    {
        let lens: Vec<usize> = matrices.iter().map(Array2::nrows).collect();
        let sample =
            |k: usize, rows: &[usize]| Ok(matrices[k].select(Axis(0), rows).select(Axis(1), rows));
        self.alternate(
            (&lens, self.size, self.size as f64),
            sample,
            |solver, k, support, (a, b)| {
                let solution = solver.solve(&matching(support, k)?.with_weights(a, b)?)?;
                let half = solution.plan().barycentric_map(&matrices[k])?;
                Ok((solution.plan().barycentric_map(half.t())?.reversed_axes(), solution))
            },
        )
    }

    /// `transport` solves from a support to measure k, and gives the support that its plan asks for.
    /// The loss is a mean over the rows of a support, each of `width` numbers, divided by `columns`.
    fn alternate(
        &self,
        (lens, width, columns): (&[usize], usize, f64),
        sample: impl Fn(usize, &[usize]) -> Result<Array2<f64>> + Sync,
        transport: impl Fn(
            S,
            usize,
            ArrayView2<f64>,
            (&Array1<f64>, &Array1<f64>),
        ) -> Result<(Array2<f64>, Solution<'static>)>
        + Sync,
    ) -> Result<FreeBarycenter> {
        let (shares, weights) = (self.shares.checked(lens.len())?, self.checked_weights(lens)?);
        let heaviest =
            (0..lens.len()).rev().max_by(|&p, &q| shares[p].total_cmp(&shares[q])).unwrap_or(0);
        // The driver sizes its work by a cost, for which this one stands in.
        let extent = Cost::grid(&[self.size.max(lens[heaviest]).min(1 << 12)], Metric::Euclidean)?;
        Run::drive(DEFAULTS, &self.options, &extent, |run| {
            // An image for each measure, the support, its move and a square of either.
            let row_bytes = size_of::<f64>() * (width * (lens.len() + 3) + 2);
            let _supports = run.budget().reserve("the barycenter", self.size, row_bytes)?;
            let mut support = match &self.start {
                Some(start) if start.nrows() != self.size => {
                    return Err(Error::shape(format!(
                        "the start has {} points, but the size is {}",
                        start.nrows(),
                        self.size
                    )));
                }
                Some(start) => start.clone(),
                None => sample(heaviest, &quantiles(&weights[heaviest], self.size)?)?,
            };
            let own = Array1::from_elem(self.size, 1.0 / self.size as f64);
            let (mut last, mut stopped): (Vec<Solution>, _) =
                (Vec::new(), run.record(0, f64::INFINITY));
            loop {
                let options =
                    run.delegate().memory_limit(run.budget().available() / run.threads() as u64);
                let answers = side_by_side(0..lens.len(), |k| {
                    let options = last
                        .get(k)
                        .into_iter()
                        .fold(options.clone(), |it, last| it.warm_start(last));
                    transport(
                        self.solver.clone().options(options),
                        k,
                        support.view(),
                        (&own, &weights[k]),
                    )
                });
                let (mut moves, mut objective) = (Array2::<f64>::zeros(support.dim()), 0.0);
                last.clear();
                for (answer, &share) in answers.into_iter().zip(&shares) {
                    let (image, solution) = answer?;
                    moves.scaled_add(share, &(image - &support));
                    objective += share * solution.objective();
                    last.push(solution);
                }
                let mean = |squares: Array2<f64>| squares.sum() / self.size as f64 / columns;
                let (gain, rounding) =
                    (mean(moves.pow2()), (8.0 * f64::EPSILON).powi(2) * mean(support.pow2()));
                let is_still = gain <= run.tolerance() * objective + rounding;
                let short =
                    last.iter().map(Solution::status).find(|&status| status != Status::Converged);
                let is_cut = matches!(short, Some(Status::Cancelled | Status::TimeLimit));
                let mut status = if is_still {
                    Some(short.unwrap_or(Status::Converged))
                } else {
                    stopped.or(short.filter(|_| is_cut))
                };
                if status.is_none() {
                    stopped = run.record(1, gain / objective);
                    status = run.is_stopped().then_some(stopped.unwrap_or(Status::TimeLimit));
                }
                if let Some(status) = status {
                    let iterations = run.iterations();
                    return Ok(FreeBarycenter { support, objective, status, iterations });
                }
                support += &moves;
            }
        })
    }

    fn checked_weights(&self, lens: &[usize]) -> Result<Vec<Array1<f64>>> {
        if !(1..1 << 31).contains(&self.size) {
            return Err(Error::parameter(
                "the size of the barycenter",
                self.size,
                "from 1 to 2³¹ − 1",
            ));
        } else if let Some(k) = lens.iter().position(|&len| len == 0) {
            return Err(Error::input(format!("measure {k} has no points")));
        }
        let weights = self
            .weights
            .clone()
            .unwrap_or_else(|| lens.iter().map(|&len| Array1::ones(len)).collect());
        if !weights.iter().map(Array1::len).eq(lens.iter().copied()) {
            let found: Vec<usize> = weights.iter().map(Array1::len).collect();
            return Err(Error::shape(format!(
                "the measures have {lens:?} points, but {found:?} weights"
            )));
        }
        Ok(weights.iter().map(normalized).collect())
    }
}

/// The points at `count` evenly spaced shares of the mass.
fn quantiles(weights: &Array1<f64>, count: usize) -> Result<Vec<usize>> {
    let (mut points, mut mass) = (allocate("the support", count)?, 0.0);
    for (k, weight) in weights.iter().enumerate() {
        mass += weight;
        points.resize(((mass * count as f64).round() as usize).clamp(points.len(), count), k);
    }
    points.resize(count, weights.len() - 1);
    Ok(points)
}
