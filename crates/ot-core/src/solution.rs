//! What a solver returns.

use std::fmt;

use crate::run::Run;
use crate::{Plan, Side};

/// Why a solver stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The answer was checked against the whole cost, in `f64`, and meets the tolerance.
    Converged,
    /// The solver ran a fixed budget of steps to its end. The answer is not proven to meet a
    /// tolerance.
    Completed,
    /// The iteration limit came first.
    IterationLimit,
    /// The time limit came first.
    TimeLimit,
    /// The observer stopped the solve.
    Cancelled,
    /// Progress ended short of the tolerance: the precision cannot reach it, or the method has all
    /// but stopped gaining.
    Stalled,
}

impl Status {
    /// The status of a solve that has been checked. Only the check can make it `Converged`.
    pub(crate) fn after_check(is_proven: bool, stopped: Option<Self>) -> Self {
        match stopped {
            _ if is_proven => Self::Converged,
            None | Some(Self::Converged) => Self::Stalled,
            Some(stopped) => stopped,
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged",
            Self::Completed => "completed",
            Self::IterationLimit => "iteration_limit",
            Self::TimeLimit => "time_limit",
            Self::Cancelled => "cancelled",
            Self::Stalled => "stalled",
        })
    }
}

/// A plan, its potentials, and how good they are. Every figure is that of the plan returned,
/// whatever the [`status`](Self::status).
#[derive(Clone, Debug)]
pub struct Solution<'a>(Parts<'a>);

/// The contents of a [`Solution`], open to a solver that assembles or amends one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parts<'a> {
    /// See [`Solution::solver`].
    pub solver: String,
    /// See [`Solution::status`].
    pub status: Status,
    /// See [`Solution::iterations`].
    pub iterations: u64,
    /// See [`Solution::plan`].
    pub plan: Plan<'a>,
    /// See [`Solution::source_potentials`]. It is empty where it is left to the plan.
    pub source_potentials: Vec<f64>,
    /// See [`Solution::target_potentials`]; likewise.
    pub target_potentials: Vec<f64>,
    /// See [`Solution::cost`].
    pub cost: f64,
    /// See [`Solution::objective`].
    pub objective: f64,
    /// See [`Solution::lower_bound`].
    pub lower_bound: Option<f64>,
    /// See [`Solution::dual_objective`].
    pub dual_objective: Option<f64>,
    /// See [`Solution::marginal_error`].
    pub marginal_error: f64,
    /// See [`Solution::residual`].
    pub residual: Option<f64>,
    /// See [`Solution::mass`].
    pub mass: f64,
    /// See [`Solution::is_estimate`].
    pub is_estimate: bool,
}

impl<'a> Parts<'a> {
    /// A solution whose figures are still to be filled in.
    pub(crate) fn new(
        run: &Run,
        status: Status,
        plan: Plan<'a>,
        (f, g): (Vec<f64>, Vec<f64>),
    ) -> Self {
        Self {
            solver: run.name().to_owned(),
            status,
            iterations: run.iterations(),
            plan,
            source_potentials: f,
            target_potentials: g,
            cost: f64::NAN,
            objective: f64::NAN,
            lower_bound: None,
            dual_objective: None,
            marginal_error: f64::NAN,
            residual: None,
            mass: f64::NAN,
            is_estimate: false,
        }
    }
}

#[doc(hidden)]
impl<'a> From<Parts<'a>> for Solution<'a> {
    fn from(parts: Parts<'a>) -> Self {
        Self(parts)
    }
}

#[doc(hidden)]
impl<'a> From<Solution<'a>> for Parts<'a> {
    fn from(solution: Solution<'a>) -> Self {
        solution.0
    }
}

