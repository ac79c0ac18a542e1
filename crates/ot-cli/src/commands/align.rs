//! `ot align`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Result, bail, ensure};
use clap::Args;
use ot_io::{Matrix, Output};
use ot_plot::Places;
use ot_solve::front::Alignment;
use ot_solve::ndarray::{Array1, Array2};
use ot_solve::ot_core::{Configure, Cost, Error, Problem, Side, Solution, Solver, Status};
use ot_solve::ot_problems::Space;
use ot_solve::{Atos, Auto};

use crate::choice::{Choice, offer};
use crate::inputs::{explain_in, matrix_cost};
use crate::losses::Losses;
use crate::monitor::Monitor;
use crate::outputs::{Failures, Measures, OutputPath, SolutionOutputs, open};
use crate::reading::{Listing, Reading};
use crate::relaxations::{Relaxations, Solve};
use crate::report::{Printing, Report};
use crate::settings::Settings;
use crate::shapes;
use crate::spaces::{Contents, Relation, Spaces};
use crate::usage::refuse;
use crate::weights::Weights;

/// Match two clouds, matrices or graphs by their inner structure alone
#[derive(Args)]
#[command(after_help = "\
Examples:
  # Two clouds, whose dimensions may differ
  ot align x.csv y.csv --matches matches.csv --plot plan.svg
  # Two graphs, by node name
  ot align a.edges b.edges --input edges --matches matches.csv
  # Weigh structure against a cost between X and Y
  ot align x.csv y.csv --cost c.csv --alpha 0.9
  # Compare neighbourhoods, as for two assays of the same cells, and carry X into Y's space
  ot align atac.csv rna.csv --knn 10 --metric correlation --reg 0.01 --map atac_as_rna.csv")]
#[command(mut_arg("tol", |flag| flag.help(
    "Stop when no move can gain, to first order, this share of the objective [default: set by the \
     solver and the precision]"
)))]
#[command(mut_arg("potentials", |flag| flag.help(
    "Write the dual potentials of the sources, then the targets, for the problem whose cost is the \
     final gradient (.npy or .csv)"
)))]
#[command(mut_arg("solver", offer(|entry| entry.nonlinear().is_some() || entry.low_rank_nonlinear().is_some())))]
pub(crate) struct Arguments {
    #[command(flatten)]
    spaces: Spaces,
    #[command(flatten)]
    losses: Losses,
    /// A cost from X to Y, to minimise (1 − A)·cost + A·loss; `inf` forbids a pair
    #[arg(long, value_name = "C")]
    cost: Option<PathBuf>,
    /// The weight of the loss beside --cost, from 0 to 1 [default: 0.5]
    #[arg(long, value_name = "A", requires = "cost", allow_negative_numbers = true)]
    alpha: Option<f64>,
    #[command(flatten)]
    weights: Weights,
    #[command(flatten)]
    relaxations: Relaxations,
    #[command(flatten)]
    choice: Choice,
    /// Also try this many random starts, and keep the best [default: a few if the problem is small]
    #[arg(long, value_name = "N")]
    restarts: Option<usize>,
    #[command(flatten)]
    settings: Settings,
    /// Write each source's heaviest target as source,target,mass (.csv)
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    matches: Option<OutputPath>,
    #[command(flatten)]
    outputs: SolutionOutputs,
    #[command(flatten)]
    printing: Printing,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    pub(crate) fn run(&self) -> Result<Status> {
        let aligner = self.relaxations.aligner(&self.choice)?;
        let relation = self.check()?;
        let files = self.outputs.open(self.spaces.form.has_points())?;
        let matches = open(&self.matches, |path| create_matches(path.as_ref()))?;
        self.settings.start(Some(&self.reading))?;
        let contents = self.spaces.read(&self.reading)?;
        let shape = (contents[0].len(), contents[1].len());
        let memory = self.spaces.check_sizes(&contents, relation, self.settings.memory())?;
        files.check_room(shape)?;
        let listings = || self.spaces.listings(&self.reading, &contents);
        let weights = self.weights.read(&self.reading, shape, listings)?;
        let cost = self.cost.as_ref().map(|path| self.read_cost(path, shape, listings()));
        let cost = cost.transpose()?;

        let started = Instant::now();
        let spaces = self.spaces.build(&contents, relation)?;
        let monitor = Monitor::start()?.since(started);
        let options = self.choice.seeded(self.settings.options(memory, &monitor));
        let cost = cost.map(matrix_cost).transpose();
        let explain = |error| memory.explain(error, |error| self.explain(error));
        let problem = cost.and_then(|cost| self.problem(spaces, cost)).map_err(explain)?;
        let weighted = || problem.with_weights(&weights[0], &weights[1]);
        let solution =
            match self.restarts {
                None => aligner.pose(&problem, &weights, options, Solve),
                Some(count) if self.choice.is("atos") => weighted()
                    .and_then(|it| Atos::new().restarts(count).options(options).solve(&it)),
                Some(count) => weighted()
                    .and_then(|it| Auto::new().restarts(count).options(options).solve(&it)),
            };
        let solution = solution.map_err(explain)?;
        let mut report = Report::new(&solution, monitor.finish());
        report.unbalanced.is_relaxed = self.relaxations.terms().frees_marginals();
        report.origin =
            self.reading.origin(contents.each_ref().map(Contents::describe).join(" and "));
        report.cost = report.cost.filter(|_| self.cost.is_some());

        let mut failures = Failures::default();
        failures.attempt(matches, |output| write_matches(output, &contents, &solution));
        files.write(&mut failures, &(&weights, &contents), &solution, &report);
        self.printing.print(&report, failures)
    }

