//! The solver that chooses among the others.

use ot_core::internal::side_by_side;
use ot_core::toolkit::{Defaults, Run};
use ot_core::{Entropic, Options, Problem, Result, Solution, Solver, Unbalanced};
use ot_cpu::Cpu;

use crate::{AccSinkhorn, Anag, cascade, exact};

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
/// | exact, between points on a line | sorting |
/// | exact | [`Simplex`](crate::Simplex), to rounding error |
/// | entropic | [`AccSinkhorn`], to 1e-6 (1e-4 in `f32`) |
/// | unbalanced | [`Anag`], likewise |
/// | non-linear | [`Atos`](crate::Atos), then conditional-gradient steps to a relative Frank–Wolfe gap of 1e-6 (1e-4 in `f32`) |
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

    /// Solves many problems, several at a time, and returns their results in order. The limits
    /// apply to each problem.
    pub fn solve_batch<'a, K: Sync>(&self, problems: &[Problem<'a, K>]) -> Vec<Result<Solution<'a>>>
    where
        Self: Solver<K>,
    {
        Run::on_threads(&self.options, || side_by_side(problems, |problem| self.solve(problem)))
            .unwrap_or_else(|error| vec![Err(error); problems.len()])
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
