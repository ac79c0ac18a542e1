//! The transport solver and its settings.

use ot_core::toolkit::{Defaults, Run};
use ot_core::{Entropic, Options, Problem, Result, Solution, Solver};
use ot_cpu::Cpu;

use crate::{Norm, averaged, guarded};

const DEFAULTS: Defaults =
    Defaults::new("pdasmd", &Cpu::new()).tolerances(1e-4, 1e-3).max_iterations(5_000);

/// Primal-dual accelerated stochastic mirror descent: PDASMD in the sup norm, and PDASGD in the
/// Euclidean norm.
///
/// Use it to study the method or to compare against it. To get an answer, Acc-Sinkhorn (in
/// `ot-sinkhorn`) is almost always faster. It makes fewer passes over the cost, each of which reads
/// a stored kernel where this method takes exponentials. It also has a cure for plans that are
/// nearly permutations, on which this method can crawl.
///
/// **An iteration is an epoch**: one full gradient, and ⌈m/B⌉ steps that each sweep a batch of B
/// rows twice. That is three passes over the cost. It stops when the marginal error meets the
/// tolerance, 1e-4 by default or 1e-3 in `f32`, or after 5,000 epochs. It computes in `f64` in
/// either precision, and repeats from its [`seed`](ot_core::Configure::seed).
#[derive(Clone, Debug)]
pub struct Pdasmd {
    options: Options,
    is_paper: bool,
    norm: Norm,
    batch_size: Option<usize>,
}

impl Pdasmd {
    /// The recommended form. It keeps the paper's epoch, and gives up the proven rate for speed:
    ///
    /// - Each column has its own step, from its mass and the measured noise of a batch. The proven
    ///   step suits the worst case, in which one column holds all the mass.
    /// - τ₂ stays at ½ for any batch size, which damps the noise of those longer steps.
    /// - The momentum restarts when it points uphill, for the dual is strongly convex near its
    ///   minimum. An epoch that raises the dual objective gives way to one Sinkhorn step, and
    ///   halves the steps.
    /// - A cold start lowers ε in stages, since a step moves the potentials by about ε at most.
    ///   Points that coincide are merged.
    /// - The plan is implicit in the best potentials. The paper's mean of plans needs an m × n
    ///   array, and forgets its first terms only as 1/S² in S epochs.
    pub fn new() -> Self {
        Self {
            options: Options::default(),
            is_paper: false,
            norm: Norm::Euclidean,
            batch_size: None,
        }
    }

    /// Algorithm 1 as published, or Algorithm 2 with a [`batch_size`](Self::batch_size): the sup
    /// norm, the proven steps, and column scalings of one to start from. It is far slower than
    /// [`new`](Self::new), and meant for comparison.
    ///
    /// The plan is the paper's weighted mean of one plan from each epoch. It is dense, and takes
    /// 16mn bytes of the memory limit. The cost, objective, marginal error and mass are those of
    /// this plan. The potentials are those of the last epoch, and do **not** define it.
    ///
    /// A mean of plans can have the right marginals without being optimal, so `Converged` proves
    /// two things. The marginal error meets the tolerance. And, by the dual bound that the
    /// potentials give, no plan with the same marginals has an objective lower by more than
    /// tolerance · ε · mass.
    pub fn paper() -> Self {
        Self { is_paper: true, norm: Norm::Sup, ..Self::new() }
    }

    /// Sets the norm of the proximal step: Euclidean by default, and sup in the paper's form.
    #[must_use]
    pub fn norm(self, norm: Norm) -> Self {
        Self { norm, ..self }
    }

    /// Sets the rows B that a step draws, from 1 to 2²⁰: ⌈√m⌉ by default, and 1 in the paper's form.
    /// A batch is swept in parallel once it is large enough to repay that.
    #[must_use]
    pub fn batch_size(self, rows: usize) -> Self {
        Self { batch_size: Some(rows), ..self }
    }
}

impl Default for Pdasmd {
    fn default() -> Self {
        Self::new()
    }
}

ot_core::configurable!(Pdasmd);

impl Solver<Entropic> for Pdasmd {
    fn solve<'a>(&self, problem: &Problem<'a, Entropic>) -> Result<Solution<'a>> {
        // The dense mean has no estimate, and the memory limit keeps its passes short.
        let defaults = if self.is_paper { DEFAULTS } else { DEFAULTS.interruptible() };
        Run::drive(defaults, &self.options, problem.cost(), |run| match self.is_paper {
            true => averaged::solve(run, problem, self.norm, self.batch_size.unwrap_or(1)),
            false => guarded::solve(run, problem, self.norm, self.batch_size),
        })
    }
}
