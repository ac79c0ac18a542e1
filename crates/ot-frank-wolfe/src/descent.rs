//! The steps of generalised conditional gradient.
//!
//! A step linearises only the smooth part, solves the convex problem that is left, and moves towards
//! its plan. With an entropic term, a full step is the mirror descent of Peyré, Cuturi and Solomon.

use ot_core::internal::{CompositeCheck, Iterate, Marginals, Tangent};
use ot_core::ndarray::aview1;
use ot_core::sweep::{Entries, Update};
use ot_core::toolkit::Run;
use ot_core::{Composite, Configure, Cost, Options, Problem, Result, Solution, Status};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::line_search;

const MOST_STEPS: u64 = 10_000;
/// After so many steps that each gain under the tolerance, a proof is far off.
const IDLE_STEPS: u64 = 30;
/// A descent that is not over after so many steps is creeping along a valley.
const PLAIN_STEPS: u64 = 8;

/// Solves any tangent but one that is solved already.
pub type TangentSolver<'s> = &'s (dyn Fn(&Tangent, Options) -> Result<Solution<'static>> + Sync);

pub(crate) struct Descent<'w> {
    pub(crate) problem: &'w Problem<'w, Composite<'w>>,
    pub(crate) check: CompositeCheck<'w>,
    solve: TangentSolver<'w>,
    pub(crate) at: Iterate,
    pub(crate) next: Iterate,
    /// The solution of the last tangent, and the residual if that was the tangent at `at`.
    pub(crate) tangent: Option<Solution<'static>>,
    pub(crate) residual: Option<f64>,
    /// Whether `at` is the product of the weights, which symmetry can make stationary.
    is_product: bool,
    pub(crate) is_rough: bool,
}

impl<'w> Descent<'w> {
    pub(crate) fn new(
        problem: &'w Problem<Composite>,
        check: CompositeCheck<'w>,
        solve: TangentSolver<'w>,
    ) -> Result<Self> {
        let (at, next) = (check.iterate()?, check.iterate()?);
        Ok(Self {
            problem,
            check,
            solve,
            at,
            next,
            tangent: None,
            residual: None,
            is_product: false,
            is_rough: false,
        })
    }

    /// Starts from a rough plan, or the user's, or else the product of the weights.
    pub(crate) fn start(&mut self, run: &Run, rough: Option<&Cost>) -> Result<()> {
        let (workspace, (a, b)) = (
            self.check.objective.workspace(),
            (self.problem.source_weights(), self.problem.target_weights()),
        );
        let masses = [a, b].map(|weights| aview1(weights).sum());
        let mass = match self.problem.terms().2 {
            Marginals::Partial(mass, _) => mass,
            Marginals::Penalized([_, f64::INFINITY]) => masses[1],
            Marginals::Penalized([rho, _]) if rho.is_finite() => {
                masses[0].sqrt() * masses[1].sqrt()
            }
            _ => masses[0],
        };
        let warm = run.warm_start().and_then(|start| start.entries());
        if let Some(plan) = rough {
            workspace.apply(&Entries::Cost(plan), &mut self.at.plan, Update::set(1.0))?;
        } else if let Some(plan) = warm.filter(|plan| !plan.is_empty()) {
            workspace.apply(&Entries::Sparse(plan), &mut self.at.plan, Update::set(1.0))?;
        } else {
            workspace.apply(
                &Entries::Outer(a, b),
                &mut self.at.plan,
                Update::set(mass / masses[0] / masses[1]),
            )?;
            self.is_product = true;
        }
        self.check.evaluate(&mut self.at)
    }

    /// The objective, less what the errors in the plan's marginals add to it.
    pub(crate) fn value(&self) -> f64 {
        let slack = self.tangent.as_ref().map_or(0.0, |it| self.check.slack(&self.at, it));
        self.check.value(&self.at) - slack
    }

