//! `ot pairwise`.

use std::collections::BTreeMap;

use anyhow::{Result, anyhow};
use clap::Args;
use ot_io::Output;
use ot_solve::front::{Method, Task};
use ot_solve::ndarray::arr1;
use ot_solve::ot_core::{Configure, Error, Metric, Options, Problem, Solution, Solver, Status};
use ot_solve::{Differentiable, Pairs, Pairwise, SinkhornDivergence};
use serde::Serialize;

use crate::choice::{Choice, offer};
use crate::collection::Files;
use crate::losses::Losses;
use crate::memory::Memory;
use crate::method::Kind;
use crate::monitor::Monitor;
use crate::outputs::{Failures, OutputPath, write_matrix};
use crate::reading::Reading;
use crate::report::{Origin, Printing};
use crate::settings::Settings;
use crate::shaping::Shaping;
use crate::spaces::Form;
use crate::usage::refuse;

/// Compare every pair of many clouds, histograms or graphs
///
/// Entry (i, j) of the output is the objective that `ot solve` would give, or `ot align` or
/// `ot divergence`. A pair that fails is NaN, and loses no other. The time limit covers all pairs.
#[derive(Args)]
#[command(after_help = "\
Examples:
  # Exact distances among images
  ot pairwise --grid digits/*.png -o distances.csv
  # New clouds against known ones
  ot pairwise new/*.csv --against known/*.csv --reg 0.05 --divergence -o distances.csv
  # Documents, a row of word counts each, on one cost between words
  ot pairwise --histograms counts.csv --cost words.csv --normalize -o distances.npy
  # Shapes by their inner structure, quickly
  ot pairwise --align shapes/*.csv --solver conditional-gradient -o losses.csv")]
#[command(override_usage = "\
ot pairwise [OPTIONS] -o <D> <FILE>...
       ot pairwise [OPTIONS] -o <D> --histograms <H> --cost <C>")]
#[command(mut_arg("metric", |flag| flag.help(
    "The distance between two points [default: sqeuclidean, or euclidean with --align]"
)))]
#[command(mut_arg("penalty", |flag| flag.requires("unbalanced")))]
#[command(mut_arg("solver", offer(|_| true)))]
#[command(mut_args(|flag| match flag.get_id().as_str() {
    "input" | "knn" | "loss" | "exponent" | "bandwidth" | "free_target" => flag.requires("align").help_heading("With --align"),
    _ => flag,
}))]
pub(crate) struct Arguments {
    #[command(flatten)]
    files: Files,
    /// Where to write the matrix of objectives (.npy or .csv)
    #[arg(short, long, value_name = "D")]
    output: OutputPath,
    #[command(flatten)]
    kind: Kind,
    #[command(flatten)]
    shaping: Shaping,
    /// Give the debiased Sinkhorn divergence, which is zero between equal inputs
    #[arg(long, requires = "reg", conflicts_with_all = ["unbalanced", "histograms"])]
    divergence: bool,
    /// Compare inner structure, as `ot align` does
    #[arg(long, conflicts_with_all = ["grid", "histograms", "normalize", "divergence", "regularizer", "approximate", "penalty", "power", "period"])]
    align: bool,
    /// Keep only the source's marginal, so that it may match any part of the target
    #[arg(long, conflicts_with_all = ["unbalanced", "partial", "rank"])]
    free_target: bool,
    #[command(flatten)]
    form: Form,
    #[command(flatten)]
    losses: Losses,
    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    printing: Printing,
    #[command(flatten)]
    reading: Reading,
}

/// The fields are the keys of the JSON object.
#[derive(Serialize)]
struct Report {
    /// That of the worst pair.
    status: String,
    solve_seconds: f64,
    rows: Vec<String>,
    columns: Vec<String>,
    statuses: Vec<Vec<String>>,
    errors: Vec<Fault>,
    #[serde(flatten)]
    origin: Origin,
}

#[derive(Serialize)]
struct Fault {
    row: usize,
    column: usize,
    message: String,
}

type Outcome = ([Vec<String>; 2], Pairwise, f64);

impl Arguments {
    pub(crate) fn run(&self) -> Result<Status> {
        let output = Output::create(&self.output)?;
        self.settings.start(Some(&self.reading))?;
        let ([rows, columns], pairwise, solve_seconds) =
            if self.align { self.alignments()? } else { self.transports()? };

        let (mut statuses, mut errors) = (vec![Vec::new(); rows.len()], Vec::new());
        for (row, column, status) in pairwise.statuses() {
            statuses[row].push(status.map_or("failed".to_owned(), |status| status.to_string()));
            errors.extend(status.err().map(|error| Fault {
                row,
                column,
                message: self.explain(error),
            }));
        }
        let ended = pairwise.statuses().filter_map(|pair| pair.2.ok());
        let worst = ended.max_by_key(|&status| severity(status)).unwrap_or(Status::Converged);
        let status = if errors.is_empty() { worst.to_string() } else { "failed".to_owned() };
        let origin = self.reading.origin(format!("{} against {}", rows.len(), columns.len()));
        let report = Report { status, solve_seconds, rows, columns, statuses, errors, origin };

        let mut failures = Failures::default();
        failures.attempt(Some(output), |output| write_matrix(output, pairwise.objectives().view()));
        failures.attempt(report.errors.first(), |Fault { row, column, message }| {
            let (count, source, target) = (report.errors.len(), &report.rows[*row], &report.columns[*column]);
            Err(anyhow!("{count} pair(s) failed and are NaN. The first is {source} against {target}: {message}"))
        });
        self.printing.print_as(&report, || report.summary(), failures).map(|()| worst)
    }

    fn alignments(&self) -> Result<Outcome> {
        let terms = self.kind.of_alignment(self.free_target);
        let (aligner, relation) =
            (self.choice.chosen(|name| terms.aligner(name))?, self.losses.relation()?);
        self.form.check(relation)?;
        let (spaces, memory) =
            self.files.spaces(&self.reading, (&self.form, relation), self.settings.memory())?;
        let (losses, precision) = (&self.losses, self.settings.precision());
        let is_symmetric = spaces.is_one_set() && losses.is_symmetric() && terms.is_symmetric();
        self.compare(spaces.names(), is_symmetric, memory, |options, i, j| {
            let (x, y) = spaces.pair(i, j)?;
            let problem = Problem::of_loss(losses.between(x.clone(), y.clone())?)?;
            let weights = [problem.source_weights(), problem.target_weights()].map(arr1);
            let problem = problem.with_precision(precision);
            aligner.pose(&problem, &weights, options, Figure)
        })
    }

    fn transports(&self) -> Result<Outcome> {
        let (method, memory) = (self.kind.method(&self.choice)?, self.settings.memory());
        refuse(
            self.divergence && !matches!(method, Method::Entropic(..)),
            "--divergence needs balanced, entropic transport",
        )?;
        let unnamed =
            if self.shaping.has_power() { Metric::Euclidean } else { Metric::SquaredEuclidean };
        let metric = self.form.metric.map_or(unnamed, Metric::from);
        let measures =
            self.files.measures(&self.reading, metric, method.relaxation().is_none(), memory)?;
        let is_symmetric = measures.is_symmetric() && method.is_symmetric();
        let (is_divergence, shaping, precision) =
            (self.divergence, self.shaping, self.settings.precision());
        self.compare(measures.names(), is_symmetric, memory, |options, i, j| {
            let (cost, weights) = measures.pair(i, j)?;
            let cost = shaping.apply(cost)?.with_precision(precision);
            match &method {
                Method::Entropic(solver, epsilon) if is_divergence => {
                    let problem = Problem::new(cost, &weights[0], &weights[1])?
                        .on_support()
                        .entropic(*epsilon)?;
                    let method = SinkhornDivergence::with_solver(solver.clone().options(options));
                    method.compute(&problem).map(|it| (it.value(), it.status()))
                }
                _ => method.pose(Ok(cost), &weights, options, Figure),
            }
        })
    }

    fn compare(
        &self,
        names: [Vec<String>; 2],
        is_symmetric: bool,
        memory: Memory,
        figure: impl Fn(Options, usize, usize) -> ot_solve::Result<(f64, Status)> + Sync,
    ) -> Result<Outcome> {
        let (monitor, (m, n)) = (Monitor::start()?.counting(), (names[0].len(), names[1].len()));
        let pairs = if is_symmetric { Pairs::symmetric(m) } else { Pairs::between(m, n) };
        let options = self.choice.seeded(self.settings.options(memory, &monitor));
        let pairwise = pairs
            .on_progress(|done, total| monitor.count(done, total))
            .compute(&options, figure)?;
        // A bad setting is no fault of one pair, and leaves nothing worth writing.
        let is_setting =
            |pair: &(_, _, Result<_, &Error>)| matches!(pair.2, Err(Error::Parameter { .. }));
        if pairwise.statuses().all(|pair| is_setting(&pair))
            && let Some((.., Err(error))) = pairwise.statuses().next()
        {
            return Err(error.clone().into());
        }
        Ok((names, pairwise, monitor.finish()))
    }

    fn explain(&self, error: &Error) -> String {
        match error {
            Error::Unbalanced { .. } => format!(
                "{error}; pass --partial max to move all of the smaller, --normalize to scale each to 1, or --unbalanced with a finite ρ"
            ),
            Error::Memory { .. } => format!("{error}; the threads share --memory-limit"),
            _ => error.to_string(),
        }
    }
}

/// Solves a pair for its objective and its status.
struct Figure;

impl<'p> Task<'p> for Figure {
    type Output = ot_solve::Result<(f64, Status)>;

    fn trimmed(problem: Problem) -> Problem {
        problem.on_support()
    }

    fn run<K>(
        self,
        problem: ot_solve::Result<Problem<'p, K>>,
        _: f64,
        solver: impl Solver<K>,
    ) -> Self::Output
    where
        Problem<'p, K>: Differentiable,
    {
        solver.solve(&problem?).map(figure)
    }
}

fn figure(solution: Solution) -> (f64, Status) {
    (solution.objective(), solution.status())
}

fn severity(status: Status) -> u8 {
    match status {
        Status::Converged => 0,
        Status::Completed => 1,
        Status::Cancelled | Status::TimeLimit => 3,
        _ => 2,
    }
}

impl Report {
    fn summary(&self) -> String {
        let mut counts = BTreeMap::new();
        self.statuses.iter().flatten().for_each(|status| *counts.entry(status).or_insert(0) += 1);
        let counts: Vec<_> =
            counts.iter().map(|(status, count)| format!("{count} {status}")).collect();
        let lines = [
            ("inputs", self.origin.shapes.clone().unwrap_or_default()),
            ("status", self.status.clone()),
            ("pairs", counts.join(", ")),
            ("seconds", format!("{:.3}", self.solve_seconds)),
        ];
        let warnings = self.origin.warnings.iter().map(|text| ("warning", text.clone()));
        lines
            .into_iter()
            .chain(warnings)
            .map(|(name, value)| format!("{name:16}{value}"))
            .collect::<Vec<_>>()
            .join("\n")
    }
}
