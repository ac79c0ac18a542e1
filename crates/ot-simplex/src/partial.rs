//! Partial transport, as an exact problem with a dummy source and a dummy target.

use ot_core::internal::{PreparedSolver, Ruled};
use ot_core::toolkit::{Prepared, Run};
use ot_core::{Configure, Options, Partial, Problem, Result, Solution, Solver};

use crate::solver::DEFAULTS;
use crate::{Shortcut, Simplex};

/// The [`Simplex`] for partial transport. It runs to rounding error, and its plan is a vertex: between
/// weights that are all 1, a whole mass makes it a matching.
#[derive(Clone, Debug, Default)]
pub struct PartialSimplex {
    options: Options,
}

impl PartialSimplex {
    /// The solver, with default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Solves a prepared problem, from potentials `g` of its targets or else from the warm start.
    #[doc(hidden)]
    pub fn solve_ruled<'a>(
        run: &Run,
        problem: &Ruled<'a>,
        g: Option<Vec<f64>>,
    ) -> Result<Solution<'a>> {
        let bordered = problem.bordered(run)?;
        let start = problem.bordered_start(run, &bordered, g)?;
        let options = start.into_iter().fold(run.handover().cold(), Options::warm_start);
        let is_free = !run.backend().is_device() && !run.has_iteration_limit() && !run.is_stopped();
        let quick = match Shortcut::of(&bordered).filter(|_| is_free) {
            Some(shortcut) => shortcut.solve(&options, &bordered)?,
            None => None,
        };
        let general =
            || Simplex::new().options(options).solve_prepared(&Prepared::unarranged(&bordered)?);
        problem.unbordered(
            run,
            quick.map_or_else(general, Ok).map_err(|error| problem.explain(error))?,
        )
    }
}

ot_core::configurable!(PartialSimplex);

impl Solver<Partial> for PartialSimplex {
    fn solve<'a>(&self, problem: &Problem<'a, Partial>) -> Result<Solution<'a>> {
        Run::drive(DEFAULTS, &self.options, problem.cost(), |run| {
            run.record(0, f64::INFINITY);
            Self::solve_ruled(run, &Ruled::partial(problem)?, None)
        })
    }
}
