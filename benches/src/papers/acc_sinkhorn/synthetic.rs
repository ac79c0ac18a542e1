//! Figure 1: random weights and costs at a very small ε.

use anyhow::Result;
use ot_problems::Generator;
use ot_solve::prelude::*;

use super::{Attempt, METHODS, compare};
use crate::cases::{Case, Task};
use crate::context::Context;
use crate::report::{Axis, Cell, Claim, Plot, Section, Table, ToCell};
use crate::statistics::Estimate;
use crate::workloads::{Geometry, Workload};

const TOLERANCE: f64 = 1e-6;

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    let (n, epsilon, seeds) = context.size([(12, 1e-4, 1), (100, 1e-8, 1), (100, 1e-8, 5)]);
    section.heading("Random problems");
    section.note(format!(
        "Weights and costs are uniform, and each sums to 1. The counts are steps to an L1 error of \
         {TOLERANCE:e} at ε = {epsilon:e}. The paper plots the error against time at ε = 1e-8, and \
         gives no tolerance."
    ));
    let mut table =
        Table::new("Steps on random problems", &[&["size", "seed"], &METHODS[..]].concat());
    let (mut gains, mut step_costs) = ([Vec::new(), Vec::new()], Vec::new());
    for (m, seed) in [n / 2, n].into_iter().flat_map(|m| (1..=seeds).map(move |seed| (m, seed))) {
        let case = random_case((n, m), epsilon, seed);
        let attempts = compare(&case)?;
        let [plain, published, momentum, default] = &attempts;
        table.push(&[&case.workload.name, &seed, plain, published, momentum, default]);
        gains[0].push(published.gain_over(plain));
        gains[1].push(momentum.gain_over(plain));
        step_costs
            .push(published.trace.seconds_per_iteration() / plain.trace.seconds_per_iteration());
        if seed == 1 {
            let title = format!("Convergence on a random {} problem", case.workload.name);
            let mut plot = Plot::new(title, Axis::log("steps"), Axis::log("L1 marginal error"));
            attempts.iter().zip(METHODS).for_each(|(at, name)| plot.push(at.trace.errors(name)));
            section.plot(plot);
        }
    }
    section.table(table);
    section.note(
        "Algorithm 2 as printed does not rescale w when it halves μ, so each halving throws the \
         potentials off by a share of their size, which at this ε is many times ε. Nor does it \
         guard against divergence. A run that does not converge counts as no gain. Long moves also \
         make us rebuild the stored kernel, where the paper takes every exponential at every step.",
    );
    for (form, gains) in ["as published", "with our momentum"].into_iter().zip(gains) {
        section.claim(Claim::at_least(
            format!(
                "Acc-Sinkhorn is over ten times as fast as Sinkhorn on random problems. The median \
                 ratio of steps, {form}"
            ),
            Estimate::median(&gains),
            10.0,
        ));
    }
    section.claim(Claim::at_most(
        "A step of Acc-Sinkhorn takes about as long as one of Sinkhorn. The ratio of their median \
         times on random problems, with a stored kernel",
        Estimate::median(&step_costs),
        1.5,
    ));
    homotopies(&random_case((n, n), epsilon, 1), section)
}

fn homotopies(case: &Case, section: &mut Section) -> Result<()> {
    let columns = ["μ₀", "m₀ = 5", "m₀ = 10", "m₀ = 20"];
    let (mut table, mut steps) = (Table::new("Steps as published, by μ₀ and m₀", &columns), vec![]);
    for mu in [0.5, 0.05, 0.005] {
        let mut row = vec![Cell::number(mu, mu)];
        for length in [5, 10, 20] {
            let cell = Attempt::new(case, AccSinkhorn::paper().homotopy(mu, length))?.to_cell();
            steps.push(cell.value().unwrap_or(f64::NAN));
            row.push(cell);
        }
        table.push_cells(row);
    }
    section.table(table);
    let fewest = steps.iter().copied().fold(f64::NAN, f64::min);
    section.claim(Claim::at_least(
        "Acc-Sinkhorn is insensitive to μ₀ and m₀. The settings that converge within three times \
         the fewest steps, as published",
        steps.iter().filter(|&&count| count <= 3.0 * fewest).count(),
        steps.len(),
    ));
    Ok(())
}

fn random_case((m, n): (usize, usize), epsilon: f64, seed: u64) -> Case {
    let mut generator = Generator::new(seed);
    let [a, b, costs] = [(1, m), (1, n), (m, n)].map(|(rows, columns)| {
        let entries = generator.uniform(rows, columns);
        &entries / entries.sum()
    });
    let [a, b] = [a, b].map(|weights| weights.row(0).to_owned());
    let workload =
        Workload { a, b, ..Workload::uniform(format!("{m} × {n}"), Geometry::Matrix(costs)) };
    Case { workload, task: Task::Entropic { epsilon, tolerance: TOLERANCE } }
}
