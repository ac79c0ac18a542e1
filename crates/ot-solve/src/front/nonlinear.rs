//! The kinds of non-linear problem.

use ot_core::ndarray::Array1;
use ot_core::{Composite, Configure, LowRank, Nonlinear, Options, Problem, Result};

use super::{Mass, Task, find};
use crate::{Named, Registered};

pub type Alignment = Problem<'static, Nonlinear<'static>>;

/// What is asked of a non-linear problem besides its loss.
#[derive(Clone, Copy, Debug)]
pub struct NonlinearTerms {
    pub reg: Option<f64>,
    /// Whether `reg` weighs the entropy of P ⊗ P.
    pub is_product: bool,
    pub unbalanced: Option<[f64; 2]>,
    pub partial: Option<Mass>,
    pub free_target: bool,
    pub rank: Option<usize>,
}

/// The solver, with what it needs to pose its kind of problem.
#[derive(Debug)]
pub enum Aligner {
    Plain(Named<Nonlinear<'static>>),
    Composite(Named<Composite<'static>>, NonlinearTerms),
    LowRank(Named<LowRank<Nonlinear<'static>>>, usize),
}

pub fn nonlinear_solver(name: &str) -> Result<Named<Nonlinear<'static>>> {
    find(name, Registered::nonlinear, "the non-linear problems of `align`")
}

impl NonlinearTerms {
    /// Whether the plan need not have the weights as its marginals.
    pub fn frees_marginals(&self) -> bool {
        self.unbalanced.is_some() || self.partial.is_some() || self.free_target
    }

    /// Whether the two sides are treated alike.
    pub fn is_symmetric(&self) -> bool {
        !self.free_target && self.unbalanced.is_none_or(|[source, target]| source == target)
    }

    pub fn aligner(&self, solver: &str) -> Result<Aligner> {
        Ok(match self.rank {
            Some(rank) => Aligner::LowRank(
                find(solver, Registered::low_rank_nonlinear, "alignments of low rank")?,
                rank,
            ),
            None if self.reg.is_none() && !self.frees_marginals() => {
                Aligner::Plain(nonlinear_solver(solver)?)
            }
            None => Aligner::Composite(
                find(solver, Registered::composite, "alignments with --reg or relaxed marginals")?,
                *self,
            ),
        })
    }

    fn composite(
        &self,
        problem: &Alignment,
        [a, b]: &[Array1<f64>; 2],
    ) -> Result<Problem<'static, Composite<'static>>> {
        let problem = match (self.unbalanced, self.partial) {
            (Some(rho), _) => problem.composite().with_product_penalties(a, b, rho.into())?,
            (None, Some(mass)) => problem.composite().with_partial_mass(a, b, mass.0)?,
            // The target's weights need not have the source's mass.
            (None, None) if self.free_target => {
                problem.composite().with_partial_mass(a, b, None)?.with_free_target()
            }
            (None, None) => problem.with_weights(a, b)?.composite(),
        };
        match self.reg {
            Some(epsilon) if self.is_product => problem.with_product_entropy(epsilon),
            Some(epsilon) => problem.with_entropy(epsilon),
            None => Ok(problem),
        }
    }
}

impl Aligner {
    /// Poses `problem` between the `weights`, which take the place of its own, and hands it to `task`
    /// with its solver.
    pub fn pose<T: Task<'static>>(
        &self,
        problem: &Alignment,
        weights: &[Array1<f64>; 2],
        options: Options,
        task: T,
    ) -> T::Output {
        let balanced = || problem.with_weights(&weights[0], &weights[1]);
        match self {
            Self::Plain(solver) => task.run(balanced(), 0.0, solver.clone().options(options)),
            Self::Composite(solver, terms) => {
                task.run(terms.composite(problem, weights), 0.0, solver.clone().options(options))
            }
            Self::LowRank(solver, rank) => task.run(
                balanced().and_then(|it| it.low_rank(*rank)),
                0.0,
                solver.clone().options(options),
            ),
        }
    }
}