    /// Refuses flags that do not go together, and says what the loss compares.
    fn check(&self) -> Result<Relation> {
        let relation = self.losses.relation()?;
        refuse(
            self.restarts.is_some() && self.choice.is("conditional-gradient"),
            "--restarts needs --solver auto or atos",
        )?;
        self.spaces.form.check(relation).map(|()| relation)
    }

    fn read_cost(
        &self,
        path: &Path,
        shape: (usize, usize),
        [sources, targets]: [Listing; 2],
    ) -> Result<Matrix<f64>> {
        if let Some(declared) = self.reading.declared_sides(path) {
            shapes::check_cost(path, declared, shape)?;
        }
        let cost = self.reading.table(path, |reader, path| reader.cost(path))?;
        if let Matrix::Sparse { shape: found, .. } = cost {
            // Even a nearly empty cost takes time and memory along its sides.
            shapes::check_cost(path, found, shape)?;
        }
        sources.check_order(&self.reading.rows(path))?;
        targets.check_same_order(&self.reading.columns(path)).map(|()| cost)
    }

    fn problem(
        &self,
        [x, y]: [Space; 2],
        cost: Option<Cost<'static>>,
    ) -> ot_solve::Result<Alignment> {
        let loss = self.losses.between(x, y)?;
        let problem = match cost {
            Some(cost) => Problem::uniform(cost)?.fused(loss, self.alpha.unwrap_or(0.5)),
            None => Problem::of_loss(loss),
        };
        Ok(problem?.with_precision(self.settings.precision()))
    }

    fn explain(&self, error: Error) -> anyhow::Error {
        let [a, b] = self.weights.files();
        match error {
            Error::Cost { .. } | Error::Infeasible { .. } => {
                explain_in(std::slice::from_ref(&self.cost), &error, "")
            }
            Error::Weight { side, .. } | Error::Mass { side, .. } => {
                explain_in(&[if side == Side::Source { a } else { b }], &error, "")
            }
            Error::Unbalanced { .. } => explain_in(
                &[a, b],
                &error,
                "; pass --partial max to match all of the smaller, or --normalize to scale both to 1",
            ),
            Error::Shape { .. } => explain_in(&[self.cost.clone(), a, b], &error, ""),
            _ => error.into(),
        }
    }
}

impl Measures for (&[Array1<f64>; 2], &[Contents; 2]) {
    fn weights(&self) -> [&[f64]; 2] {
        self.0.each_ref().map(|weights| weights.as_slice().unwrap_or_default())
    }

    fn places(&self) -> Result<Places> {
        Ok(match self.1 {
            [Contents::Points(x), Contents::Points(y)] => Places::Apart([x.clone(), y.clone()]),
            _ => Places::Unknown,
        })
    }

    fn target_points(&self) -> Result<Array2<f64>> {
        let Contents::Points(targets) = &self.1[1] else { bail!("the targets are not points") };
        Ok(targets.clone())
    }
}

fn create_matches(path: &Path) -> Result<Output> {
    let is_csv = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("csv"));
    ensure!(is_csv, "{}: cannot write: the name must end in .csv", path.display());
    Ok(Output::create(path)?)
}

fn write_matches(
    output: Output,
    [sources, targets]: &[Contents; 2],
    solution: &Solution,
) -> Result<()> {
    let heaviest = solution.plan().top_k(1).into_iter().enumerate();
    let matches = heaviest.filter_map(|(i, row)| {
        row.first().map(|&(j, mass)| (sources.name(i), targets.name(j), mass))
    });
    Ok(output.write_matches(matches)?)
}
