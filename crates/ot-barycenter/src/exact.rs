//! Barycenters on a fixed support with no entropic term.
//!
//! Entropic barycenters approach one as ε falls, and much faster than ε does. Exact solves give the
//! cost of each. Its potentials fₖ, with their c-transforms gₖ, bound the cost of any weights from
//! below by Σ λₖ ⟨aₖ, fₖ⟩ + minⱼ Σ λₖ gₖⱼ.

use ot_core::internal::{dot, side_by_side, unless_stopped};
use ot_core::ndarray::{Array1, ArrayView2, AsArray, Ix2, aview1};
use ot_core::sweep::Sweeps;
use ot_core::toolkit::{Defaults, Run};
use ot_core::{
    Configure, Cost, Error, Options, Precision, Problem, Real, Result, Solution, Solver, Status,
};
use ot_cpu::Cpu;

use crate::Barycenter;
use crate::methods::{MOST_PAIRS, Task, normalized, pose};
use crate::newton::Newton;
use crate::shares::Shares;

const DEFAULTS: Defaults = Defaults::new("exact-barycenter", &Cpu::new())
    .tolerances(1e-6, 1e-6)
    .max_iterations(100_000)
    .interruptible();

/// Computes the weights on a fixed support with the least mean cost of exact transport from several
/// measures, over the exact solver `S`.
///
/// The tolerance, 1e-6 by default, bounds the relative gap between the
/// [objective](Barycenter::objective) and its [lower bound](Barycenter::lower_bound). Where many
/// weights are optimal, as is usual on a grid, it tends to the smoothest.
#[derive(Clone, Debug)]
pub struct ExactBarycenters<S> {
    solver: S,
    shares: Shares,
    options: Options,
}

ot_core::configurable!(ExactBarycenters<S>);

impl<S: Solver + Configure + Clone> ExactBarycenters<S> {
    /// With equal shares. It takes over the shared settings of `solver`.
    pub fn with_solver(mut solver: S) -> Self {
        Self { options: std::mem::take(solver.options_mut()), shares: Shares::default(), solver }
    }

    /// Sets the share λₖ of each measure. They are scaled to sum to one.
    #[must_use]
    pub fn shares<'s, T: Real>(self, shares: impl AsArray<'s, T>) -> Self {
        Self { shares: Shares::new(shares.into()), ..self }
    }

    /// The barycenter of the rows of `measures`, each of which is scaled to mass 1. They weigh the
    /// sources of `cost`, and the barycenter its targets.
    pub fn compute<'m, T: Real>(
        &self,
        cost: &Cost,
        measures: impl AsArray<'m, T, Ix2>,
    ) -> Result<Barycenter> {
        let measures: ArrayView2<T> = measures.into();
        let (shares, cost) = (
            self.shares.checked(measures.nrows())?,
            &cost.clone().with_precision(Precision::Double),
        );
        if cost.may_forbid() {
            return Err(Error::unsupported("a barycenter needs every pair to be allowed"));
        }
        let measures: Vec<_> =
            measures.outer_iter().map(|row| normalized(&row.mapv(T::widen))).collect();
        Run::drive(DEFAULTS, &self.options, cost, |run| {
            let (first, sweeps) = (pose(cost, &measures[0], 1.0)?, run.load(cost)?);
            let scale = first.scale(&*run.load_lazily(first.cost())?)?;
            let problems =
                measures.iter().map(|a| pose(cost, a, 3e-3 * scale)).collect::<Result<Vec<_>>>()?;
            let task = Task { cost, measures: &measures, problems: &problems, shares: &shares };
            let (step, start) = task.project(run, &problems, 1e-3, 300)?;
            let mut bounds =
                Bounds::new(&task, &*sweeps, self.solver.clone().options(run.delegate()), scale);
            let (tolerance, rough) = (run.tolerance(), start.weights.clone());
            let mut stopped = run.record(0, f64::INFINITY);
            if stopped.is_none()
                && problems.iter().all(|it| it.a().len() * it.b().len() <= MOST_PAIRS)
            {
                let path = (1e-11 * scale, (1e-4 * tolerance).clamp(1e-13, 1e-7));
                let outcome = task.dual(run, &step).and_then(|dual| {
                    Newton::follow(dual, path, run, start, |b, f| {
                        bounds.is_closed_by(b, f, tolerance)
                    })
                });
                stopped = unless_stopped(outcome)?.unwrap_or_else(Some);
            }
            if !bounds.is_closed(tolerance) {
                let latest = bounds.latest.take().unwrap_or(rough);
                bounds.offer_weights(&latest)?;
            }
            let status = if bounds.is_closed(tolerance) {
                Status::Converged
            } else {
                stopped.unwrap_or(Status::Stalled)
            };
            let Bounds { weights, upper, lower, .. } = bounds;
            let (objective, lower_bound) =
                (Some(upper), lower.is_finite().then_some(lower.min(upper)));
            Ok(Barycenter {
                weights,
                status,
                marginal_error: 0.0,
                iterations: run.iterations(),
                objective,
                lower_bound,
            })
        })
    }
}

