//! The solver and its settings.

use ot_core::toolkit::{Defaults, Run};
use ot_core::{LowRank, Nonlinear, Options, Problem, Result, Solution, Solver};
use ot_cpu::Cpu;

use crate::descent::descend;
use crate::objective::Objective;

const DEFAULTS: Defaults = Defaults::new("annealed-factors", &Cpu::new())
    .tolerances(1e-4, 1e-4)
    .max_iterations(2000)
    .interruptible();

/// Finds a stationary plan of low rank, from a random start. It runs on the CPU, in `f64`.
///
/// An iteration assigns every point softly to the hubs where its gradient is least, a little more
/// sharply each time, as annealed k-means does. The tolerance, 1e-4 by default, bounds the share of
/// the objective that any move could gain to first order. A warm start counts only if it is a
/// solution of the same rank.
#[derive(Clone, Debug, Default)]
pub struct AnnealedFactors {
    options: Options,
}

impl AnnealedFactors {
    /// The solver, with default settings.
    pub fn new() -> Self {
        Self::default()
    }
}

ot_core::configurable!(AnnealedFactors);

impl Solver<LowRank> for AnnealedFactors {
    fn solve<'a>(&self, problem: &Problem<'a, LowRank>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            descend(run, problem, problem.rank(), &Objective::linear(problem, run.budget()))
        })
    }
}

impl<'l> Solver<LowRank<Nonlinear<'l>>> for AnnealedFactors {
    fn solve<'a>(&self, problem: &Problem<'a, LowRank<Nonlinear<'l>>>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            let whole = problem.full_rank();
            descend(run, problem, problem.rank(), &Objective::nonlinear(&whole, run.budget())?)
        })
    }
}
