//! The solver and its settings.

use ot_core::internal::{DualityGap, Ruled, unless_stopped};
use ot_core::toolkit::{Defaults, Run};
use ot_core::{Options, Penalized, Problem, Quadratic, Result, Solution, Solver, Status};
use ot_cpu::Cpu;

use crate::rounds::Rounds;

const DEFAULTS: Defaults = Defaults::new("semismooth-newton", &Cpu::new())
    .tolerances(1e-6, 1e-6)
    .max_iterations(100_000)
    .interruptible();

/// A semi-smooth Newton method on the dual, over a growing set of candidate pairs. An iteration is
/// one Newton step, and all are in `f64`.
///
/// On a [`Quadratic`] problem, the tolerance bounds the marginal error and a tenth of the relative
/// duality gap. A [`Penalized`] one is solved as a series of quadratic ones, each centred on the last
/// plan, until the relative gap to its [lower bound](Solution::lower_bound) meets the tolerance. That
/// is 1e-6 by default.
#[derive(Clone, Debug, Default)]
pub struct SemismoothNewton {
    options: Options,
}

impl SemismoothNewton {
    /// The solver, with default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Solves a problem that is prepared already.
    #[doc(hidden)]
    pub fn solve_ruled<'a>(&self, problem: &Ruled<'a>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.prepared.original().cost(), |run| {
            let (sweeps, mut gap) = (run.load(problem.prepared.cost())?, DualityGap::new(problem));
            let outcome = Rounds::new(run, problem, &*sweeps, &mut gap).and_then(|it| it.run(run));
            let stopped = unless_stopped(outcome)?.unwrap_or_else(Some);
            if stopped == Some(Status::Stalled) && problem.regularization > 0.0 {
                // As E vanishes, the answer becomes an exact plan, which the start may be.
                let _expired = unless_stopped(gap.try_warm_start(run, &*sweeps))?;
            }
            gap.finish(run, stopped)
        })
    }
}

ot_core::configurable!(SemismoothNewton);

impl Solver<Quadratic> for SemismoothNewton {
    fn solve<'a>(&self, problem: &Problem<'a, Quadratic>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            Self { options: run.handover() }.solve_ruled(&Ruled::quadratic(problem)?)
        })
    }
}

impl Solver<Penalized> for SemismoothNewton {
    fn solve<'a>(&self, problem: &Problem<'a, Penalized>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            Self { options: run.handover() }.solve_ruled(&Ruled::penalized(problem)?)
        })
    }
}
