//! The solver's settings, and its loop over starts.

use ot_core::internal::{Objective, estimate_nonlinear, unless_stopped};
use ot_core::toolkit::{Defaults, Examiner, Run};
use ot_core::{Error, Nonlinear, Options, Precision, Problem, Result, Solution, Solver, Status};
use ot_cpu::Cpu;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use crate::incumbent::Incumbent;
use crate::method::Method;
use crate::outer_loop::descend;
use crate::start::Start;
use crate::step::Rule;

const DEFAULTS: Defaults =
    Defaults::new("atos", &Cpu::new()).tolerances(1e-6, 1e-4).interruptible();

/// Three-operator splitting with stale gradients, for any smooth [`Loss`](ot_core::Loss).
///
/// An iteration is one gradient and the plan steps that use it. The plan returned is always
/// feasible. It is [`Status::Converged`] if it is proven stationary: no move can gain, to first
/// order, more than the tolerance (1e-6, or 1e-4 in `f32`) times the objective. For a convex loss
/// that bounds the distance to the optimum.
///
/// ATOS finds a good basin fast and then creeps. Unless a tolerance or a step is set, it stops
/// there as [`Status::Completed`], with a plan that is still a little soft, or as
/// [`Status::Stalled`] if the loss is convex. A small problem gets a moment longer, in which it
/// usually converges.
///
/// A warm start needs a plan: see [`WarmStart::from_plan`](ot_core::WarmStart::from_plan).
#[derive(Clone, Debug, Default)]
pub struct Atos {
    options: Options,
    method: Method,
    restarts: usize,
    first_start: usize,
}

impl Atos {
    /// The solver that needs no tuning. Its step and its reuse of gradients adapt as it runs.
    pub fn new() -> Self {
        Self::default()
    }

    /// Algorithm 1 as in the paper's experiments: each gradient serves `tau` plan steps of the
    /// [size that `scale` gives](Self::scaled_step), starting from a bᵀ.
    pub fn paper(tau: usize, scale: f64) -> Self {
        Self::new().stale(tau).scaled_step(scale)
    }

    /// Takes a new gradient for each plan step.
    #[must_use]
    pub fn synchronous(self) -> Self {
        self.stale(1)
    }

    /// Uses each gradient for `tau` plan steps, from 1 to 65,536.
    #[must_use]
    pub fn stale(self, tau: usize) -> Self {
        Self { method: Method { reuse: Some(tau), is_parallel: false, ..self.method }, ..self }
    }

    /// Computes each gradient while `tau` plan steps run on the one before. It takes two more
    /// m × n arrays.
    #[must_use]
    pub fn parallel(self, tau: usize) -> Self {
        Self { method: Method { reuse: Some(tau), is_parallel: true, ..self.method }, ..self }
    }

    /// Fixes the step at ρ = `scale` / ((m + n) (1 + ‖∇ℓ(γ₀)‖∞)), as the paper's experiments do.
    /// The scale must be tuned to the data and its units: too large a one collapses the plan.
    #[must_use]
    pub fn scaled_step(self, scale: f64) -> Self {
        Self { method: Method { rule: Rule::Scaled(scale), ..self.method }, ..self }
    }

    /// Fixes the step at 1 / (L (delay + 1)²), half the bound under which Theorem 1 proves
    /// convergence for a convex loss. L is the loss's own figure, or else an estimate.
    #[must_use]
    pub fn convex_step(self) -> Self {
        Self { method: Method { rule: Rule::Convex, ..self.method }, ..self }
    }

    /// Fixes the step by equation 10, for which Theorem 3 holds without convexity. It shrinks with
    /// the iteration limit, and is far too small for practical use.
    #[must_use]
    pub fn non_convex_step(self) -> Self {
        Self { method: Method { rule: Rule::NonConvex, ..self.method }, ..self }
    }

    /// Also runs from this many random plans, drawn from the seed, and keeps the best answer. The
    /// limits cover all runs together.
    #[must_use]
    pub fn restarts(self, restarts: usize) -> Self {
        Self { restarts, ..self }
    }

    /// Numbers the starts from `first_start`, so that several solvers can share them out. Only start
    /// zero is the usual one.
    #[doc(hidden)]
    #[must_use]
    pub fn first_start(self, first_start: usize) -> Self {
        Self { first_start, ..self }
    }

