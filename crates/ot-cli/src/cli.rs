//! The top level of the command line.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Arg, CommandFactory, Parser, ValueHint, value_parser};
use ot_solve::ot_core::Status;

use crate::commands::{
    align, barycenter, color_transfer, completions, divergence, pairwise, sliced, solve,
};
use crate::outputs::OutputPath;

/// Optimal transport between point clouds, histograms, graphs and pictures
#[derive(Parser)]
#[command(name = "ot", version, max_term_width = 100)]
#[command(after_help = "\
Examples:
  # Exact transport between two clouds, a point per row, with a picture of the plan
  ot solve x.csv y.csv --plan plan.csv --plot plan.svg
  # How far apart two clouds are, for a script to read
  ot divergence x.csv y.csv --reg 0.05 --json
  # Match the nodes of two graphs
  ot align a.edges b.edges --input edges --matches matches.csv
  # The flags of one command, and more examples
  ot solve --help

Exit codes:
  0  Converged or completed
  1  Bad input, or a failure
  2  Bad usage
  3  Stopped before the tolerance; the results are still written")]
pub(crate) enum Command {
    Solve(solve::Arguments),
    Align(align::Arguments),
    Divergence(divergence::Arguments),
    Sliced(sliced::Arguments),
    Pairwise(pairwise::Arguments),
    Barycenter(barycenter::Arguments),
    ColorTransfer(color_transfer::Arguments),
    Completions(completions::Arguments),
}

impl Command {
    pub(crate) fn run(&self) -> Result<Status> {
        match self {
            Self::Solve(arguments) => arguments.run(),
            Self::Align(arguments) => arguments.run(),
            Self::Divergence(arguments) => arguments.run(),
            Self::Sliced(arguments) => arguments.run(),
            Self::Pairwise(arguments) => arguments.run(),
            Self::Barycenter(arguments) => arguments.run(),
            Self::ColorTransfer(arguments) => arguments.run(),
            Self::Completions(arguments) => arguments.run(definition()),
        }
    }
}

pub(crate) fn definition() -> clap::Command {
    Command::command().mut_subcommands(|subcommand| subcommand.mut_args(with_hint))
}

/// Has shells offer files for a path, and not for a number.
fn with_hint(argument: Arg) -> Arg {
    let kind = argument.get_value_parser().type_id();
    if kind == value_parser!(PathBuf).type_id()
        || kind == clap::builder::ValueParser::from(value_parser!(OutputPath)).type_id()
    {
        argument.value_hint(ValueHint::FilePath)
    } else if argument.get_action().takes_values() {
        argument.value_hint(ValueHint::Other)
    } else {
        argument
    }
}
