//! The solver that chooses among the others.

use ot_core::toolkit::{Defaults, Run};
use ot_core::{Entropic, Options, Problem, Result, Solution, Solver, Unbalanced};
use ot_cpu::Cpu;

use crate::{AccSinkhorn, Anag, Batch, cascade, exact};

/// An exact problem is left to the tolerance of the solver that it is handed to.
pub(crate) const DEFAULTS: Defaults =
    Defaults::new("auto", &Cpu::new()).tolerances(1e-6, 1e-4).interruptible();

/// Solves a problem of any kind with [`Auto`] and its default settings.
pub fn solve<'a, K>(problem: &Problem<'a, K>) -> Result<Solution<'a>>
where
    Auto: Solver<K>,
{
    Auto::new().solve(problem)
}

/// Picks and chains solvers from the problem's size and kind. [`Solution::solver`] says which.
///
/// | problem | solved by |
/// | --- | --- |
/// | exact, between points on a line or a circle | sorting |
/// | exact, a small or high-dimensional matching | [`Assignment`](crate::Assignment) |
/// | exact | [`Simplex`](crate::Simplex), or its form for a small, skinny or city-block problem, to rounding error |
/// | entropic | [`AccSinkhorn`], to 1e-6 (1e-4 in `f32`) |
/// | unbalanced | [`Anag`], likewise |
/// | partial | [`PartialSimplex`](crate::PartialSimplex), or with entropy [`ProximalSinkhorn`](crate::ProximalSinkhorn) |
/// | penalized | [`SemismoothNewton`](crate::SemismoothNewton), or with entropy `Anag` or `ProximalSinkhorn` |
/// | quadratic | `SemismoothNewton`, from the exact potentials |
/// | of low rank | [`AnnealedFactors`](crate::AnnealedFactors) |
/// | composite | generalised conditional gradient, to a relative gap of 1e-6 (1e-4 in `f32`) |
/// | non-linear | [`Atos`](crate::Atos), or many annealed starts for small GW between distances; then conditional-gradient steps to a relative Frank–Wolfe gap of 1e-6 (1e-4 in `f32`) |
///
/// Unless it is given a warm start, it starts a large problem from coarser copies of it. Their
/// iterations are not counted.
#[derive(Clone, Debug, Default)]
pub struct Auto {
    pub(crate) options: Options,
    pub(crate) restarts: Option<usize>,
}

impl Auto {
    /// The solver, with default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// How many random starts to try on a non-linear problem besides the usual one. By default only
    /// a small problem gets any.
    #[must_use]
    pub fn restarts(self, restarts: usize) -> Self {
        Self { restarts: Some(restarts), ..self }
    }

    /// [`Batch::solve_batch`], without the need to import that trait.
    pub fn solve_batch<'a, K: Sync>(&self, problems: &[Problem<'a, K>]) -> Vec<Result<Solution<'a>>>
    where
        Self: Solver<K>,
    {
        Batch::solve_batch(self, problems)
    }
}

ot_core::configurable!(Auto);

impl Solver for Auto {
    fn solve<'a>(&self, problem: &Problem<'a>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| exact::solve(run, problem))
    }
}

impl Solver<Entropic> for Auto {
    fn solve<'a>(&self, problem: &Problem<'a, Entropic>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            cascade::regularized(run, problem, |first| {
                first.into_iter().fold(AccSinkhorn::new(), AccSinkhorn::anneal_from)
            })
        })
    }
}

impl Solver<Unbalanced> for Auto {
    fn solve<'a>(&self, problem: &Problem<'a, Unbalanced>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            cascade::regularized(run, problem, |first| {
                first.into_iter().fold(Anag::new(), Anag::anneal_from)
            })
        })
    }
}
