//! Choosing a solver by name.

use anyhow::Result;
use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Arg, Args};
use ot_solve::ot_core::{Configure, Entropic, Exact, Nonlinear, Options, Unbalanced};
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
    pub(crate) fn exact(&self) -> Result<Named<Exact>> {
        self.find(Registered::exact, "exact transport, which is what no --reg asks for")
    }

    pub(crate) fn entropic(&self) -> Result<Named<Entropic>> {
        self.find(Registered::entropic, "entropic transport that is balanced")
    }

    pub(crate) fn unbalanced(&self) -> Result<Named<Unbalanced>> {
        self.find(Registered::unbalanced, "unbalanced transport")
    }

    pub(crate) fn nonlinear(&self) -> Result<Named<Nonlinear<'static>>> {
        self.find(Registered::nonlinear, "the non-linear problems of `ot align`")
    }

    /// For `--approximate`.
    pub(crate) fn roundable(&self) -> Result<Named<Entropic>> {
        self.find(Registered::entropic, "the entropic problem that --approximate rounds")
    }

    pub(crate) fn seeded(&self, options: Options) -> Options {
        options.seed(self.seed)
    }

    pub(crate) fn is(&self, name: &str) -> bool {
        self.solver == name
    }

    /// The chosen solver for one `kind` of problem, or a list of those that take it.
    pub(crate) fn find<K>(
        &self,
        solver: fn(&Registered) -> Option<Named<K>>,
        kind: &str,
    ) -> Result<Named<K>> {
        let able = registry().iter().filter_map(|entry| Some((entry.name(), solver(entry)?)));
        if let Some((_, solver)) = able.clone().find(|(name, _)| self.is(name)) {
            return Ok(solver);
        }
        let (name, able) =
            (&self.solver, able.map(|(name, _)| name).collect::<Vec<_>>().join(", "));
        Err(Usage(format!("--solver {name} does not solve {kind}; these do: {able}")).into())
    }
}
