//! A solver under test, and how a check fails.

use ot_core::{Configure, Options, Precision, Problem, Solution, Solver};

/// The outcome of a check. The error says what was wrong.
pub type Verdict<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Fails the enclosing check, with a message, unless the condition holds. NaN fails.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($message)+).into());
        }
    };
}
pub(crate) use ensure;

/// Makes the solver under test, with the given settings.
pub type Make<'s, K> = &'s dyn Fn(Options) -> Box<dyn Solver<K>>;

/// A named check of a solver for problems of kind `K`.
pub(crate) type Check<K> = (&'static str, fn(&Suite<K>) -> Verdict);

/// A solver under test, at one precision and tolerance.
pub struct Suite<'s, K> {
    pub(crate) make: Make<'s, K>,
    pub(crate) precision: Precision,
    pub(crate) tolerance: f64,
    /// Checks a solution, and holds a converged one to the tolerance.
    pub(crate) verify: fn(&Problem<K>, &Solution, f64) -> Verdict,
    /// Makes a problem of this kind, with an ε for costs of size one if it needs one.
    pub(crate) pose: for<'a> fn(Problem<'a>) -> ot_core::Result<Problem<'a, K>>,
}

impl<K> Suite<'_, K> {
    pub(crate) fn options(&self) -> Options {
        Options::default().tolerance(self.tolerance)
    }

    /// Runs the solver, and checks nothing.
    pub(crate) fn attempt<'a>(
        &self,
        options: Options,
        problem: &Problem<'a, K>,
    ) -> ot_core::Result<Solution<'a>> {
        (self.make)(options).solve(problem)
    }

    /// Runs the solver, and checks that its solution is what it claims to be.
    pub(crate) fn solve_with<'a>(
        &self,
        options: Options,
        problem: &Problem<'a, K>,
    ) -> Verdict<Solution<'a>> {
        let solution = self.attempt(options, problem)?;
        (self.verify)(problem, &solution, self.tolerance)?;
        Ok(solution)
    }

    /// The same, and it must converge.
    pub(crate) fn solve<'a>(&self, problem: &Problem<'a, K>) -> Verdict<Solution<'a>> {
        let solution = self.solve_with(self.options(), problem)?;
        ensure!(
            solution.is_converged(),
            "ended as {} after {}",
            solution.status(),
            solution.iterations()
        );
        Ok(solution)
    }
}

impl<K> std::fmt::Debug for Suite<'_, K> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Suite({:?}, {:e})", self.precision, self.tolerance)
    }
}
