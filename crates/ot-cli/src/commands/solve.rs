//! `ot solve`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use ot_solve::front::{Method, Task};
use ot_solve::ndarray::Array2;
use ot_solve::ot_core::{Error, Problem, Solver, Status};
use ot_solve::{
    Differentiable, Gaussian, Gradients, map_new_points, point_gradients, point_gradients_under,
    weight_gradients,
};

use crate::choice::{Choice, offer};
use crate::inputs::{Data, Inputs};
use crate::method::Kind;
use crate::monitor::Monitor;
use crate::outputs::{
    Failures, GradientFiles, GradientOutputs, SolutionFiles, SolutionOutputs, write_matrix,
};
use crate::reading::Reading;
use crate::report::{Printing, Report};
use crate::settings::Settings;
use crate::usage::refuse;

/// Find the cheapest way to move one cloud or histogram onto another
#[derive(Args)]
#[command(after_help = "\
Examples:
  # Exact transport between two clouds, with a picture of the plan
  ot solve x.csv y.csv --plan plan.csv --plot plan.svg
  # Entropic transport, and where each point goes
  ot solve x.npy y.npy --reg 0.01 --map moved.npy
  # Let outliers stay where they are
  ot solve x.npy y.npy --reg 0.01 --unbalanced 1
  # Move the cheapest 80% of the mass, and no more
  ot solve x.npy y.npy --partial 0.8
  # Two images as histograms, for a script to read
  ot solve --grid a.png b.png --json
  # Your own costs, with supplies and demands
  ot solve --cost c.csv --source-weights supply.txt --target-weights demand.txt")]
#[command(override_usage = "\
ot solve [OPTIONS] <X> <Y>
       ot solve [OPTIONS] --grid <X> <Y>
       ot solve [OPTIONS] --cost <C>")]
#[command(mut_arg("penalty", |flag| flag.requires("unbalanced").conflicts_with("approximate")))]
#[command(mut_arg("solver", offer(|entry| {
    let is_relaxed = entry.penalized().is_some() || entry.entropic_partial().is_some() || entry.low_rank().is_some();
    entry.exact().is_some() || entry.entropic().is_some() || entry.unbalanced().is_some() || is_relaxed
})))]
pub(crate) struct Arguments {
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    kind: Kind,
    /// Fit a Gaussian to each cloud, and transport those in closed form. --map is then affine
    #[arg(long, conflicts_with_all = [
        "cost", "metric", "power", "period", "reg", "approximate", "partial", "unbalanced", "rank", "solver", "plan", "plot", "potentials",
    ])]
    gaussian: bool,
    /// Have --map send these points, in place of the sources
    #[arg(long, value_name = "FILE", requires = "map", help_heading = "Output")]
    new_points: Option<PathBuf>,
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

/// What a solve needs, whatever its kind of problem.
struct Job<'a> {
    arguments: &'a Arguments,
    data: &'a Data,
    /// The points to map in place of the sources.
    new_points: Option<Array2<f64>>,
    files: SolutionFiles,
    gradients: GradientFiles,
    monitor: Monitor,
    is_relaxed: bool,
}

impl Arguments {
    pub(crate) fn run(&self) -> Result<Status> {
        let method = self.kind.method(&self.choice)?;
        refuse(
            self.new_points.is_some() && !self.gaussian && !method.is_entropic(),
            "--new-points needs an entropic --reg, or --gaussian",
        )?;
        let gradients = self.gradients.open(&self.inputs)?;
        let files = self.outputs.open(self.inputs.has_points())?;
        self.settings.start(Some(&self.reading))?;
        let data = &match method.relaxation() {
            Some(is_kept) => self.inputs.read_unbalanced(&self.reading, &self.settings, is_kept)?,
            None => self.inputs.read(&self.reading, &self.settings)?,
        };
        let new_points =
            self.new_points.as_ref().map(|path| self.reading.matrix(path)).transpose()?;
        if let Some((points, path)) = new_points.as_ref().zip(self.new_points.as_ref()) {
            data.cost_from(points, &data.points()?[1])
                .with_context(|| path.display().to_string())?;
        }

        let monitor = Monitor::start()?;
        let options = self.choice.seeded(self.settings.options(data.memory, &monitor));
        let is_relaxed = method.relaxation().is_some() && !matches!(method, Method::Unbalanced(..));
        let job = Job { arguments: self, data, new_points, files, gradients, monitor, is_relaxed };
        if self.gaussian {
            job.between_gaussians()
        } else {
            method.pose(data.cost(), &data.weights, options, job)
        }
    }

