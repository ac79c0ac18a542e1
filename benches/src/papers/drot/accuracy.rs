//! Figure 2: the share of problems solved, against the accuracy asked for.

use anyhow::Result;
use ot_core::Real;
use ot_core::ndarray::{Array2, NdFloat};
use ot_solve::prelude::*;
use rayon::prelude::*;

use super::gaussian_costs;
use crate::baselines::scaling::Scaling;
use crate::context::Context;
use crate::report::{Axis, Cell, Claim, Plot, Section, Series, Table, ToCell};
use crate::statistics::Estimate;

/// The paper's SK1 to SK6.
const ETAS: [f64; 6] = [1e-4, 1e-3, 5e-3, 1e-2, 5e-2, 1e-1];
const TOLERANCE: f64 = 1e-4;
const ITERATIONS: u64 = 1000;
/// The accuracies that the table shows.
const ACCURACIES: [f64; 3] = [1e-2, 1e-3, 1e-4];

/// One method's relative error on each problem; +∞ where it broke down.
struct Errors {
    method: String,
    errors: Vec<f64>,
}

impl Errors {
    fn solved(&self, accuracy: f64) -> f64 {
        let count = self.errors.iter().filter(|&&error| error <= accuracy).count();
        count as f64 / self.errors.len() as f64
    }

    fn broken(&self) -> f64 {
        1.0 - self.solved(f64::MAX)
    }
}

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    let (n, problems) = context.size([(24, 3), (128, 20), (512, 100)]);
    section.heading("Accuracy");
    section.note(format!(
        "Each setting has {problems} pairs of Gaussian clouds of {n} points (the paper: 100 of \
         512), with the target's mean spread by σ and the largest cost 1. The error is that of the \
         last plan's cost, relative to the simplex's optimum, after at most {ITERATIONS} \
         iterations. Sinkhorn works on the bare kernel, and stops at a marginal error of \
         {TOLERANCE:e} or when it breaks down. The published DROT stops once its dual residual and \
         gap are that small too, and its plan is only nearly feasible. The default's is feasible."
    ));
    let columns =
        ["σ", "precision", "method", "to 1e-2", "to 1e-3", "to 1e-4", "median error", "broke down"];
    let mut table = Table::new("Problems solved", &columns);
    let (mut leads, mut breakdowns) = (ACCURACIES.map(|_| f64::INFINITY), [0.0; 2]);
    for spread in [5.0, 10.0] {
        let runs = (1..=problems).into_par_iter().map(|seed| {
            let costs = gaussian_costs(n, spread, seed)?;
            let optimum = ot_solve::solve(&Problem::uniform(Cost::dense(&costs)?)?)?.cost();
            let single = errors(&costs, optimum, |x| x as f32)?;
            Ok([single, errors(&costs, optimum, |x| x)?])
        });
        let runs: Vec<[Vec<f64>; 2]> = runs.collect::<Result<_>>()?;
        for (p, precision) in ["f32", "f64"].into_iter().enumerate() {
            let collect =
                |(k, method)| Errors { method, errors: runs.iter().map(|run| run[p][k]).collect() };
            let methods: Vec<Errors> = names().enumerate().map(collect).collect();
            for method in &methods {
                let mut row =
                    vec![Cell::fixed(spread, 0), precision.to_cell(), method.method.to_cell()];
                row.extend(ACCURACIES.map(|accuracy| Cell::percent(method.solved(accuracy))));
                let median = Estimate::median(&method.errors).value;
                row.push(if median.is_finite() {
                    Cell::scientific(median)
                } else {
                    Cell::default()
                });
                row.push(Cell::percent(method.broken()));
                table.push_cells(row);
            }
            let (drot, sinkhorns) = (&methods[0], &methods[2..]);
            for (lead, accuracy) in leads.iter_mut().zip(ACCURACIES) {
                let best = sinkhorns.iter().map(|sk| sk.solved(accuracy)).fold(0.0, f64::max);
                *lead = lead.min(drot.solved(accuracy) - best);
            }
            breakdowns[p] += sinkhorns.iter().map(Errors::broken).sum::<f64>();
            section.plot(profile(format!("Problems solved, σ = {spread}, {precision}"), &methods));
        }
    }
    section.table(table);
    for (lead, accuracy) in leads.into_iter().zip(ACCURACIES) {
        section.claim(Claim::at_least(
            format!(
                "DROT is more accurate than Sinkhorn at any of six η. Its lead over the best in \
                 the share solved to {accuracy:e}, in its worst setting"
            ),
            Cell::percent(lead),
            Cell::percent(0.01),
        ));
    }
    section.claim(Claim::at_least(
        "Plain Sinkhorn is far more fragile in single precision. Its breakdowns in `f32` over \
         those in `f64`",
        Cell::ratio(breakdowns[0] / breakdowns[1]),
        Cell::ratio(1.5),
    ));
    Ok(())
}

/// In the order of [`errors`].
fn names() -> impl Iterator<Item = String> {
    let drots = ["DROT as published", "DROT, default"].map(str::to_owned);
    drots.into_iter().chain(ETAS.map(|eta| format!("Sinkhorn, η = {eta:e}")))
}

/// The error of each method, in the precision that `narrow` converts to.
fn errors<T: Real + NdFloat + Into<f64>>(
    costs: &Array2<f64>,
    optimum: f64,
    narrow: fn(f64) -> T,
) -> Result<Vec<f64>> {
    let narrowed = costs.mapv(narrow);
    let problem = Problem::uniform(Cost::dense(&narrowed)?)?;
    let error = |plan: Array2<f64>| ((plan * costs).sum() / optimum - 1.0).abs();
    let limited = |drot: Drot| drot.tolerance(TOLERANCE).max_iterations(ITERATIONS);
    let mut errors = vec![
        error(limited(Drot::paper()).last_iterate(&problem)?.plan().to_dense()?),
        error(limited(Drot::new()).solve(&problem)?.plan().to_dense()?),
    ];
    errors.extend(ETAS.map(|eta| {
        let mut scaling = Scaling::new(&narrowed, narrow(eta));
        if scaling.run(TOLERANCE, ITERATIONS) { error(scaling.plan()) } else { f64::INFINITY }
    }));
    Ok(errors)
}

fn profile(title: String, methods: &[Errors]) -> Plot {
    let mut plot = Plot::new(title, Axis::log("relative error"), Axis::linear("% of problems"));
    for method in methods {
        let accuracies = (-24..=0).map(|quarter| 10_f64.powf(f64::from(quarter) / 4.0));
        plot.push(Series::line(&method.method, accuracies.map(|x| (x, 100.0 * method.solved(x)))));
    }
    plot
}
