//! The flags that choose the kind of a linear problem.

use anyhow::{Result, bail};
use clap::Args;
use ot_solve::Named;
use ot_solve::ot_core::{Entropic, Exact, Penalty, Unbalanced};

use crate::choice::Choice;
use crate::penalties::Penalties;
use crate::usage::Usage;

#[derive(Args)]
pub(crate) struct Kind {
    /// The entropic weight ε, in units of cost. A larger one is faster, and blurs the plan more
    /// [default: exact transport]
    #[arg(long, value_name = "E", allow_negative_numbers = true, help_heading = None)]
    reg: Option<f64>,
    /// Find a plan that costs at most this much more than the exact one, by rounding an entropic plan
    #[arg(long, value_name = "GAP", allow_negative_numbers = true, conflicts_with_all = ["reg", "tol", "unbalanced"])]
    approximate: Option<f64>,
    #[command(flatten)]
    penalties: Penalties,
}

/// The solver, with what it needs to pose its kind of problem.
pub(crate) enum Method {
    Exact(Named<Exact>),
    Entropic(Named<Entropic>, f64),
    Approximate(Named<Entropic>, f64),
    Unbalanced(Named<Unbalanced>, f64, (Penalty, Penalty)),
}

impl Kind {
    pub(crate) fn method(&self, choice: &Choice) -> Result<Method> {
        Ok(match (self.reg, self.penalties.given(), self.approximate) {
            (Some(epsilon), Some(penalties), _) => {
                Method::Unbalanced(choice.unbalanced()?, epsilon, penalties)
            }
            (None, Some(_), _) => {
                let message = "--unbalanced needs --reg: unbalanced transport is solved with an \
                               entropic term, such as a hundredth of a typical cost";
                return Err(Usage(message.to_owned()).into());
            }
            (Some(0.0), None, _) => bail!("ε is 0.0; for exact transport, leave out --reg"),
            (Some(epsilon), None, _) => Method::Entropic(choice.entropic()?, epsilon),
            (None, None, Some(gap)) => Method::Approximate(choice.roundable()?, gap),
            (None, None, None) => Method::Exact(choice.exact()?),
        })
    }
}
