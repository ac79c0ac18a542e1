//! The solver that chooses among the others.

use ot_core::internal::in_parallel;
use ot_core::sweep::Layout;
use ot_core::toolkit::{Defaults, Run};
use ot_core::{Configure, Entropic, Options, Problem, Result, Solution, Solver, Unbalanced};
use ot_cpu::Cpu;

use crate::{cascade, line};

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
/// | entropic | [`AccSinkhorn`](crate::AccSinkhorn), to 1e-6 (1e-4 in `f32`) |
/// | unbalanced | [`Anag`](crate::Anag), likewise |
/// | non-linear | [`Atos`](crate::Atos), then conditional-gradient steps until one gains under 1e-6 of the objective (1e-4 in `f32`) |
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
        Run::on_threads(&self.options, || in_parallel(problems, |problem| self.solve(problem)))
            .unwrap_or_else(|error| vec![Err(error); problems.len()])
    }
}

impl Configure for Auto {
    fn options_mut(&mut self) -> &mut Options {
        &mut self.options
    }
}

impl Solver for Auto {
    fn solve<'a>(&self, problem: &Problem<'a>) -> Result<Solution<'a>> {
        let is_line = matches!(problem.cost().layout(), Layout::Points(p) if p.dimension() == 1);
        let defaults =
            Defaults::new(if is_line { "sorting" } else { "auto" }, const { &Cpu::new() });
        Run::drive(defaults, &self.options, problem.cost(), |run| {
            let sorted = if is_line { line::solve(run, problem)? } else { None };
            sorted.map_or_else(|| cascade::exact(run, problem), Ok)
        })
    }
}

impl Solver<Entropic> for Auto {
    fn solve<'a>(&self, problem: &Problem<'a, Entropic>) -> Result<Solution<'a>> {
        let defaults = Defaults::new("auto", const { &Cpu::new() }).tolerances(1e-6, 1e-4);
        Run::drive(defaults, &self.options, problem.cost(), |run| cascade::entropic(run, problem))
    }
}

impl Solver<Unbalanced> for Auto {
    fn solve<'a>(&self, problem: &Problem<'a, Unbalanced>) -> Result<Solution<'a>> {
        let defaults = Defaults::new("auto", const { &Cpu::new() }).tolerances(1e-6, 1e-4);
        Run::drive(defaults, &self.options, problem.cost(), |run| cascade::unbalanced(run, problem))
    }
}
