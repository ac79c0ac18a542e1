//! `ot divergence`.

use anyhow::Result;
use clap::Args;
use ot_core::{Configure, Status};
use ot_solve::SinkhornDivergence;

use crate::choice::Choice;
use crate::inputs::Inputs;
use crate::monitor::Monitor;
use crate::outputs::Outputs;
use crate::reading::Reading;
use crate::report::{Printing, Report};
use crate::settings::Settings;

/// Measure how far apart two measures are, by the debiased Sinkhorn divergence
///
/// The divergence is the objective. The cost, plan, map and potentials are those of the transport
/// from X to Y.
#[derive(Args)]
#[command(mut_arg("cost", |cost| cost.hide(true)))]
#[command(
    after_help = "Example:\n  ot divergence x.csv y.csv --reg 0.05 --point-gradients slopes.csv"
)]
pub(crate) struct Arguments {
    #[command(flatten)]
    inputs: Inputs,
    /// The entropic weight, in units of cost
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    reg: f64,
    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    outputs: Outputs,
    #[command(flatten)]
    printing: Printing,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    pub(crate) fn run(&self) -> Result<Status> {
        let solver = self.choice.entropic()?;
        let destinations = self.outputs.open(&self.inputs)?;
        self.settings.start()?;
        let data = self.inputs.read(&self.reading, self.settings.precision())?;

        let monitor = Monitor::start();
        let method =
            SinkhornDivergence::with_solver(solver.options(self.settings.options(&monitor)));
        let divergence =
            data.problem().and_then(|problem| method.compute(&problem.entropic(self.reg)?));
        let divergence = divergence.map_err(|error| self.inputs.explain(error))?;
        let report = Report {
            status: divergence.status(),
            objective: Some(divergence.value()),
            marginal_error: divergence.marginal_error(),
            iterations: divergence.iterations(),
            ..Report::new(divergence.solution(), monitor.finish())
        };

        let for_weights = || Ok(divergence.weight_gradients());
        destinations.write(&data, divergence.solution(), for_weights, |x, y, metric| {
            divergence.point_gradients(x, y, metric)
        })?;
        self.printing.print(&report)
    }
}
