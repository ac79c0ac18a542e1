//! Many problems, by any solver.

use ot_core::internal::side_by_side;
use ot_core::toolkit::Run;
use ot_core::{Configure, Problem, Result, Solution, Solver};

/// Solving many problems at once. Every solver can.
pub trait Batch<K: Sync>: Solver<K> + Configure + Clone {
    /// Solves the problems, several at a time, and returns their results in order. The limits apply
    /// to each problem.
    fn solve_batch<'a>(&self, problems: &[Problem<'a, K>]) -> Vec<Result<Solution<'a>>> {
        Run::on_threads(self.clone().options_mut(), || {
            side_by_side(problems, |problem| self.solve(problem))
        })
        .unwrap_or_else(|error| vec![Err(error); problems.len()])
    }
}

impl<K: Sync, S: Solver<K> + Configure + Clone> Batch<K> for S {}
