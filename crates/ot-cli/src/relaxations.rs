//! The flags that give an alignment an entropic term, other marginals or a low rank.

use anyhow::Result;
use clap::Args;
use ot_solve::ndarray::Array1;
use ot_solve::ot_core::{
    Composite, Configure, LowRank, Nonlinear, Options, Problem, Solution, Solver,
};
use ot_solve::{Named, Registered};

use crate::choice::Choice;
use crate::penalties::{Mass, mass, weights};

#[derive(Args)]
pub(crate) struct Relaxations {
    /// Add E·KL(P | a⊗b) to the objective, which makes the plan soft
    #[arg(long, value_name = "E", allow_negative_numbers = true, conflicts_with = "restarts")]
    pub(crate) reg: Option<f64>,
    /// Let mass change, at the penalty R·KL(P1⊗P1 | a⊗a) and the same for the target
    #[arg(long, value_name = "R[,R2]", value_parser = weights, allow_hyphen_values = true, conflicts_with = "restarts")]
    pub(crate) unbalanced: Option<[f64; 2]>,
    /// Match only this mass, with the weights as upper bounds; `max` matches all of the smaller side
    #[arg(long, value_name = "M|max", value_parser = mass, allow_negative_numbers = true, conflicts_with_all = ["unbalanced", "restarts"])]
    pub(crate) partial: Option<Mass>,
    /// Keep only the source's marginal, so that X may match any part of Y
    #[arg(long, conflicts_with_all = ["unbalanced", "partial", "restarts"])]
    pub(crate) free_target: bool,
    /// Find a plan of this non-negative rank, which moves all mass through R hubs
    #[arg(long, value_name = "R", conflicts_with_all = ["reg", "unbalanced", "partial", "free_target", "restarts"])]
    pub(crate) rank: Option<usize>,
}

pub(crate) type Alignment = Problem<'static, Nonlinear<'static>>;

/// The solver for the kind of alignment that the flags ask for.
#[derive(Clone)]
pub(crate) enum Aligner {
    Plain(Named<Nonlinear<'static>>),
    Composite(Named<Composite<'static>>),
    LowRank(Named<LowRank<Nonlinear<'static>>>, usize),
}

impl Relaxations {
    /// Whether the plan need not have the weights as its marginals.
    pub(crate) fn frees_marginals(&self) -> bool {
        self.unbalanced.is_some() || self.partial.is_some() || self.free_target
    }

    /// Whether the two sides are treated alike.
    pub(crate) fn is_symmetric(&self) -> bool {
        !self.free_target && self.unbalanced.is_none_or(|[source, target]| source == target)
    }

    pub(crate) fn aligner(&self, choice: &Choice) -> Result<Aligner> {
        Ok(match self.rank {
            Some(rank) => Aligner::LowRank(
                choice.find(Registered::low_rank_nonlinear, "alignments of low rank")?,
                rank,
            ),
            None if self.reg.is_none() && !self.frees_marginals() => {
                Aligner::Plain(choice.nonlinear()?)
            }
            None => Aligner::Composite(
                choice.find(Registered::composite, "alignments with --reg or relaxed marginals")?,
            ),
        })
    }

    /// Solves `problem` between the `weights`, which take the place of its own.
    pub(crate) fn solve(
        &self,
        aligner: Aligner,
        problem: &Alignment,
        [a, b]: &[Array1<f64>; 2],
        options: Options,
    ) -> ot_solve::Result<Solution<'static>> {
        let solver = match aligner {
            Aligner::Plain(solver) => {
                return solver.options(options).solve(&problem.with_weights(a, b)?);
            }
            Aligner::LowRank(solver, rank) => {
                return solver.options(options).solve(&problem.with_weights(a, b)?.low_rank(rank)?);
            }
            Aligner::Composite(solver) => solver.options(options),
        };
        let problem = match (self.unbalanced, self.partial) {
            (Some(rho), _) => problem.composite().with_product_penalties(a, b, rho.into())?,
            (None, Some(mass)) => problem.composite().with_partial_mass(a, b, mass.0)?,
            // The target's weights need not have the source's mass.
            (None, None) if self.free_target => {
                problem.composite().with_partial_mass(a, b, None)?.with_free_target()
            }
            (None, None) => problem.with_weights(a, b)?.composite(),
        };
        solver
            .solve(&self.reg.map_or(Ok(problem.clone()), |epsilon| problem.with_entropy(epsilon))?)
    }
}