/// The best weights and the best lower bound so far.
struct Bounds<'b, S> {
    task: &'b Task<'b>,
    sweeps: &'b dyn Sweeps,
    solver: S,
    /// The size of the costs.
    scale: f64,
    weights: Array1<f64>,
    upper: f64,
    lower: f64,
    /// The last weights, unless their cost has been measured.
    latest: Option<Array1<f64>>,
    solutions: Vec<Solution<'b>>,
}

impl<'b, S: Solver + Configure + Clone> Bounds<'b, S> {
    fn new(task: &'b Task<'b>, sweeps: &'b dyn Sweeps, solver: S, scale: f64) -> Self {
        // No distance is negative.
        let lower = if task.cost.power().is_some() { 0.0 } else { f64::NEG_INFINITY };
        let weights = Array1::zeros(0);
        Self {
            task,
            sweeps,
            solver,
            scale,
            weights,
            upper: f64::INFINITY,
            lower,
            latest: None,
            solutions: Vec::new(),
        }
    }

    fn is_closed(&self, tolerance: f64) -> bool {
        self.upper.is_finite() && self.upper - self.lower <= tolerance * self.upper.abs()
    }

    /// Takes in one stage. Its weights are measured only once the lower bound has all but stopped.
    fn is_closed_by(&mut self, b: &Array1<f64>, f: &Array1<f64>, tolerance: f64) -> Result<bool> {
        let (before, bound) = (self.lower, self.bound(f)?);
        (self.lower, self.latest) = (before.max(bound), Some(b.clone()));
        if (bound - before).abs() <= 10.0 * tolerance * bound.abs() + 1e-9 * self.scale {
            self.latest = None;
            self.offer_weights(b)?;
        }
        // Only a measure itself has no cost at all, which rounding would hide.
        let twin =
            self.task.measures.iter().find(|a| a.len() == b.len() && (*a - b).abs().sum() < 1e-6);
        if let Some(twin) = twin.filter(|_| !self.is_closed(tolerance)) {
            self.offer_weights(twin)?;
        }
        Ok(self.is_closed(tolerance))
    }

    /// The bound of the potentials `f` of all points with mass, of all measures with a share.
    fn bound(&self, f: &Array1<f64>) -> Result<f64> {
        let (mut f, mut level) = (f.iter(), Array1::zeros(self.task.cost.shape().1));
        let (mut value, mut size) = (0.0, 0.0);
        for (a, &share) in self.task.measures.iter().zip(self.task.shares).filter(|it| *it.1 > 0.0)
        {
            let own: Vec<f64> = a
                .iter()
                .map(|&a| if a > 0.0 { f.next().copied().unwrap_or(0.0) } else { 0.0 })
                .collect();
            let present =
                own.iter().zip(a).map(|(&f, &a)| if a > 0.0 { f } else { f64::NEG_INFINITY });
            level.scaled_add(
                share,
                &aview1(&self.sweeps.column_minima(&present.collect::<Vec<_>>())?),
            );
            value += share * dot(&a.to_vec(), &own);
            size += share * a.dot(&aview1(&own).abs());
        }
        Ok(value + level.fold(f64::INFINITY, |least, &it| least.min(it))
            - 16.0 * f64::EPSILON * size)
    }

    fn offer_weights(&mut self, b: &Array1<f64>) -> Result<()> {
        // What entropy has left on points that no plan wants would only slow the solves.
        let least = if self.task.measures.contains(b) { 0.0 } else { 1e-13 * b.sum() };
        let b = normalized(&b.mapv(|weight| if weight > least { weight } else { 0.0 }));
        let solutions = side_by_side(self.task.measures.iter().enumerate(), |(k, a)| {
            let solver = self
                .solutions
                .get(k)
                .into_iter()
                .fold(self.solver.clone(), |it, last| it.warm_start(last));
            solver.solve(&Problem::new(self.task.cost.clone(), a, &b)?)
        });
        self.solutions = solutions.into_iter().collect::<Result<_>>()?;
        let cost =
            self.solutions.iter().zip(self.task.shares).map(|(it, share)| share * it.cost()).sum();
        if cost < self.upper {
            (self.upper, self.weights) = (cost, b);
        }
        Ok(())
    }
}