    /// Leaves the product of the weights by a random tilt.
    fn tilt(&mut self, seed: u64) -> Result<()> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let [u, v] = self.at.sums.each_ref().map(|sums| {
            let noise: Vec<f64> = sums.iter().map(|_| random.random::<f64>()).collect();
            let mean = aview1(sums).dot(&aview1(&noise)) / aview1(sums).sum();
            sums.iter().zip(noise).map(|(sum, noise)| sum * (noise - mean)).collect::<Vec<_>>()
        });
        let update = Update::add(self.at.mass().recip());
        self.check.objective.workspace().apply(
            &Entries::Outer(&u, &v),
            &mut self.at.plan,
            update,
        )?;
        self.check.evaluate(&mut self.at)
    }

    pub(crate) fn iterate(&mut self, run: &mut Run, tolerance: f64) -> Result<Option<Status>> {
        let (epsilon, is_quadratic) = (
            self.problem.terms().0 / self.check.objective.unit(),
            self.problem.smooth().loss().is_quadratic(),
        );
        let (mut last, mut idle_steps) = (if self.tangent.is_some() { 1e-3 } else { 1.0_f64 }, 0);
        // The first soft plans are near a saddle, which would meet a loose tolerance.
        let mut least_steps = if self.is_product && epsilon > 0.0 { 4 } else { 0 };
        let (mut is_near, may_coast) = (true, is_quadratic && !self.problem.cost().may_forbid());
        for steps in 0..MOST_STEPS {
            // Each tangent is solved only as closely as the gap calls for.
            let accuracy =
                (0.03 * last).min(1e-3).max(tolerance / if self.is_rough { 1.0 } else { 4.0 });
            let (tangent, model) = self.check.tangent(run, &self.at, &self.at.gradient)?;
            let solution = self.solve_tangent(run, tangent, accuracy, is_near)?;
            if matches!(solution.status(), Status::Cancelled | Status::TimeLimit) {
                return Ok(Some(solution.status()));
            }
            let gap = self.check.gap(&self.at, model, &solution);
            let residual = self.check.residual(&self.at, gap)?;
            (self.residual, self.tangent, last) =
                (Some(residual), Some(solution.clone()), residual);
            // Over ε, the gap is the divergence between this plan and the next.
            is_near = epsilon == 0.0 || gap < 10.0 * epsilon * self.at.mass();
            if std::mem::take(&mut self.is_product)
                && residual > 0.0
                && residual <= tolerance.max(1e-9)
            {
                (self.residual, least_steps) = (None, 4);
                self.tilt(run.seed())?;
                continue;
            }
            let is_done = if self.is_rough {
                residual <= tolerance
            } else {
                self.check.proves(&self.at, residual, tolerance)
            };
            let is_content = !run.has_chosen_tolerance() && residual <= tolerance.sqrt();
            if is_done && steps >= least_steps {
                return Ok(None);
            } else if idle_steps > if self.is_rough { 3 } else { IDLE_STEPS }
                && (is_content || self.is_rough)
            {
                return Ok(Some(Status::Completed));
            }
            let Some(gain) = line_search::step(self, &solution, is_quadratic)? else {
                if accuracy > tolerance && residual > tolerance && !self.is_rough {
                    last = 0.0;
                    continue;
                }
                return Ok(is_content.then_some(Status::Completed));
            };
            idle_steps += u64::from(gain <= tolerance * self.check.value(&self.at).abs());
            self.residual = None;
            let mut stopped = run.record(1, residual);
            if stopped.is_none() && may_coast && steps >= PLAIN_STEPS && residual > 4.0 * tolerance
            {
                stopped = self.coast(run, accuracy, tolerance)?;
            }
            if stopped.is_some() {
                return Ok(stopped);
            }
        }
        Ok(Some(Status::IterationLimit))
    }

    /// Takes steps with Nesterov's momentum for as long as they gain. The gradient is linear in the
    /// plan, so that of the point ahead comes from the last two.
    fn coast(&mut self, run: &mut Run, accuracy: f64, tolerance: f64) -> Result<Option<Status>> {
        for steps in 2..MOST_STEPS {
            let (workspace, momentum) =
                (self.check.objective.workspace(), steps as f64 / (steps + 2) as f64);
            let ahead = &mut self.check.spare;
            workspace.apply(
                &Entries::Copy(&self.at.gradient),
                ahead,
                Update::set(1.0 + momentum),
            )?;
            workspace.apply(&Entries::Copy(&self.next.gradient), ahead, Update::add(-momentum))?;
            let tangent = self.check.tangent(run, &self.at, &self.check.spare)?.0;
            let solution = self.solve_tangent(run, tangent, accuracy, true)?;
            if matches!(solution.status(), Status::Cancelled | Status::TimeLimit) {
                return Ok(Some(solution.status()));
            }
            let gain = line_search::step(self, &solution, true)?.unwrap_or(0.0)
                / self.check.value(&self.at).abs();
            self.tangent = Some(solution);
            let stopped = run.record(1, gain.max(tolerance));
            if stopped.is_some() || gain.partial_cmp(&tolerance).is_none_or(|order| order.is_le()) {
                return Ok(stopped);
            }
        }
        Ok(None)
    }

    /// Solves a tangent to this `accuracy`, from the last one's solution if that `is_near`.
    fn solve_tangent(
        &self,
        run: &Run,
        tangent: Tangent,
        accuracy: f64,
        is_near: bool,
    ) -> Result<Solution<'static>> {
        let warm = self.tangent.iter().filter(|_| is_near);
        let options = warm.fold(run.delegate(), |options, last| options.warm_start(last));
        match tangent {
            Tangent::Solved(solution) => Ok(solution),
            Tangent::Exact(_) | Tangent::Partial(_) => (self.solve)(&tangent, options),
            _ => (self.solve)(&tangent, options.tolerance(accuracy)),
        }
    }
}
