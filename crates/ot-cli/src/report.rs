//! What a subcommand prints.

use std::collections::BTreeSet;

use anyhow::Result;
use clap::Args;
use ot_solve::ot_core::{Solution, Status};
use serde::{Serialize, Serializer};

use crate::console;
use crate::outputs::Failures;

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct Printing {
    /// Print one JSON object, and nothing else, on standard output
    #[arg(long)]
    json: bool,
}

/// The fields are the keys of the JSON object.
#[derive(Serialize)]
pub(crate) struct Report {
    #[serde(serialize_with = "by_name")]
    pub(crate) status: Status,
    pub(crate) solver: String,
    pub(crate) objective: Option<f64>,
    pub(crate) cost: Option<f64>,
    pub(crate) lower_bound: Option<f64>,
    pub(crate) marginal_error: f64,
    pub(crate) mass: f64,
    pub(crate) iterations: u64,
    pub(crate) solve_seconds: f64,
    #[serde(flatten)]
    pub(crate) unbalanced: UnbalancedFigures,
    #[serde(flatten)]
    pub(crate) origin: Origin,
}

/// How the inputs were read.
#[derive(Default, Serialize)]
pub(crate) struct Origin {
    #[serde(skip)]
    pub(crate) shapes: Option<String>,
    pub(crate) warnings: BTreeSet<String>,
}

/// The keys that only some kinds of problem, or a stopped solve, have values for.
#[derive(Default, Serialize)]
pub(crate) struct UnbalancedFigures {
    dual_objective: Option<f64>,
    residual: Option<f64>,
    /// Whether every figure is an estimate from a sample.
    pub(crate) estimated: bool,
    /// Whether the plan is not meant to have the weights as its marginals, so that a reader is shown
    /// its mass in place of its marginal error.
    #[serde(skip)]
    pub(crate) is_relaxed: bool,
}

fn by_name<S: Serializer>(status: &Status, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(status)
}

impl Report {
    pub(crate) fn new(solution: &Solution, solve_seconds: f64) -> Self {
        Self {
            status: solution.status(),
            solver: solution.solver().to_owned(),
            objective: Some(solution.objective()),
            cost: Some(solution.cost()),
            lower_bound: solution.lower_bound(),
            marginal_error: solution.marginal_error(),
            mass: solution.mass(),
            iterations: solution.iterations(),
            solve_seconds,
            origin: Origin::default(),
            unbalanced: UnbalancedFigures {
                dual_objective: solution.dual_objective(),
                residual: solution.residual(),
                estimated: solution.is_estimate(),
                is_relaxed: false,
            },
        }
    }

    /// The report of a value that comes with no plan.
    pub(crate) fn of_value(
        solver: &str,
        status: Status,
        objective: Option<f64>,
        solve_seconds: f64,
    ) -> Self {
        Self {
            status,
            solver: solver.to_owned(),
            objective,
            cost: None,
            lower_bound: None,
            marginal_error: 0.0,
            mass: 1.0,
            iterations: 0,
            solve_seconds,
            origin: Origin::default(),
            unbalanced: UnbalancedFigures::default(),
        }
    }

    /// One line, to go under the title of a picture.
    pub(crate) fn caption(&self) -> String {
        let label = if self.unbalanced.estimated { "estimated " } else { "" };
        let figures = [
            ("cost", self.cost),
            ("objective", self.distinct_objective()),
            ("mass", Some(self.mass)),
        ];
        let figures = figures.into_iter().filter_map(|(name, value)| {
            let value = value.filter(|value| value.is_finite())?;
            Some(format!(" · {label}{name} {}", significant(value, 6)))
        });
        format!("{} · {}{}", self.solver, self.status, figures.collect::<String>())
    }

    fn distinct_objective(&self) -> Option<f64> {
        self.objective.filter(|_| self.objective != self.cost)
    }

    fn summary(&self) -> String {
        let readable = |value| significant(value, 12);
        let UnbalancedFigures { dual_objective, residual, estimated, is_relaxed } = self.unbalanced;
        let label = if estimated { " (sampled estimate)" } else { "" };
        let figure = |value| readable(value) + label;
        let error = |value: f64| format!("{value:.1e}{label}");
        let lines = [
            ("inputs", self.origin.shapes.clone()),
            ("status", Some(self.status.to_string())),
            ("solver", Some(self.solver.clone())),
            ("objective", self.distinct_objective().map(figure)),
            ("dual objective", dual_objective.map(figure)),
            ("cost", self.cost.map(figure)),
            ("lower bound", self.lower_bound.map(readable)),
            ("mass", (residual.is_some() || is_relaxed).then(|| figure(self.mass))),
            ("marginal error", (!is_relaxed).then(|| error(self.marginal_error))),
            ("residual", residual.map(error)),
            ("iterations", Some(self.iterations.to_string())),
            ("seconds", Some(format!("{:.3}", self.solve_seconds))),
        ];
        let warnings = self.origin.warnings.iter().map(|text| ("warning", Some(text.clone())));
        let lines = lines
            .into_iter()
            .chain(warnings)
            .filter_map(|(name, value)| Some(format!("{name:16}{}", value?)));
        lines.collect::<Vec<_>>().join("\n")
    }
}

/// A shape, such as `3 × 2`.
pub(crate) fn shape_text(shape: &[usize]) -> String {
    shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ")
}

/// So many significant digits, less the trailing zeros.
fn significant(value: f64, digits: usize) -> String {
    format!("{:?}", format!("{value:.*e}", digits - 1).parse().unwrap_or(value))
}

impl Printing {
    /// Prints the report, which is worth having even if a file failed. Passes on the failures, or
    /// else the status.
    pub(crate) fn print(&self, report: &Report, failures: Failures) -> Result<Status> {
        self.print_as(report, || report.summary(), failures).map(|()| report.status)
    }

    /// The same for any report, with its `summary` for a reader.
    pub(crate) fn print_as(
        &self,
        report: &impl Serialize,
        summary: impl FnOnce() -> String,
        mut failures: Failures,
    ) -> Result<()> {
        let text = if self.json { serde_json::to_string(report)? } else { summary() };
        failures.attempt(Some(text + "\n"), |text| console::print(text.as_bytes()));
        failures.check()
    }
}
