//! `ot solve`.

use anyhow::Result;
use clap::Args;
use ot_solve::ot_core::{Configure, Problem, Solver, Status};
use ot_solve::{Approximation, Differentiable, point_gradients, weight_gradients};

use crate::choice::{Choice, offer};
use crate::inputs::{Data, Inputs};
use crate::memory::Memory;
use crate::method::{Kind, Method};
use crate::monitor::Monitor;
use crate::outputs::{Failures, GradientFiles, GradientOutputs, SolutionFiles, SolutionOutputs};
use crate::reading::Reading;
use crate::report::{Printing, Report};
use crate::settings::Settings;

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
    entry.exact().is_some() || entry.entropic().is_some() || entry.unbalanced().is_some()
})))]
pub(crate) struct Arguments {
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    kind: Kind,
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
    files: SolutionFiles,
    gradients: GradientFiles,
    memory: Memory,
    monitor: Monitor,
}

impl Arguments {
    pub(crate) fn run(&self) -> Result<Status> {
        let method = self.kind.method(&self.choice)?;
        let gradients = self.gradients.open(&self.inputs)?;
        let files = self.outputs.open(self.inputs.has_points())?;
        self.settings.start()?;
        self.reading.set_patience(self.settings.patience());
        let data = &match method {
            Method::Unbalanced(.., penalties) => {
                self.inputs.read_unbalanced(&self.reading, &self.settings, penalties)?
            }
            _ => self.inputs.read(&self.reading, &self.settings)?,
        };

        let (memory, monitor) = (data.memory, Monitor::start()?);
        let options = self.choice.seeded(self.settings.options(memory, &monitor));
        let job = Job { arguments: self, data, files, gradients, memory, monitor };
        match method {
            Method::Exact(solver) => job.run(data.problem(), 0.0, solver.options(options)),
            Method::Entropic(solver, epsilon) => {
                let problem = data.problem().and_then(|problem| problem.entropic(epsilon));
                job.run(problem, epsilon, solver.options(options))
            }
            Method::Approximate(solver, gap) => {
                job.run(data.problem(), 0.0, Approximation::new(solver.options(options), gap))
            }
            Method::Unbalanced(solver, epsilon, penalties) => {
                let problem = data.unbalanced(epsilon, penalties);
                job.run(problem, epsilon, solver.options(options))
            }
        }
    }
}

impl Job<'_> {
    fn run<'p, K>(
        self,
        problem: ot_solve::Result<Problem<'p, K>>,
        epsilon: f64,
        solver: impl Solver<K>,
    ) -> Result<Status>
    where
        Problem<'p, K>: Differentiable,
    {
        let Self { arguments, data, files, gradients, memory, monitor } = self;
        let explain = |error| memory.explain(error, |error| arguments.inputs.explain(error));
        let problem = problem.map_err(explain)?;
        files.check_room_for(&problem, epsilon)?;
        let solution = solver.solve(&problem).map_err(explain)?;
        let origin = arguments.reading.origin(data.describe());
        let report = Report { origin, ..Report::new(&solution, monitor.finish()) };

        let mut failures = Failures::default();
        gradients.write(
            &mut failures,
            data,
            || weight_gradients(&problem, &solution),
            |x, y, metric| point_gradients(&solution, x, y, metric),
        );
        files.write(&mut failures, &(&problem, data), &solution, &report);
        arguments.printing.print(&report, failures)
    }
}
