//! Entropic transport. Each ε is a fraction of the largest cost.

use anyhow::{Result, ensure};
use ot_core::Entropic;
use ot_core::ndarray::Array2;
use ot_solve::prelude::*;

use super::Verdict;
use crate::measure::{Timing, peak_memory};
use crate::peers::Race;
use crate::table::Table;
use crate::workloads::Workload;
use crate::{Context, checker};

/// The peers' methods for a stored cost, in their likely order at a large ε and at a small one.
const SCALING_FIRST: [&str; 9] = [
    "ot.sinkhorn sinkhorn",
    "ott kernel momentum",
    "ott kernel",
    "ot.sinkhorn sinkhorn_stabilized",
    "regot sinkhorn_splr",
    "regot sinkhorn_ssns",
    "regot sinkhorn_lbfgs_dual",
    "ott log momentum",
    "ot.sinkhorn sinkhorn_epsilon_scaling",
];

pub(super) fn stored(context: &Context) -> Result<Table> {
    let mut table = Table::new(&["workload", "ε", "ours", "fastest peer", "ratio"]);
    let (large, small) = (context.size([60, 2000, 4000]), context.size([60, 500, 1000]));
    for (n, fraction) in [(large, 1e-2), (large, 1e-3), (small, 1e-4)] {
        let mut methods = SCALING_FIRST;
        if fraction < 1e-3 {
            methods.rotate_left(4);
        }
        let case = Case::new(context.workloads.pixels((n, n), 1), fraction, 1e-6);
        let ours = case.time(Auto::new())?.0;
        let verdict = case.race(context, &methods, 120.0, &ours)?;
        table.push(&[
            &case.workload.name,
            &format!("{fraction:e}"),
            &ours,
            &verdict.peer,
            &verdict.ratio.0,
        ]);
    }
    Ok(table)
}

pub(super) fn lazy(context: &Context) -> Result<Table> {
    /// A peer that takes hours is stopped once it has taken this many times as long as we did.
    const PATIENCE: f64 = 6.0;
    let mut table = Table::new(&["workload", "ε", "ours", "peak memory", "fastest peer", "ratio"]);
    let workloads: [(_, &[_]); 2] = [
        (
            Workload::bumps(context.size([8, 128, 256])),
            &["ott kernel momentum", "ott kernel", "ott log momentum"],
        ),
        (Workload::normal(context.size([200, 20_000, 100_000]), 3, 1), &["ott online kernel"]),
    ];
    for (workload, methods) in workloads {
        let largest = workload.largest_cost();
        for fraction in [1e-2, 1e-3] {
            let case =
                Case { workload: workload.clone(), epsilon: fraction * largest, tolerance: 1e-3 };
            let (memory, timed) = peak_memory(|| case.time(Auto::new().memory_limit(250_000_000)));
            let ours = timed?.0;
            let verdict =
                case.race(context, methods, (PATIENCE * ours.median()).max(30.0), &ours)?;
            table.push(&[
                &workload.name,
                &format!("{fraction:e}"),
                &ours,
                &memory,
                &verdict.peer,
                &verdict.ratio.0,
            ]);
        }
    }
    Ok(table)
}

pub(super) fn solvers(context: &Context) -> Result<Table> {
    let mut table = Table::new(&["workload", "solver", "iterations", "time"]);
    let n = context.size([30, 500, 1000]);
    let case = Case::new(context.workloads.pixels((n, n), 1), 1e-3, 1e-3);
    for (name, solver) in
        ot_solve::registry().iter().filter_map(|entry| Some((entry.name(), entry.entropic()?)))
    {
        let (timing, iterations) = case.time(solver)?;
        table.push(&[
            &format!("{}, ε = 1e-3, L1 error 1e-3", case.workload.name),
            &name,
            &iterations,
            &timing,
        ]);
    }
    Ok(table)
}

/// Table 2 of the Acc-Sinkhorn paper, whose photographs are not ours.
pub(super) fn steps(context: &Context) -> Result<Table> {
    let columns = [
        "workload",
        "ε",
        "Sinkhorn",
        "as published",
        "default, momentum only",
        "the paper's Sinkhorn",
        "the paper's Acc-Sinkhorn",
    ];
    let (mut table, n) = (Table::new(&columns), context.size([30, 1000, 1000]));
    for (fraction, plain, accelerated) in [(1e-2, 37, 18), (1e-3, 359, 46), (1e-4, 3507, 239)] {
        let case = Case::new(context.workloads.pixels((n, n), 1), fraction, 2e-3);
        let sinkhorn = case.steps(Sinkhorn::paper())?;
        let published = case.steps(AccSinkhorn::paper())?;
        let default = case.steps(AccSinkhorn::new().newton_after(u64::MAX))?;
        table.push(&[
            &case.workload.name,
            &format!("{fraction:e}"),
            &sinkhorn,
            &published,
            &default,
            &plain,
            &accelerated,
        ]);
    }
    Ok(table)
}

struct Case {
    workload: Workload,
    epsilon: f64,
    tolerance: f64,
}

impl Case {
    fn new(workload: Workload, fraction: f64, tolerance: f64) -> Self {
        Self { epsilon: fraction * workload.largest_cost(), workload, tolerance }
    }

    /// The time and the iterations of a solver, whose answer must satisfy the checker.
    fn time(&self, solver: impl Solver<Entropic> + Configure) -> Result<(Timing, u64)> {
        let solver = solver.tolerance(self.tolerance);
        let (timing, solution) =
            Timing::of(|| solver.solve(&self.workload.problem()?.entropic(self.epsilon)?))?;
        let error = checker::marginal_error(
            &self.workload,
            self.epsilon,
            solution.source_potentials(),
            solution.target_potentials(),
        );
        ensure!(
            solution.is_converged() && error <= self.tolerance,
            "{}: {} with the error {error:e}",
            self.workload.name,
            solution.status()
        );
        Ok((timing, solution.iterations()))
    }

    /// The steps that a solver takes, or how it ended: the published forms need not converge.
    fn steps(&self, solver: impl Solver<Entropic> + Configure) -> Result<String> {
        let problem = self.workload.problem()?.entropic(self.epsilon)?;
        let solution = solver.tolerance(self.tolerance).solve(&problem)?;
        Ok(match solution.status() {
            Status::Converged => solution.iterations().to_string(),
            status => status.to_string(),
        })
    }

    fn race(
        &self,
        context: &Context,
        methods: &[&'static str],
        deadline: f64,
        ours: &Timing,
    ) -> Result<Verdict> {
        let accepts = |answer: &Array2<f64>| {
            let error = if answer.ncols() == 1 {
                let potentials = answer.column(0).to_vec();
                let (f, g) = potentials.split_at(self.workload.a.len());
                checker::marginal_error(&self.workload, self.epsilon, f, g)
            } else {
                checker::plan(
                    &self.workload,
                    answer.indexed_iter().map(|((i, j), &mass)| (i, j, mass)),
                )
                .1
            };
            error <= self.tolerance
        };
        let (workloads, entropic) =
            (std::slice::from_ref(&self.workload), Some((self.epsilon, self.tolerance)));
        Verdict::of(
            context,
            &Race { workloads, entropic, methods, deadline, accepts: &accepts },
            ours,
        )
    }
}
