//! `ot solve`.

use anyhow::Result;
use clap::Args;
use ot_core::ndarray::Ix1;
use ot_core::{
    Configure, Entropic, Exact, Options, Penalty, Problem, Solution, Solver, Status, Unbalanced,
};
use ot_solve::{Approximation, Gradients, Named, point_gradients, weight_gradients};

use crate::choice::Choice;
use crate::inputs::{Data, Inputs};
use crate::monitor::Monitor;
use crate::outputs::Outputs;
use crate::penalties::Penalties;
use crate::reading::Reading;
use crate::report::{Printing, Report};
use crate::settings::{Settings, Usage};

/// Find the cheapest way to move one measure onto another
#[derive(Args)]
#[command(after_help = "\
Examples:
  ot solve x.csv y.csv --plan plan.csv            exact transport between two clouds
  ot solve x.npy y.npy --reg 0.01 --map m.npy     entropic transport, and where each point goes
  ot solve x.npy y.npy --reg 0.01 --unbalanced 1  let outliers stay where they are
  ot solve --grid a.png b.png --json              two images as histograms
  ot solve --cost c.mtx --source-weights a.txt --target-weights b.txt")]
#[command(mut_arg("penalty", |flag| flag.requires("unbalanced")))]
pub(crate) struct Arguments {
    #[command(flatten)]
    inputs: Inputs,
    /// The entropic weight, in units of cost [default: exact transport]
    #[arg(long, value_name = "E", allow_negative_numbers = true, help_heading = None)]
    reg: Option<f64>,
    /// Exact transport to within this cost, by rounding the plan of an entropic solver
    #[arg(long, value_name = "E", allow_negative_numbers = true, conflicts_with_all = ["reg", "tol", "unbalanced"])]
    approximate: Option<f64>,
    #[command(flatten)]
    penalties: Penalties,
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

/// The solver, with what it needs to pose its kind of problem.
enum Method {
    Exact(Named<Exact>),
    Entropic(Named<Entropic>, f64),
    Approximate(Named<Entropic>, f64),
    Unbalanced(Named<Unbalanced>, f64, (Penalty, Penalty)),
}

/// Gives the gradient for the weights, should it be wanted.
type WeightGradients<'a> = Box<dyn FnOnce(&Solution) -> ot_core::Result<Gradients<Ix1>> + 'a>;

impl Arguments {
    pub(crate) fn run(&self) -> Result<Status> {
        let method = self.method()?;
        let destinations = self.outputs.open(&self.inputs)?;
        self.settings.start()?;
        let read = match method {
            Method::Unbalanced(..) => Inputs::read_unbalanced,
            _ => Inputs::read,
        };
        let data = read(&self.inputs, &self.reading, self.settings.precision())?;

        let monitor = Monitor::start();
        let solved = method.solve(self.settings.options(&monitor), &data);
        let (solution, for_weights) = solved.map_err(|error| self.inputs.explain(error))?;
        let report = Report::new(&solution, monitor.finish());

        destinations.write(
            &data,
            &solution,
            || for_weights(&solution),
            |x, y, metric| point_gradients(&solution, x, y, metric),
        )?;
        self.printing.print(&report)
    }

    fn method(&self) -> Result<Method> {
        Ok(match (self.reg, self.penalties.given(), self.approximate) {
            (Some(epsilon), Some(penalties), _) => {
                Method::Unbalanced(self.choice.unbalanced()?, epsilon, penalties)
            }
            (None, Some(_), _) => {
                let message = "--unbalanced needs --reg: unbalanced transport is solved with an \
                               entropic term, such as a hundredth of a typical cost";
                return Err(anyhow::Error::msg(Usage(message.to_owned())));
            }
            (Some(epsilon), None, _) => Method::Entropic(self.choice.entropic()?, epsilon),
            (None, None, Some(gap)) => Method::Approximate(self.choice.entropic()?, gap),
            (None, None, None) => Method::Exact(self.choice.exact()?),
        })
    }
}

impl Method {
    fn solve(
        self,
        options: Options,
        data: &Data,
    ) -> ot_core::Result<(Solution<'_>, WeightGradients<'_>)> {
        fn paired<'a, K: 'a>(
            solver: impl Solver<K>,
            problem: Problem<'a, K>,
        ) -> ot_core::Result<(Solution<'a>, WeightGradients<'a>)>
        where
            Problem<'a, K>: ot_solve::Differentiable,
        {
            let solution = solver.solve(&problem)?;
            Ok((solution, Box::new(move |solution| weight_gradients(&problem, solution))))
        }
        match self {
            Self::Exact(solver) => paired(solver.options(options), data.problem()?),
            Self::Entropic(solver, epsilon) => {
                paired(solver.options(options), data.problem()?.entropic(epsilon)?)
            }
            Self::Approximate(solver, gap) => {
                paired(Approximation::new(solver.options(options), gap), data.problem()?)
            }
            Self::Unbalanced(solver, epsilon, penalties) => {
                paired(solver.options(options), data.unbalanced(epsilon, penalties)?)
            }
        }
    }
}