    /// Whether to stop as soon as progress creeps, whatever the tolerance and however small the
    /// problem. That suits a plan that another solver will finish.
    #[must_use]
    pub fn stop_early(self, stops_early: bool) -> Self {
        Self { method: Method { stops_early, ..self.method }, ..self }
    }

    fn check(&self) -> Result<()> {
        if let Some(tau) = self.method.reuse.filter(|tau| !(1..=1 << 16).contains(tau)) {
            return Err(Error::parameter("the reuse τ of a gradient", tau, "from 1 to 65536"));
        }
        match self.method.rule {
            Rule::Scaled(scale) => Error::check_positive("the step's scale", scale).map(drop),
            _ => Ok(()),
        }
    }

    /// The most gradients by default: the paper's number for its step, and else as many as make
    /// about half a million plan steps.
    fn usual_limit(&self) -> u64 {
        let for_one_start = match self.method.rule {
            Rule::Scaled(_) => 2000,
            _ => (1 << 19) / self.method.reuse.unwrap_or(128) as u64,
        };
        for_one_start.saturating_mul((self.restarts as u64).saturating_add(1))
    }

    fn run(&self, run: &mut Run, problem: &Problem<Nonlinear>) -> Result<Solution<'static>> {
        let (shape, precision) = (problem.cost().shape(), problem.cost().precision());
        let workspace = |precision| run.backend().workspace(shape, precision, run.budget());
        let double = workspace(Precision::Double)?;
        let single = (precision != Precision::Double).then(|| workspace(precision)).transpose()?;
        let mut incumbent = Incumbent::new(Examiner::new(problem, &*double)?, problem);
        let mut objective =
            single.as_deref().map(|single| Objective::new(problem, single)).transpose()?;

        let stopped = self.search(run, &mut incumbent, objective.as_mut());
        let stopped = unless_stopped(stopped)?.unwrap_or_else(Some);
        drop(objective);
        let is_short = run.has_chosen_tolerance() || problem.loss().is_convex();
        incumbent.finish(
            run,
            stopped.unwrap_or(if is_short { Status::Stalled } else { Status::Completed }),
        )
    }

    /// Descends from each start. Returns the limit that cut this short, if one did.
    fn search<'w>(
        &self,
        run: &mut Run,
        incumbent: &mut Incumbent<'w>,
        mut single: Option<&mut Objective<'w>>,
    ) -> Result<Option<Status>> {
        let problem = incumbent.problem();
        let mut random = Xoshiro256PlusPlus::seed_from_u64(
            run.seed() ^ (self.first_start as u64).rotate_right(16),
        );
        let mut start = Start::first(&self.method, run, incumbent, &mut random)?;
        if let Some(restart) = self.first_start.checked_sub(1) {
            start = Start::random(problem, restart, &mut random);
        }
        let mut stopped = None;
        for restart in self.first_start..=self.first_start.saturating_add(self.restarts) {
            if stopped.is_some() || incumbent.is_optimal(run) {
                break;
            }
            stopped = descend(&self.method, run, (incumbent, single.as_deref_mut()), &start)?;
            start = Start::random(problem, restart, &mut random);
        }
        // A rounded plan on the way can be lower than the stationary one that a run ends at.
        let tolerance = run.tolerance();
        if stopped.is_none()
            && run.has_chosen_tolerance()
            && !self.method.stops_early
            && let Some(best) =
                incumbent.best().filter(|best| best.relative_gap(tolerance) > tolerance)
        {
            let start = Start::at(best);
            stopped = descend(&self.method, run, (incumbent, single), &start)?;
        }
        Ok(stopped)
    }
}

ot_core::configurable!(Atos);

impl<'l> Solver<Nonlinear<'l>> for Atos {
    fn solve<'a>(&self, problem: &Problem<'a, Nonlinear<'l>>) -> Result<Solution<'a>> {
        self.check()?;
        let defaults = DEFAULTS.max_iterations(self.usual_limit());
        Run::drive(defaults, &self.options, problem.cost(), |run| {
            unless_stopped(self.run(run, problem))?
                .or_else(|stopped| estimate_nonlinear(run, problem, None, stopped))
        })
    }
}
