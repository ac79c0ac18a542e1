//! Figure 1: what reusing a gradient gains, at each step size.

use std::time::Instant;

use anyhow::Result;
use ot_problems::{Generator, GromovWasserstein, Space};
use ot_solve::prelude::*;

use super::stop_rule::{self, Outcome};
use crate::context::Context;
use crate::papers::curves::Curve;
use crate::report::{Axis, Cell, Claim, Plot, Section, Table, ToCell};
use crate::statistics::Estimate;

const TAUS: [usize; 4] = [1, 2, 4, 16];
/// n ρ₀. The longest stable step shrinks as 1/n, and lies within this range.
const SCALES: [f64; 4] = [0.3, 1.0, 3.0, 10.0];

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    let (n, seeds, limit) = context.size([(20, 1, 100), (100, 2, 2000), (300, 3, 2000)]);
    section.heading("Reusing gradients");
    section.note(format!(
        "Gromov–Wasserstein between the Euclidean distances of two clouds of {n} points in five \
         clusters, as medians over {seeds} seeds. The paper has 5 seeds and 1000 to 4000 points, \
         which would take hours here. Runs stop by the paper's rule, at a residual of 1e-5 and a \
         move of 5e-4 √τ, or else after {limit} gradients. The value is that of the rounded plan, \
         over that of the default form."
    ));
    let losses: Vec<_> = (1..=seeds).map(|seed| clusters(n, seed)).collect::<Result<_>>()?;
    let defaults: Vec<_> = losses.iter().map(by_default).collect::<Result<_>>()?;

    let columns = ["τ", "ρ₀", "stopped", "gradients", "seconds", "value"];
    let mut table = Table::new("Gradients and time, by τ and step", &columns);
    let mut plots = ["gradients", "seconds"].map(|unit| {
        Plot::new(format!("The {unit} to stop, by τ"), Axis::log("ρ₀"), Axis::log(unit))
    });
    let mut fewest = Vec::new();
    for tau in TAUS {
        let mut curves = [Curve::default(), Curve::default()];
        for scale in SCALES.map(|scale| scale / n as f64) {
            let runs = losses.iter().map(|loss| stop_rule::solve(loss, tau, scale, limit));
            let runs: Vec<Outcome> = runs.collect::<Result<_, _>>()?;
            let medians =
                summarise(&mut table, [Cell::text(tau), scale.to_cell()], &runs, &defaults);
            curves
                .iter_mut()
                .zip(medians)
                .for_each(|(curve, median)| curve.0.push((scale, median)));
        }
        fewest.push(
            curves.each_ref().map(|curve| {
                curve.0.iter().map(|point| point.1.value).fold(f64::INFINITY, f64::min)
            }),
        );
        plots
            .iter_mut()
            .zip(curves)
            .for_each(|(plot, curve)| plot.push(curve.series(format!("τ = {tau}"))));
    }
    summarise(&mut table, [Cell::text("default"), Cell::default()], &defaults, &defaults);
    plots.into_iter().for_each(|plot| section.plot(plot));
    section.table(table);
    for (k, measure) in ["gradients", "time"].into_iter().enumerate() {
        let stale = fewest[1..].iter().map(|least| least[k]).fold(f64::INFINITY, f64::min);
        section.claim(Claim::at_least(
            format!(
                "ATOS converges substantially faster with stale gradients. The {measure} of τ = 1 \
                 over the best τ's, each at its best step"
            ),
            Cell::ratio(fewest[0][k] / stale),
            Cell::ratio(1.5),
        ));
    }
    Ok(())
}

/// Adds a row, and returns the median gradients and seconds.
fn summarise(
    table: &mut Table,
    [tau, scale]: [Cell; 2],
    runs: &[Outcome],
    defaults: &[Outcome],
) -> [Estimate; 2] {
    let median =
        |of: &dyn Fn(usize) -> f64| Estimate::median(&(0..runs.len()).map(of).collect::<Vec<_>>());
    let (gradients, seconds) =
        (median(&|k| runs[k].gradients as f64), median(&|k| runs[k].seconds));
    let stopped =
        format!("{} of {}", runs.iter().filter(|run| run.has_stopped).count(), runs.len());
    let value = Cell::fixed(median(&|k| runs[k].value / defaults[k].value).value, 3);
    table.push(&[&tau, &scale, &stopped, &Cell::fixed(gradients.value, 0), &seconds, &value]);
    [gradients, seconds]
}

fn clusters(n: usize, seed: u64) -> Result<GromovWasserstein> {
    let mut generator = Generator::new(seed);
    let [x, y] = [(); 2]
        .map(|()| Space::distances(&generator.gaussian_clusters(n, 5, 1.0)?, Metric::Euclidean));
    Ok(GromovWasserstein::new(x?, y?))
}

/// The default form, which stops by its own rule.
fn by_default(loss: &GromovWasserstein) -> Result<Outcome> {
    let (problem, started) = (Problem::of_loss(loss.clone())?, Instant::now());
    let solution = Atos::new().solve(&problem)?;
    Ok(Outcome {
        has_stopped: matches!(solution.status(), Status::Completed | Status::Converged),
        gradients: solution.iterations(),
        seconds: started.elapsed().as_secs_f64(),
        value: solution.objective(),
    })
}
