//! Entropic barycenters on a fixed support.

use ot_core::ndarray::{Array1, ArrayView2, AsArray, Ix2};
use ot_core::sweep::Layout;
use ot_core::toolkit::{Defaults, Run};
use ot_core::{Cost, Error, Options, Real, Result, Status};
use ot_cpu::Cpu;

use crate::methods::{Task, pose};
use crate::shares::Shares;

const DEFAULTS: Defaults = Defaults::new("barycenter", &Cpu::new())
    .tolerances(1e-6, 1e-4)
    .max_iterations(100_000)
    .interruptible();

/// Computes the weights b on a fixed support that are closest, on average, to several measures.
///
/// They minimise Σ λₖ (⟨C, Pₖ⟩ + ε Σ Pₖ log Pₖ), as POT's `barycenter` does, which blurs them by
/// about √ε. [`debiased`](Self::debiased) ones are not blurred. The tolerance, 1e-6 by default or
/// 1e-4 in `f32`, bounds the mean L1 distance between b and the column sums of the plans.
///
/// For a debiased barycenter it also bounds an estimate, not a proof, of the L1 distance from b to
/// the minimiser. The status is [`Stalled`](Status::Stalled) if rounding hides b to that accuracy,
/// as it can once √ε is about three times the spacing of the support, or if the support is too
/// large for the estimate.
#[derive(Clone, Debug)]
pub struct Barycenters {
    epsilon: f64,
    shares: Shares,
    is_debiased: bool,
    options: Options,
}

/// A barycenter, and how well it is known.
#[derive(Clone, Debug)]
pub struct Barycenter {
    pub(crate) weights: Array1<f64>,
    pub(crate) status: Status,
    pub(crate) marginal_error: f64,
    pub(crate) iterations: u64,
    pub(crate) objective: Option<f64>,
    pub(crate) lower_bound: Option<f64>,
}

impl Barycenter {
    /// The weight of each point of the support. They sum to one.
    pub fn weights(&self) -> &Array1<f64> {
        &self.weights
    }

    /// Why the iteration stopped.
    pub fn status(&self) -> Status {
        self.status
    }

    /// Whether the answer meets the tolerance.
    pub fn is_converged(&self) -> bool {
        self.status() == Status::Converged
    }

    /// The mean L1 distance between the weights and the column sums of the plans, or 2 if the solve
    /// ended before that was measured.
    pub fn marginal_error(&self) -> f64 {
        self.marginal_error
    }

    /// For an exact barycenter, the mean cost of transport from the measures to it.
    pub fn objective(&self) -> Option<f64> {
        self.objective
    }

    /// For an exact barycenter, a proven lower bound on that cost for any weights.
    pub fn lower_bound(&self) -> Option<f64> {
        self.lower_bound
    }

    /// The iterations that were run.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }
}

ot_core::configurable!(Barycenters);

impl Barycenters {
    /// With the entropic weight `epsilon`, in units of cost, and equal shares.
    pub fn new(epsilon: f64) -> Self {
        Self { epsilon, shares: Shares::default(), is_debiased: false, options: Options::default() }
    }

    /// Sets the share λₖ of each measure. They are scaled to sum to one.
    #[must_use]
    pub fn shares<'s, T: Real>(self, shares: impl AsArray<'s, T>) -> Self {
        Self { shares: Shares::new(shares.into()), ..self }
    }

    /// Whether to minimise the mean Sinkhorn divergence instead. The
    /// cost must then be a grid, or from one cloud to itself.
    #[must_use]
    pub fn debiased(self, is_debiased: bool) -> Self {
        Self { is_debiased, ..self }
    }

    /// The barycenter of the rows of `measures`, each of which is scaled to mass 1. They weigh the
    /// sources of `cost`, and the barycenter its targets.
    pub fn compute<'m, T: Real>(
        &self,
        cost: &Cost,
        measures: impl AsArray<'m, T, Ix2>,
    ) -> Result<Barycenter> {
        let measures: ArrayView2<T> = measures.into();
        let (shares, n) = (self.shares.checked(measures.nrows())?, cost.shape().1);
        let mut measures: Vec<_> =
            measures.rows().into_iter().map(|row| row.mapv(T::widen)).collect();
        if cost.may_forbid() {
            return Err(Error::unsupported("a barycenter needs every pair to be allowed"));
        }
        if self.is_debiased {
            if !matches!(cost.layout(), Layout::Points(points) if points.sources() == points.targets())
            {
                return Err(Error::unsupported(
                    "a debiased barycenter needs a grid, or a cost from one cloud to itself",
                ));
            }
            measures.push(Array1::ones(n));
        }
        let pose = |a| pose(cost, a, self.epsilon);
        Run::drive(DEFAULTS, &self.options, cost, |run| {
            let problems = measures.iter().map(pose).collect::<Result<Vec<_>>>()?;
            let task = Task { cost, measures: &measures, problems: &problems, shares: &shares };
            let last = task.solve(run)?;
            if !last.error.is_finite() {
                return Err(Error::parameter(
                    "the entropic weight ε",
                    self.epsilon,
                    "large enough that cost / ε does not overflow",
                ));
            }
            Ok(Barycenter {
                weights: last.weights,
                status: last.status,
                marginal_error: last.error,
                iterations: run.iterations(),
                objective: None,
                lower_bound: None,
            })
        })
    }
}
