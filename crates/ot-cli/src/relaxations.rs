//! The flags that give an alignment an entropic term, other marginals or a low rank.

use anyhow::Result;
use clap::Args;
use ot_solve::Differentiable;
use ot_solve::front::{Aligner, Mass, NonlinearTerms, Task};
use ot_solve::ot_core::{Problem, Solution, Solver};

use crate::choice::Choice;
use crate::penalties::{mass, weights};

#[derive(Args)]
pub(crate) struct Relaxations {
    /// Add E·KL(P | a⊗b) to the objective, which makes the plan soft
    #[arg(long, value_name = "E", allow_negative_numbers = true, conflicts_with = "restarts")]
    reg: Option<f64>,
    /// Let mass change, at the penalty R·KL(P1⊗P1 | a⊗a) and the same for the target
    #[arg(long, value_name = "R[,R2]", value_parser = weights, allow_hyphen_values = true, conflicts_with = "restarts")]
    unbalanced: Option<[f64; 2]>,
    /// Match only this mass, with the weights as upper bounds; `max` matches all of the smaller side
    #[arg(long, value_name = "M|max", value_parser = mass, allow_negative_numbers = true, conflicts_with_all = ["unbalanced", "restarts"])]
    partial: Option<Mass>,
    /// Keep only the source's marginal, so that X may match any part of Y
    #[arg(long, conflicts_with_all = ["unbalanced", "partial", "restarts"])]
    free_target: bool,
    /// Find a plan of this non-negative rank, which moves all mass through R hubs
    #[arg(long, value_name = "R", conflicts_with_all = ["reg", "unbalanced", "partial", "free_target", "restarts"])]
    rank: Option<usize>,
}

impl Relaxations {
    pub(crate) fn terms(&self) -> NonlinearTerms {
        let Self { reg, unbalanced, partial, free_target, rank } = *self;
        NonlinearTerms { reg, is_product: false, unbalanced, partial, free_target, rank }
    }

    pub(crate) fn aligner(&self, choice: &Choice) -> Result<Aligner> {
        choice.chosen(|solver| self.terms().aligner(solver))
    }
}

/// Solves a problem, and no more.
pub(crate) struct Solve;

impl<'p> Task<'p> for Solve {
    type Output = ot_solve::Result<Solution<'p>>;

    fn run<K>(
        self,
        problem: ot_solve::Result<Problem<'p, K>>,
        _: f64,
        solver: impl Solver<K>,
    ) -> Self::Output
    where
        Problem<'p, K>: Differentiable,
    {
        solver.solve(&problem?)
    }
}