impl<'a> Solution<'a> {
    /// The same solution, free to outlive a borrowed cost; unless its plan is implicit or shared.
    #[doc(hidden)]
    pub fn detached(self) -> Option<Solution<'static>> {
        let parts = self.0;
        Some(Solution(Parts {
            solver: parts.solver,
            status: parts.status,
            iterations: parts.iterations,
            plan: parts.plan.detached()?,
            source_potentials: parts.source_potentials,
            target_potentials: parts.target_potentials,
            cost: parts.cost,
            objective: parts.objective,
            lower_bound: parts.lower_bound,
            dual_objective: parts.dual_objective,
            marginal_error: parts.marginal_error,
            residual: parts.residual,
            mass: parts.mass,
            is_estimate: parts.is_estimate,
        }))
    }

    /// The solver's name. Chained solvers are joined by `+`.
    pub fn solver(&self) -> &str {
        &self.0.solver
    }

    /// Why the solver stopped.
    pub fn status(&self) -> Status {
        self.0.status
    }

    /// Whether the answer is proven to meet the tolerance.
    pub fn is_converged(&self) -> bool {
        self.0.status == Status::Converged
    }

    /// The iterations that were run.
    pub fn iterations(&self) -> u64 {
        self.0.iterations
    }

    /// The plan P.
    pub fn plan(&self) -> &Plan<'a> {
        &self.0.plan
    }

    /// The potentials f, in units of cost.
    ///
    /// For exact transport fᵢ + gⱼ ≤ Cᵢⱼ. For entropic transport
    /// Pᵢⱼ = aᵢ bⱼ exp((fᵢ + gⱼ − Cᵢⱼ) / ε). The free constant is chosen so that ⟨a, f⟩ = ⟨b, g⟩.
    /// Unbalanced transport has the same plan, and no free constant. A non-linear problem has
    /// those of exact transport with the final gradient as its cost.
    ///
    /// In an [estimate](Self::is_estimate), the first call makes a pass over the whole cost, and
    /// the free constant is arbitrary. An estimate of a non-linear problem has only zeros.
    pub fn source_potentials(&self) -> &[f64] {
        self.0.plan.deferred_potentials(Side::Source).unwrap_or(&self.0.source_potentials)
    }

    /// The potentials g; see [`source_potentials`](Self::source_potentials).
    pub fn target_potentials(&self) -> &[f64] {
        self.0.plan.deferred_potentials(Side::Target).unwrap_or(&self.0.target_potentials)
    }

    /// The transport cost ⟨C, P⟩.
    pub fn cost(&self) -> f64 {
        self.0.cost
    }

    /// What was minimised: the cost, plus the problem's regulariser and penalties. In a non-linear
    /// problem the loss, or its fusion with the cost, takes the place of the cost.
    pub fn objective(&self) -> f64 {
        self.0.objective
    }

    /// With no regulariser and a linear cost, a proven lower bound on the optimal objective. A solve that was stopped
    /// before it had read the whole cost may have none, and its potentials then mean nothing.
    pub fn lower_bound(&self) -> Option<f64> {
        self.0.lower_bound
    }

    /// The most by which the objective can exceed the optimum, if there is a lower bound.
    pub fn gap(&self) -> Option<f64> {
        self.0.lower_bound.map(|bound| self.0.objective - bound)
    }

    /// For unbalanced or partial transport with entropy, and for quadratic transport, the dual objective of the potentials. The optimum is no lower,
    /// unless this is an estimate.
    pub fn dual_objective(&self) -> Option<f64> {
        self.0.dual_objective
    }

    /// What the tolerance bounds where that is neither the marginal error nor the gap.
    ///
    /// For unbalanced transport that is the L1 norm of the semi-dual's gradient, over the plan's
    /// mass. That gradient is Pᵀ1 less the column sums that g is optimal for. Unless the target's
    /// penalty is KL, the mass counts as at least a millionth of the smaller measure's, so that a
    /// plan which moves next to nothing can converge too.
    ///
    /// For partial or penalized transport with entropy, it is the L1 distance between the column sums
    /// and those after one more scaling step, over the plan's mass.
    ///
    /// For a non-linear problem, or one of low rank, it bounds what a conditional-gradient step could gain, as a share
    /// of the objective.
    pub fn residual(&self) -> Option<f64> {
        self.0.residual
    }

    /// Whether the figures come from a sample of the sources, because a pass over the whole cost
    /// was out of reach or there was no time left for one. Such a solution is never `Converged`. Sampling noise adds to its residual
    /// and its marginal error.
    pub fn is_estimate(&self) -> bool {
        self.0.is_estimate
    }

    /// (‖P1 − a‖₁ + ‖Pᵀ1 − b‖₁) / the mass of a. An unbalanced optimum does not make it zero.
    pub fn marginal_error(&self) -> f64 {
        self.0.marginal_error
    }

    /// The sum of the plan's entries.
    pub fn mass(&self) -> f64 {
        self.0.mass
    }
}
