//! The solvers and their settings.

use ot_core::internal::PreparedSolver;
use ot_core::toolkit::{Prepared, Run};
use ot_core::{Error, Options, Penalty, Problem, Result, Solution, Solver, Unbalanced};

use super::method::{Method, Rule};
use crate::paper::check_target;

/// Adaptive Nesterov accelerated gradient descent on the semi-dual. An iteration is one sweep.
///
/// It stops when the [residual](Solution::residual) meets the tolerance: 1e-6 by default, or 1e-4
/// in `f32`.
#[derive(Clone, Debug, Default)]
pub struct Anag {
    options: Options,
    is_paper: bool,
    baseline: Option<Baseline>,
    first_epsilon: Option<f64>,
}

/// A method that the paper compares ANAG with. Each is the same loop with a part taken out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Baseline {
    /// The local step length, with no momentum.
    AdaptiveDescent,
    /// The step length of the global smoothness bound, with no momentum.
    FixedDescent,
    /// The step length of the global smoothness bound, with momentum.
    FixedNesterov,
}

impl Anag {
    /// The recommended form, for any penalties. It takes a step of its own length in each
    /// coordinate and the optimal shift, restarts when the gradient opposes the last move, retreats
    /// when the objective worsens, and lowers ε in stages.
    pub fn new() -> Self {
        Self::default()
    }

    /// Algorithm 1 as published, from g = 0. It needs a χ² target, and stalls on uneven weights.
    pub fn paper() -> Self {
        Self { is_paper: true, ..Self::new() }
    }

    /// One of the paper's comparisons, in the setting of [`paper`](Self::paper).
    pub fn baseline(baseline: Baseline) -> Self {
        Self { baseline: Some(baseline), ..Self::paper() }
    }

    /// Lowers ε in stages from this value, such as the ε that a warm start was solved for. By
    /// default a cold start chooses it from the costs, and a warm start has no stages.
    #[must_use]
    pub fn anneal_from(self, epsilon: f64) -> Self {
        Self { first_epsilon: Some(epsilon), ..self }
    }

    fn method(&self, problem: &Problem<Unbalanced>) -> Result<Method> {
        let Self { is_paper, baseline, first_epsilon, .. } = *self;
        first_epsilon.map(|first| Error::check_positive("the first ε", first)).transpose()?;
        let rule = if is_paper {
            check_target("Anag", problem.penalties().1)?;
            Rule::Published {
                has_momentum: matches!(baseline, None | Some(Baseline::FixedNesterov)),
                is_adaptive: matches!(baseline, None | Some(Baseline::AdaptiveDescent)),
            }
        } else {
            Rule::Guarded
        };
        Ok(Method { name: "anag", rule, is_paper, first_epsilon })
    }
}

impl Solver<Unbalanced> for Anag {
    fn solve<'a>(&self, problem: &Problem<'a, Unbalanced>) -> Result<Solution<'a>> {
        self.method(problem)?.solve(&self.options, problem)
    }
}

#[doc(hidden)]
impl PreparedSolver<Unbalanced> for Anag {
    fn solve_prepared<'a>(&self, prepared: &Prepared<'a, Unbalanced>) -> Result<Solution<'a>> {
        let (method, cost) = (self.method(prepared.original())?, prepared.original().cost());
        Run::drive(method.defaults(), &self.options, cost, |run| method.run(run, prepared))
    }
}

/// Translation-invariant Sinkhorn (Séjourné, Vialard and Peyré, 2022): each step also takes the
/// optimal shift, so a large ρ does not slow it. It stops as [`Anag`] does.
#[derive(Clone, Debug, Default)]
pub struct TiSinkhorn {
    options: Options,
    is_paper: bool,
}

impl TiSinkhorn {
    /// The recommended form, for any penalties. It lowers ε in stages.
    pub fn new() -> Self {
        Self::default()
    }

    /// The published form, from g = 0. Its shift is a closed formula, which χ² penalties lack.
    pub fn paper() -> Self {
        Self { is_paper: true, ..Self::new() }
    }
}

impl Solver<Unbalanced> for TiSinkhorn {
    fn solve<'a>(&self, problem: &Problem<'a, Unbalanced>) -> Result<Solution<'a>> {
        let (is_paper, penalties) = (self.is_paper, <[Penalty; 2]>::from(problem.penalties()));
        if is_paper && penalties.iter().any(|p| matches!(p, Penalty::ChiSquared { .. })) {
            return Err(Error::unsupported(
                "TiSinkhorn::paper() needs KL penalties, not χ²; TiSinkhorn::new() takes any",
            ));
        }
        let rule = Rule::Scaling { shifted_steps: u64::MAX };
        Method { name: "ti-sinkhorn", rule, is_paper, first_epsilon: None }
            .solve(&self.options, problem)
    }
}

/// Generalised Sinkhorn (Chizat, Peyré, Schmitzer and Vialard, 2018), for any penalties. Its steps
/// grow in number with ρ/ε. It stops as [`Anag`] does.
#[derive(Clone, Debug, Default)]
pub struct UnbalancedSinkhorn {
    options: Options,
    is_paper: bool,
}

impl UnbalancedSinkhorn {
    /// The recommended form. It lowers ε in stages, and starts each with the optimal shift.
    pub fn new() -> Self {
        Self::default()
    }

    /// The classical form: the problem's own ε throughout, from g = 0.
    pub fn paper() -> Self {
        Self { is_paper: true, ..Self::new() }
    }
}

impl Solver<Unbalanced> for UnbalancedSinkhorn {
    fn solve<'a>(&self, problem: &Problem<'a, Unbalanced>) -> Result<Solution<'a>> {
        let is_paper = self.is_paper;
        let rule = Rule::Scaling { shifted_steps: (!is_paper).into() };
        Method { name: "sinkhorn", rule, is_paper, first_epsilon: None }
            .solve(&self.options, problem)
    }
}

ot_core::configurable!(Anag, TiSinkhorn, UnbalancedSinkhorn);
