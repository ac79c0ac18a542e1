//! The flags that choose the kind of a linear problem.

use anyhow::Result;
use clap::{Args, ValueEnum};
use ot_solve::front::{LinearTerms, Mass, Method, NonlinearTerms};

use crate::choice::Choice;
use crate::penalties::{Penalties, mass};

#[derive(Args)]
pub(crate) struct Kind {
    /// The entropic weight ε, in units of cost. A larger one is faster, and blurs the plan more
    /// [default: exact transport]
    #[arg(long, value_name = "E", allow_negative_numbers = true, help_heading = None)]
    reg: Option<f64>,
    /// What --reg weighs [default: kl]
    #[arg(long, value_enum, requires = "reg")]
    regularizer: Option<Regularizer>,
    /// Find a plan that costs at most this much more than the exact one, by rounding an entropic plan
    #[arg(long, value_name = "GAP", allow_negative_numbers = true, conflicts_with_all = ["reg", "tol", "unbalanced", "partial", "rank"])]
    approximate: Option<f64>,
    /// Move only this mass, with the weights as upper bounds; `max` moves all of the smaller side
    #[arg(long, value_name = "M|max", value_parser = mass, allow_negative_numbers = true, conflicts_with = "unbalanced")]
    partial: Option<Mass>,
    #[command(flatten)]
    penalties: Penalties,
    /// Find a plan of this non-negative rank, which moves all mass through R hubs
    #[arg(long, value_name = "R", conflicts_with_all = ["reg", "unbalanced", "partial"])]
    rank: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Regularizer {
    /// E·KL(P | a⊗b), whose plan is dense
    Kl,
    /// (E/2)·ΣP², whose plan is sparse
    Quadratic,
}

impl Kind {
    /// What the same flags ask of an alignment.
    pub(crate) fn of_alignment(&self, free_target: bool) -> NonlinearTerms {
        let (Self { reg, partial, rank, .. }, unbalanced) = (self, self.penalties.unbalanced);
        NonlinearTerms {
            reg: *reg,
            is_product: false,
            unbalanced,
            partial: *partial,
            free_target,
            rank: *rank,
        }
    }

    pub(crate) fn method(&self, choice: &Choice) -> Result<Method> {
        let terms = LinearTerms {
            reg: self.reg,
            is_quadratic: self.regularizer == Some(Regularizer::Quadratic),
            approximate: self.approximate,
            partial: self.partial,
            penalties: self.penalties.given(),
            rank: self.rank,
        };
        choice.chosen(|solver| terms.method(solver))
    }
}
