//! The one trait that every solver implements.

use crate::{Exact, Problem, Result, Solution};

/// A method for problems of kind `K`.
///
/// Settings that all solvers share come from [`Configure`](crate::Configure).
pub trait Solver<K = Exact>: Send + Sync {
    /// Solves `problem`, or gets as far as the limits allow: see [`Solution::status`].
    fn solve<'a>(&self, problem: &Problem<'a, K>) -> Result<Solution<'a>>;
}

impl<K, S: Solver<K> + ?Sized> Solver<K> for &S {
    fn solve<'a>(&self, problem: &Problem<'a, K>) -> Result<Solution<'a>> {
        S::solve(self, problem)
    }
}

impl<K, S: Solver<K> + ?Sized> Solver<K> for Box<S> {
    fn solve<'a>(&self, problem: &Problem<'a, K>) -> Result<Solution<'a>> {
        S::solve(self, problem)
    }
}
