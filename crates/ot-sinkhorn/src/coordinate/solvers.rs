//! The solvers that scale one row or column at each step, and their settings.

use ot_core::{Entropic, Options, Problem, Result, Solution, Solver};

use super::{Probability, Rule, solve};

/// Sinkhorn's method on one line at a time: each step scales the row or column whose sum is
/// furthest from its weight, in KL divergence.
///
/// Use it for comparison. [`AccSinkhorn`](crate::AccSinkhorn) is almost always much faster: it
/// needs fewer passes over the cost, and runs them in SIMD on every core, whereas these steps run
/// one after another on one CPU core. A device as the back end is an error.
///
/// A step costs O(m + n). **An iteration is m + n steps**, which scale as many lines as one
/// iteration of Sinkhorn's method. It
/// stops when the marginal error meets the tolerance, 1e-4 by default or 1e-3 in `f32`, or after
/// 5,000 iterations. The plan is implicit in the potentials, and has all its rows scaled once more
/// at the end, which makes their sums exact and never adds to the marginal error.
///
/// Steps read columns. A row function, or a matrix with some weights of zero, is copied for that
/// (8mn bytes), and gives [`Error::Memory`](crate::Error::Memory) if the copy does not fit. Any
/// other cost is read in place, unless a copy fits and is faster to read.
#[derive(Clone, Debug, Default)]
pub struct Greenkhorn {
    options: Options,
    is_paper: bool,
}

impl Greenkhorn {
    /// The recommended form. It lowers ε in stages, since a cold start at a small ε crawls, merges
    /// points that coincide, and returns its best iterate.
    pub fn new() -> Self {
        Self::default()
    }

    /// The published form: the problem's own ε throughout, from scalings of one.
    pub fn paper() -> Self {
        Self { options: Options::default(), is_paper: true }
    }
}

impl Solver<Entropic> for Greenkhorn {
    fn solve<'a>(&self, problem: &Problem<'a, Entropic>) -> Result<Solution<'a>> {
        solve("greenkhorn", (Rule::Greedy, self.is_paper), &self.options, problem)
    }
}

/// [`Greenkhorn`] with each line drawn at random, by a [`Probability`] that grows with its
/// violation. Its iterations, defaults and memory are Greenkhorn's, and it repeats from its
/// [`seed`](ot_core::Configure::seed).
///
/// Use it for comparison: [`AccSinkhorn`](crate::AccSinkhorn) is almost always much faster.
#[derive(Clone, Debug)]
pub struct StochasticSinkhorn {
    options: Options,
    is_paper: bool,
    probability: Probability,
}

impl StochasticSinkhorn {
    /// The recommended form, which departs from the paper as [`Greenkhorn::new`] does.
    pub fn new() -> Self {
        Self { is_paper: false, probability: Probability::power(2.0), ..Self::paper() }
    }

    /// Algorithm 4 of Luo, Xie and Huo (2023): the problem's own ε throughout, from scalings of one.
    pub fn paper() -> Self {
        Self { options: Options::default(), is_paper: true, probability: Probability::power(1.0) }
    }

    /// Sets how lines are drawn: in proportion to their violations in the paper's form, and by
    /// default to the squares of those, which saves up to a tenth of the steps.
    #[must_use]
    pub fn probability(self, probability: Probability) -> Self {
        Self { probability, ..self }
    }
}

impl Default for StochasticSinkhorn {
    fn default() -> Self {
        Self::new()
    }
}

ot_core::configurable!(Greenkhorn, StochasticSinkhorn);

impl Solver<Entropic> for StochasticSinkhorn {
    fn solve<'a>(&self, problem: &Problem<'a, Entropic>) -> Result<Solution<'a>> {
        let method = (self.probability.checked()?, self.is_paper);
        solve("stochastic-sinkhorn", method, &self.options, problem)
    }
}