    fn explain(&self, data: &Data, error: Error) -> anyhow::Error {
        data.memory.explain(error, |error| self.inputs.explain(error))
    }
}

impl Job<'_> {
    fn between_gaussians(self) -> Result<Status> {
        let Self { arguments, data, new_points, mut files, gradients, monitor, .. } = self;
        let explain = |error| arguments.explain(data, error);
        let (mass, [x, y]) = (data.problem().map_err(explain)?.mass(), data.points()?);
        let [a, b] = data.weights.each_ref().map(|weights| weights / weights.sum());
        let fitted = Gaussian::fit_weighted(&x, &a)
            .and_then(|it| it.transport_to(&Gaussian::fit_weighted(&y, &b)?));
        let transport = fitted.map_err(explain)?;
        let (cost, origin) =
            (Some(mass * transport.cost()), arguments.reading.origin(data.describe()));
        let report = Report {
            cost,
            mass,
            origin,
            ..Report::of_value("gaussian", Status::Converged, cost, monitor.finish())
        };

        let (mut failures, slopes) =
            (Failures::default(), || transport.gradients((&x, &a), (&y, &b)));
        gradients.write(
            &mut failures,
            data,
            || Ok(slopes()?.1),
            |_, _, _| {
                slopes().map(|(points, _)| {
                    Gradients::new(points.sources() * mass, points.targets() * mass)
                })
            },
        );
        failures.attempt(files.take_map(), |output| {
            write_matrix(output, transport.map(new_points.as_ref().unwrap_or(&x))?.view())
        });
        arguments.printing.print(&report, failures)
    }
}

impl<'p> Task<'p> for Job<'_> {
    type Output = Result<Status>;

    fn run<K>(
        self,
        problem: ot_solve::Result<Problem<'p, K>>,
        epsilon: f64,
        solver: impl Solver<K>,
    ) -> Result<Status>
    where
        Problem<'p, K>: Differentiable,
    {
        let Self { arguments, data, new_points, mut files, gradients, monitor, is_relaxed } = self;
        let explain = |error| arguments.explain(data, error);
        let problem = problem.map_err(explain)?;
        files.check_room_for(&problem, epsilon)?;
        let solution = solver.solve(&problem).map_err(explain)?;
        let origin = arguments.reading.origin(data.describe());
        let mut report = Report { origin, ..Report::new(&solution, monitor.finish()) };
        report.unbalanced.is_relaxed = is_relaxed;

        let mut failures = Failures::default();
        gradients.write(
            &mut failures,
            data,
            || weight_gradients(&problem, &solution),
            |x, y, metric| match data.shaping.is_plain() {
                true => point_gradients(&solution, x, y, metric),
                false => point_gradients_under(&solution, problem.cost()),
            },
        );
        failures.attempt(
            new_points.and_then(|points| Some((points, files.take_map()?))),
            |(points, output)| {
                let [_, targets] = data.points()?;
                let images = map_new_points(
                    &problem,
                    &solution,
                    &data.cost_from(&points, &targets)?,
                    &targets,
                )?;
                write_matrix(output, images.view())
            },
        );
        files.write(&mut failures, &(&problem, data), &solution, &report);
        arguments.printing.print(&report, failures)
    }
}
