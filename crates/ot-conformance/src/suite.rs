//! Running a solver through every check.

use ot_core::{
    Configure, Entropic, Exact, Nonlinear, Options, Precision, Problem, Solution, Solver,
    Unbalanced,
};

use crate::{behaviour, ensure, entropic, exact, nonlinear, unbalanced, verify};

/// The outcome of a check. The error says what was wrong.
pub type Verdict<T = ()> = Result<T, Box<dyn std::error::Error>>;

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

impl Suite<'_, Exact> {
    /// Runs an exact solver, which must reach the relative gap `tolerance`, through every check.
    pub fn exact(make: Make<Exact>, precision: Precision, tolerance: f64) -> Verdict {
        let (verify, pose) = (verify::exact, exact::pose);
        Suite { make, precision, tolerance, verify, pose }.run(exact::CHECKS)
    }
}

impl Suite<'_, Entropic> {
    /// Runs an entropic solver, which must reach the marginal error `tolerance`, through every check.
    pub fn entropic(make: Make<Entropic>, precision: Precision, tolerance: f64) -> Verdict {
        let (verify, pose) = (verify::entropic, entropic::pose);
        Suite { make, precision, tolerance, verify, pose }.run(entropic::CHECKS)
    }
}

impl Suite<'_, Unbalanced> {
    /// Runs an unbalanced solver, which must reach the residual `tolerance`, through every check.
    pub fn unbalanced(make: Make<Unbalanced>, precision: Precision, tolerance: f64) -> Verdict {
        let (verify, pose) = (verify::unbalanced, unbalanced::pose);
        Suite { make, precision, tolerance, verify, pose }.run(unbalanced::CHECKS)
    }
}

impl Suite<'_, Nonlinear<'static>> {
    /// Runs a non-linear solver, which must reach the relative gain `tolerance`, through every check.
    pub fn nonlinear(
        make: Make<Nonlinear<'static>>,
        precision: Precision,
        tolerance: f64,
    ) -> Verdict {
        let (verify, pose) = (verify::nonlinear, nonlinear::pose);
        Suite { make, precision, tolerance, verify, pose }.run(nonlinear::CHECKS)
    }
}

impl<K> Suite<'_, K> {
    fn run(&self, own: &[Check<K>]) -> Verdict {
        let failure =
            |(name, check): &Check<K>| check(self).err().map(|error| format!("{name}: {error}"));
        let failures: Vec<String> =
            own.iter().chain(&behaviour::checks()).filter_map(failure).collect();
        ensure!(failures.is_empty(), "in {:?} precision:\n{}", self.precision, failures.join("\n"));
        Ok(())
    }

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
