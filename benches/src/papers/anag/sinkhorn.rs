//! Figure 6: the gap in the objective, beside translation-invariant Sinkhorn.

use anyhow::{Context as _, Result, ensure};
use ot_core::Unbalanced;
use ot_solve::prelude::*;

use super::{RHO, relaxed};
use crate::context::Context;
use crate::papers::curves::Curve;
use crate::report::{Axis, Cell, Claim, Plot, Section, Table};
use crate::statistics::Estimate;

const METHODS: [&str; 3] = ["ANAG as published", "TI-Sinkhorn as published", "ANAG, default"];
/// The steps after which the gap is measured. Each takes a run of its own.
const BUDGETS: [u64; 9] = [4, 8, 16, 32, 64, 128, 256, 512, 1024];
/// The relative gap at which the methods are compared, and the least that is measured.
const GOAL: f64 = 1e-6;
const FLOOR: f64 = 1e-10;

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    let (n, pairs) = context.size([(30, 1), (500, 3), (4096, 5)]);
    section.heading("Beside translation-invariant Sinkhorn");
    context.peers(section);
    let workloads: Vec<_> = (1..=pairs).map(|seed| context.pictures.pixels((n, n), seed)).collect();
    section.note(format!(
        "Medians over {pairs} draws of {}; the paper has 20 pairs of CIFAR-10 images with 4096 \
         pixels. As there, TI-Sinkhorn has a KL penalty on the target, and each method's dual \
         objective is measured against the optimum of its own problem. Steps between the measured \
         ones are interpolated.",
        workloads[0].name
    ));
    let (mut gaps, mut differences) = (Vec::new(), Vec::new());
    for workload in &workloads {
        let balanced = workload.problem()?;
        let chi_squared = Reference::new(relaxed(&balanced, Penalty::chi_squared(RHO))?)?;
        let kl = Reference::new(relaxed(&balanced, Penalty::kl(RHO))?)?;
        differences.push((chi_squared.cost / kl.cost - 1.0).abs());
        gaps.push([
            chi_squared.gaps(Anag::paper())?,
            kl.gaps(TiSinkhorn::paper())?,
            chi_squared.gaps(Anag::new())?,
        ]);
    }
    let mut plot = Plot::new("ANAG and TI-Sinkhorn", Axis::log("steps"), Axis::log("relative gap"));
    let mut table =
        Table::new(format!("Steps to a relative gap of {GOAL:e}"), &["method", "steps"]);
    let steps = [0, 1, 2].map(|k| {
        let median = |of: &dyn Fn(&[f64]) -> f64| {
            Estimate::median(&gaps.iter().map(|draw| of(&draw[k])).collect::<Vec<_>>())
        };
        let points = (0..BUDGETS.len()).map(|at| (BUDGETS[at] as f64, median(&|gaps| gaps[at])));
        plot.push(Curve(points.filter(|point| point.1.value > FLOOR).collect()).series(METHODS[k]));
        let steps = median(&steps_to_goal);
        table.push(&[&METHODS[k], &steps]);
        steps.value
    });
    section.plot(plot.reference_y("goal", GOAL));
    section.table(table);
    section.claim(Claim::at_most(
        format!(
            "ANAG is competitive with TI-Sinkhorn on colours. Its steps to a relative gap of \
             {GOAL:e} over those of TI-Sinkhorn"
        ),
        Cell::ratio(steps[0] / steps[1]),
        Cell::ratio(2.0),
    ));
    section.claim(Claim::at_most(
        "At ρ = 10, a χ² target and a KL target give nearly the same transport cost. The median \
         relative difference",
        Cell::scientific(Estimate::median(&differences).value),
        Cell::scientific(1e-2),
    ));
    Ok(())
}

/// A problem, and the figures of its optimum.
struct Reference<'a> {
    problem: Problem<'a, Unbalanced>,
    optimum: f64,
    cost: f64,
}

impl<'a> Reference<'a> {
    fn new(problem: Problem<'a, Unbalanced>) -> Result<Self> {
        let solution = Anag::new().tolerance(1e-10).solve(&problem)?;
        ensure!(solution.is_converged(), "the reference ended as {}", solution.status());
        Ok(Self { problem, optimum: solution.objective(), cost: solution.cost() })
    }

    /// The relative gap after each of the budgets.
    fn gaps(&self, solver: impl Solver<Unbalanced> + Configure + Clone) -> Result<Vec<f64>> {
        let mut gaps = vec![FLOOR; BUDGETS.len()];
        for (gap, steps) in gaps.iter_mut().zip(BUDGETS) {
            let solution =
                solver.clone().tolerance(0.0).max_iterations(steps).solve(&self.problem)?;
            let dual = solution.dual_objective().context("there is no dual objective")?;
            *gap = (1.0 - dual / self.optimum).abs().clamp(FLOOR, f64::INFINITY);
            if *gap == FLOOR {
                break;
            }
        }
        Ok(gaps)
    }
}

/// Assumes a linear rate between two budgets; +∞ if the last is not enough.
fn steps_to_goal(gaps: &[f64]) -> f64 {
    match gaps.iter().position(|&gap| gap <= GOAL) {
        None => f64::INFINITY,
        Some(0) => BUDGETS[0] as f64,
        Some(k) => {
            let share = (gaps[k - 1] / GOAL).ln() / (gaps[k - 1] / gaps[k]).ln();
            BUDGETS[k - 1] as f64 + share * (BUDGETS[k] - BUDGETS[k - 1]) as f64
        }
    }
}
