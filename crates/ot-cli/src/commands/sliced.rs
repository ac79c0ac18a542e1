//! `ot sliced`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use ot_solve::Sliced;
use ot_solve::ot_core::{Configure, Error, Status};

use crate::inputs::{Inputs, explain_in};
use crate::monitor::Monitor;
use crate::outputs::{Failures, GradientOutputs};
use crate::reading::Reading;
use crate::report::{Printing, Report};
use crate::settings::Settings;

/// Compare two clouds by their shadows on many lines, which is fast in any dimension
///
/// The objective is the mean cost of transport along each line, with no root.
#[derive(Args)]
#[command(after_help = "\
Examples:
  # The squared sliced distance, for a script to read
  ot sliced x.npy y.npy --json
  # The largest cost along any of 500 lines, with the plain distance as the cost
  ot sliced x.npy y.npy --projections 500 --max --power 1")]
#[command(override_usage = "ot sliced [OPTIONS] <X> <Y>")]
#[command(mut_args(|flag| match flag.get_id().as_str() {
    "cost" | "period" | "tol" | "dtype" | "device" => flag.hide(true),
    _ => flag,
}))]
pub(crate) struct Arguments {
    #[command(flatten)]
    inputs: Inputs,
    /// The number of random directions
    #[arg(long, value_name = "K", default_value_t = 100)]
    projections: usize,
    /// The directions to take in their place, one per row; each is scaled to length 1
    #[arg(long, value_name = "FILE", conflicts_with = "projections")]
    directions: Option<PathBuf>,
    /// Take the largest cost in place of the mean
    #[arg(long)]
    max: bool,
    /// The seed of the random directions
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    gradients: GradientOutputs,
    #[command(flatten)]
    printing: Printing,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    pub(crate) fn run(&self) -> Result<Status> {
        let gradients = self.gradients.open(&self.inputs)?;
        self.settings.start(Some(&self.reading))?;
        let data = self.inputs.read(&self.reading, &self.settings)?;
        let directions =
            self.directions.as_ref().map(|path| self.reading.matrix(path)).transpose()?;

        let monitor = Monitor::start()?;
        let problem = data.problem().map_err(|error| self.inputs.explain(error))?;
        let method = Sliced::new()
            .projections(self.projections)
            .max(self.max)
            .options(self.settings.options(data.memory, &monitor));
        let distance = directions
            .iter()
            .fold(method.seed(self.seed), Sliced::directions)
            .compute(&problem)
            .map_err(|error| match error {
                Error::Shape { .. } | Error::Input { .. } => {
                    explain_in(std::slice::from_ref(&self.directions), &error, "")
                }
                error => error.into(),
            })?;
        let report = Report {
            mass: problem.mass(),
            iterations: distance.costs().len() as u64,
            origin: self.reading.origin(data.describe()),
            ..Report::of_value(
                "sliced",
                distance.status(),
                Some(distance.value()),
                monitor.finish(),
            )
        };

        let mut failures = Failures::default();
        gradients.write(
            &mut failures,
            &data,
            || Ok(distance.gradients()?.1),
            |_, _, _| Ok(distance.gradients()?.0),
        );
        self.printing.print(&report, failures)
    }
}
