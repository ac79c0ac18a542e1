//! The solvers that sweep the whole kernel at each step, and their settings.

use ot_core::internal::PreparedSolver;
use ot_core::toolkit::{Defaults, Prepared, Run, Twins};
use ot_core::{Entropic, Error, Options, Problem, Result, Solution, Solver};
use ot_cpu::Cpu;

use crate::method::Method;
use crate::momentum::Homotopy;

const fn defaults(name: &'static str) -> Defaults {
    Defaults::new(name, const { &Cpu::new() })
        .tolerances(1e-6, 1e-4)
        .max_iterations(100_000)
        .interruptible()
}

/// Sinkhorn's method: scale the rows, then the columns.
///
/// It stops when the marginal error meets the tolerance: 1e-6 by default, or 1e-4 in `f32`. An
/// iteration is one pass over the kernel, and the default limit is 100,000.
#[derive(Clone, Debug, Default)]
pub struct Sinkhorn {
    options: Options,
    is_paper: bool,
}

impl Sinkhorn {
    /// The recommended form, which lowers ε in stages.
    pub fn new() -> Self {
        Self::default()
    }

    /// The classical form: the problem's own ε throughout, from column scalings of one.
    pub fn paper() -> Self {
        Self { is_paper: true, ..Self::new() }
    }
}

impl Solver<Entropic> for Sinkhorn {
    fn solve<'a>(&self, problem: &Problem<'a, Entropic>) -> Result<Solution<'a>> {
        let method = Method {
            is_paper: self.is_paper,
            homotopy: None,
            newton_after: u64::MAX,
            first_epsilon: None,
        };
        Run::drive(defaults("sinkhorn"), &self.options, problem.cost(), |run| {
            method.solve(run, &Prepared::entropic(problem, Twins::unless_paper(self.is_paper))?)
        })
    }
}

/// Sinkhorn's method with Hessian-driven Nesterov momentum, at the same cost per step.
///
/// It stops when the marginal error meets the tolerance: 1e-6 by default, or 1e-4 in `f32`. An
/// iteration is one pass over the kernel, and the default limit is 100,000.
#[derive(Clone, Debug)]
pub struct AccSinkhorn {
    options: Options,
    method: Method,
}

impl AccSinkhorn {
    /// The recommended form. It lowers ε in stages, keeps the momentum when μ is halved, restarts
    /// when the dual objective worsens, and hands a slow tail to a quasi-Newton finish.
    pub fn new() -> Self {
        let homotopy = Some(Homotopy { mu: 0.05, steps: 10 });
        let method = Method { is_paper: false, homotopy, newton_after: 100, first_epsilon: None };
        Self { options: Options::default(), method }
    }

    /// Algorithm 2 as published, from column scalings of one.
    pub fn paper() -> Self {
        let Self { options, method } = Self::new();
        Self { options, method: Method { is_paper: true, newton_after: u64::MAX, ..method } }
    }

    /// Sets the first strong-convexity guess μ₀ in (0, 1) and the steps m₀ before it is first
    /// halved: 0.05 and 10 by default. With `steps` at `u64::MAX`, μ stays fixed, as in Algorithm 1.
    #[must_use]
    pub fn homotopy(self, mu: f64, steps: u64) -> Self {
        Self { method: Method { homotopy: Some(Homotopy { mu, steps }), ..self.method }, ..self }
    }

    /// Sets the steps at one ε after which quasi-Newton steps take over: 100 by default, and never
    /// at `u64::MAX`. They cost more, but are the cure for plans that are nearly permutations.
    #[must_use]
    pub fn newton_after(self, steps: u64) -> Self {
        Self { method: Method { newton_after: steps, ..self.method }, ..self }
    }

    /// Lowers ε in stages from this value, such as the ε that a warm start was solved for. By
    /// default a cold start chooses it from the costs, and a warm start has no stages.
    #[must_use]
    pub fn anneal_from(self, epsilon: f64) -> Self {
        Self { method: Method { first_epsilon: Some(epsilon), ..self.method }, ..self }
    }
}

impl Default for AccSinkhorn {
    fn default() -> Self {
        Self::new()
    }
}

ot_core::configurable!(Sinkhorn, AccSinkhorn);

impl Solver<Entropic> for AccSinkhorn {
    fn solve<'a>(&self, problem: &Problem<'a, Entropic>) -> Result<Solution<'a>> {
        self.method.homotopy.as_ref().map(Homotopy::check).transpose()?;
        let Method { is_paper, first_epsilon, .. } = self.method;
        first_epsilon.map(|first| Error::check_positive("the first ε", first)).transpose()?;
        Run::drive(defaults("acc-sinkhorn"), &self.options, problem.cost(), |run| {
            self.method.solve(run, &Prepared::entropic(problem, Twins::unless_paper(is_paper))?)
        })
    }
}

#[doc(hidden)]
impl PreparedSolver<Entropic> for AccSinkhorn {
    fn solve_prepared<'a>(&self, prepared: &Prepared<'a, Entropic>) -> Result<Solution<'a>> {
        let solve = |run: &mut Run| self.method.solve(run, prepared);
        Run::drive(defaults("acc-sinkhorn"), &self.options, prepared.original().cost(), solve)
    }
}
