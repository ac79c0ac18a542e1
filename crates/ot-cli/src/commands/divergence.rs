//! `ot divergence`.

use anyhow::Result;
use clap::Args;
use ot_solve::SinkhornDivergence;
use ot_solve::ot_core::{Configure, Status};

use crate::choice::{Choice, offer};
use crate::inputs::Inputs;
use crate::monitor::Monitor;
use crate::outputs::{Failures, GradientOutputs, SolutionOutputs};
use crate::reading::Reading;
use crate::report::{Printing, Report};
use crate::settings::Settings;
use crate::usage::refuse;

/// Measure how far apart two clouds or histograms are
///
/// The objective is the debiased Sinkhorn divergence, which is zero if X and Y are the same. The
/// cost, plan, plot, map and potentials are those of the entropic transport from X to Y.
#[derive(Args)]
#[command(after_help = "\
Examples:
  # Two clouds, for a script to read
  ot divergence x.csv y.csv --reg 0.05 --json
  # How it changes as each point moves
  ot divergence x.csv y.csv --reg 0.05 --point-gradients slopes.csv
  # Two images as histograms
  ot divergence --grid a.png b.png --reg 2")]
#[command(override_usage = "ot divergence [OPTIONS] --reg <E> <X> <Y>")]
#[command(mut_arg("cost", |flag| flag.hide(true)))]
#[command(mut_arg("grid", |flag| flag.help(
    "X and Y are histograms or images on one grid with unit spacing; each is scaled to mass 1"
)))]
#[command(mut_arg("tol", |flag| flag.help(
    "The marginal error to stop at [default: set by the solver and the precision]"
)))]
#[command(mut_arg("solver", offer(|entry| entry.entropic().is_some())))]
pub(crate) struct Arguments {
    #[command(flatten)]
    inputs: Inputs,
    /// The entropic weight ε, in units of cost. A larger one is faster, and sees less detail
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    reg: f64,
    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    outputs: SolutionOutputs,
    #[command(flatten)]
    gradients: GradientOutputs,
    #[command(flatten)]
    printing: Printing,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    pub(crate) fn run(&self) -> Result<Status> {
        let solver = self.choice.entropic()?;
        refuse(!self.inputs.has_points(), "a divergence needs points or a grid, not --cost")?;
        let gradients = self.gradients.open(&self.inputs)?;
        refuse(
            gradients.wants_points() && !self.inputs.shaping.is_plain(),
            "a divergence has no --point-gradients under --power or --period",
        )?;
        let files = self.outputs.open(true)?;
        self.settings.start(Some(&self.reading))?;
        let data = self.inputs.read(&self.reading, &self.settings)?;

        let (memory, monitor) = (data.memory, Monitor::start()?);
        let explain = |error| memory.explain(error, |error| self.inputs.explain(error));
        let problem =
            data.problem().and_then(|problem| problem.entropic(self.reg)).map_err(explain)?;
        files.check_room_for(&problem, self.reg)?;
        let options = self.choice.seeded(self.settings.options(memory, &monitor));
        let divergence = SinkhornDivergence::with_solver(solver.options(options))
            .compute(&problem)
            .map_err(explain)?;
        let mut report = Report {
            status: divergence.status(),
            objective: Some(divergence.value()),
            marginal_error: divergence.marginal_error(),
            iterations: divergence.iterations(),
            origin: self.reading.origin(data.describe()),
            ..Report::new(divergence.solution(), monitor.finish())
        };
        report.unbalanced.estimated = divergence.is_estimate();

        let mut failures = Failures::default();
        gradients.write(
            &mut failures,
            &data,
            || Ok(divergence.weight_gradients()),
            |x, y, metric| divergence.point_gradients(x, y, metric),
        );
        files.write(&mut failures, &(&problem, &data), divergence.solution(), &report);
        self.printing.print(&report, failures)
    }
}
