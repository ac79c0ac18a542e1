//! Generalised conditional gradient, for a composite problem.
//!
//! A step linearises only the smooth part, solves the convex problem that is left, and moves towards
//! its plan. With an entropic term, a full step is the mirror descent of Peyré, Cuturi and Solomon.

use ot_core::internal::{
    CompositeCheck, Iterate, Marginals, Tangent, uninterrupted, unless_out_of_memory,
    unless_stopped,
};
use ot_core::ndarray::{Array2, aview1};
use ot_core::sweep::{Entries, Update};
use ot_core::toolkit::Run;
use ot_core::{
    Composite, Configure, Cost, Error, Options, Precision, Problem, Result, Solution, Status,
};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::line_search;

const MOST_STEPS: u64 = 10_000;
/// After so many steps that each gain under the tolerance, a proof is far off.
const IDLE_STEPS: u64 = 30;
/// From this many pairs, the first steps are worth taking in `f32`.
const LARGE: usize = 1 << 16;

/// Solves any tangent but one that is solved already.
pub type TangentSolver<'s> = &'s (dyn Fn(&Tangent, Options) -> Result<Solution<'static>> + Sync);

/// Whether the first steps on a problem are worth taking roughly.
pub fn has_rough_steps(run: &Run, problem: &Problem<Composite>) -> bool {
    let ((m, n), is_cold) = (problem.cost().shape(), run.warm_start().is_none());
    is_cold && !run.has_iteration_limit() && m.saturating_mul(n) >= LARGE && problem.terms().0 > 0.0
}

/// Solves `problem` to a stationary plan. The rough steps, if it has them, go from `start`.
pub fn generalized(
    run: &mut Run,
    problem: &Problem<Composite>,
    solve: TangentSolver,
    start: Option<&Cost>,
) -> Result<Solution<'static>> {
    let (smooth, (m, n)) = (problem.smooth(), problem.cost().shape());
    let mut stopped = run.record(0, f64::INFINITY);
    let rough = match stopped.is_none() && has_rough_steps(run, problem) {
        true => match unless_stopped(unless_out_of_memory(roughly(run, problem, solve, start))) {
            // A loss may leave the range of `f32`.
            Err(Error::Loss { .. } | Error::Cost { .. }) => None,
            outcome => outcome?.unwrap_or(None),
        },
        false => None,
    };
    let workspace = run.backend().workspace((m, n), Precision::Double, run.budget())?;
    let mut descent = uninterrupted(|| {
        Descent::new(problem, CompositeCheck::new(problem, &smooth, &*workspace)?, solve)
    })?;
    let (plan, tangent) = rough.unzip();
    descent.tangent = tangent.flatten();
    uninterrupted(|| descent.start(run, plan.map(Cost::owned).transpose()?.as_ref()))?;
    stopped = stopped.or(run.record(0, f64::INFINITY));
    if stopped.is_none() {
        stopped = unless_stopped(descent.iterate(run, run.tolerance()))?.unwrap_or_else(Some);
    }
    let Descent { check, at, residual, tangent, .. } = descent;
    uninterrupted(|| check.finish(run, &at, residual.zip(tangent), stopped))
}

/// A plan, and the solution of the last tangent.
type Handover = (Array2<f64>, Option<Solution<'static>>);

/// Descends in `f32`, and on a sketch of the loss if it has one.
fn roughly(
    run: &mut Run,
    problem: &Problem<Composite>,
    solve: TangentSolver,
    start: Option<&Cost>,
) -> Result<Handover> {
    const ROUGH: f64 = 1e-4;
    let (problem, smooth) = (problem.in_single(), problem.smooth());
    let workspace =
        run.backend().workspace(problem.cost().shape(), Precision::Single, run.budget())?;
    let mut descent =
        Descent::new(&problem, CompositeCheck::new(&problem, &smooth, &*workspace)?, solve)?;
    descent.check.objective.set_rough(true)?;
    descent.is_rough = true;
    descent.start(run, start)?;
    descent.iterate(run, ROUGH.max(run.tolerance()))?;
    Ok((workspace.read(&descent.at.plan)?.into_owned(), descent.tangent))
}

pub(crate) struct Descent<'w> {
    pub(crate) problem: &'w Problem<'w, Composite<'w>>,
    pub(crate) check: CompositeCheck<'w>,
    solve: TangentSolver<'w>,
    pub(crate) at: Iterate,
    pub(crate) next: Iterate,
    /// The solution of the last tangent, and the residual if that was the tangent at `at`.
    tangent: Option<Solution<'static>>,
    residual: Option<f64>,
    /// Whether `at` is the product of the weights, which symmetry can make stationary.
    is_product: bool,
    is_rough: bool,
}

impl<'w> Descent<'w> {
    fn new(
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
    fn start(&mut self, run: &Run, rough: Option<&Cost>) -> Result<()> {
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

    fn iterate(&mut self, run: &mut Run, tolerance: f64) -> Result<Option<Status>> {
        let (epsilon, is_quadratic) = (
            self.problem.terms().0 / self.check.objective.unit(),
            self.problem.smooth().loss().is_quadratic(),
        );
        let (mut last, mut idle_steps, mut least_steps) =
            (if self.tangent.is_some() { 1e-3 } else { 1.0_f64 }, 0, 0);
        let mut is_near = true;
        for steps in 0..MOST_STEPS {
            // Each tangent is solved only as closely as the gap calls for.
            let accuracy =
                (0.03 * last).min(1e-3).max(tolerance / if self.is_rough { 1.0 } else { 4.0 });
            let (tangent, model) = self.check.tangent(run, &self.at)?;
            let warm = self.tangent.iter().filter(|_| is_near);
            let options = warm.fold(run.delegate(), |options, last| options.warm_start(last));
            let solution = match tangent {
                Tangent::Solved(solution) => solution,
                Tangent::Exact(_) | Tangent::Partial(_) => (self.solve)(&tangent, options)?,
                _ => (self.solve)(&tangent, options.tolerance(accuracy))?,
            };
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
            if let Some(stopped) = run.record(1, residual) {
                return Ok(Some(stopped));
            }
        }
        Ok(Some(Status::IterationLimit))
    }
}
