//! Choosing a solver by name.

use anyhow::Result;
use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Arg, Args};
use ot_solve::front::{entropic_solver, unbalanced_solver};
use ot_solve::ot_core::{Configure, Entropic, Error, Options, Unbalanced};
use ot_solve::{Named, Registered, registry};

use crate::usage::Usage;

#[derive(Args)]
#[command(next_help_heading = "Solving")]
pub(crate) struct Choice {
    /// The method. `auto` picks for the problem, and may chain several; any other runs alone
    #[arg(long, value_name = "NAME", default_value = "auto")]
    solver: String,
    /// The seed of whatever is random: stochastic solvers, and the restarts of an alignment
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

/// Has `--solver` list the solvers that suit a subcommand. The others parse, to be told what does.
pub(crate) fn offer(suits: fn(&Registered) -> bool) -> impl FnOnce(Arg) -> Arg {
    let names =
        registry().iter().map(move |entry| PossibleValue::new(entry.name()).hide(!suits(entry)));
    |flag| flag.value_parser(PossibleValuesParser::new(names))
}

impl Choice {
    pub(crate) fn entropic(&self) -> Result<Named<Entropic>> {
        self.chosen(entropic_solver)
    }

    pub(crate) fn unbalanced(&self) -> Result<Named<Unbalanced>> {
        self.chosen(unbalanced_solver)
    }

    pub(crate) fn seeded(&self, options: Options) -> Options {
        options.seed(self.seed)
    }

    pub(crate) fn is(&self, name: &str) -> bool {
        self.solver == name
    }

    /// What `choose` makes of the solver's name. What it does not support is bad usage.
    pub(crate) fn chosen<T>(&self, choose: impl FnOnce(&str) -> ot_solve::Result<T>) -> Result<T> {
        choose(&self.solver).map_err(|error| match error {
            Error::Unsupported { message, .. } => Usage(message).into(),
            error => error.into(),
        })
    }
}
