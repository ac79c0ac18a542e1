//! Every solver on each kind of problem, and whether `auto` picks well.

use std::time::{Duration, Instant};

use anyhow::Result;
use ot_core::{Error, Options};
use ot_solve::Registered;
use ot_solve::prelude::*;

use super::panel;
use crate::cases::{Case, Task, auto, check_alignment, matrices};
use crate::context::Context;
use crate::measure::Timing;
use crate::peers::Speedup;
use crate::report::{Axis, Cell, Claim, Plot, Section, Series, Table, ToCell, rounded};
use crate::workloads::Workload;

/// A ratio of times up to this is put down to noise.
const NOISE: f64 = 1.25;
/// A solver that is this many times slower than the fastest is timed only once.
const OUT_OF_THE_RUNNING: f64 = 5.0;
/// DROT's default gap. No first-order method could race to a vertex.
const GAP: f64 = 1e-4;

/// One solver's showing on one problem.
struct Entry {
    solver: &'static Registered,
    /// Its time, or why that does not count.
    outcome: Result<Timing, String>,
    objective: Option<f64>,
}

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    let limit = context.size([0.05, 0.5, 4.0]);
    section.note(format!(
        "Each solver has its default settings, but for the tolerance and a time limit of {limit} s or \
         twice the time of `auto`. Exact problems are solved to a proven gap of {GAP:e}. {} On GW, \
         which is not convex, a solver counts if it ends by itself and its value is at most 0.1% above that of \
         `auto`. Those within {OUT_OF_THE_RUNNING}× of the fastest are timed again, in turns.",
        panel::METHOD
    ));
    let (small, n, few) = context.size([(8, 30, 20), (64, 1000, 200), (64, 4000, 600)]);
    let pixels = |n| context.pictures.pixels((n, n), 1);
    let problems = [
        panel::exact(pixels(small)),
        panel::exact(pixels(n)),
        panel::exact(Workload::random_matrix(n / 2, 1)),
        panel::entropic(pixels(n), 1e-1),
        panel::entropic(pixels(n), 1e-3),
        panel::entropic(pixels(n / 4), 1e-4),
        panel::unbalanced(pixels(n)),
        panel::alignment(few),
    ];

    let mut results = Vec::new();
    for (name, mut case) in problems {
        if matches!(case.task, Task::Exact) {
            case.task = Task::NearExact { tolerance: GAP };
        }
        let entries = contest(&case, limit)?;
        report(section, &name, &entries);
        results.push((name, entries));
    }
    section.plot(overview(&results));
    Ok(())
}

/// Every solver that suits the case, with `auto` first.
fn contest(case: &Case, limit: f64) -> Result<Vec<Entry>> {
    let (ours, solution) = case.time(auto(), &Options::default())?;
    let (limit, value) = (limit.max(2.0 * ours.median()), solution.objective());
    let mut entries = vec![Entry { solver: auto(), outcome: Ok(ours), objective: Some(value) }];
    for solver in ot_solve::registry() {
        if case.task.suits(solver) && solver.name() != auto().name() {
            entries.push(trial(case, solver, limit, value)?);
        }
    }

    let seconds = |entry: &Entry| entry.outcome.as_ref().map_or(f64::INFINITY, Timing::median);
    let cutoff = OUT_OF_THE_RUNNING * entries.iter().map(seconds).fold(f64::INFINITY, f64::min);
    let mut close: Vec<_> = entries.iter_mut().filter(|entry| seconds(entry) <= cutoff).collect();
    let round: f64 = close.iter().map(|entry| seconds(entry)).sum();
    let timings = Timing::in_turns(close.len(), ((limit / round) as usize).clamp(3, 41), |k| {
        case.solve(close[k].solver, &Options::default()).map(drop)
    })?;
    close.iter_mut().zip(timings).for_each(|(entry, timing)| entry.outcome = Ok(timing));
    Ok(entries)
}

/// One run, for up to `limit` seconds. `value` is the objective that `auto` reached.
fn trial(case: &Case, solver: &'static Registered, limit: f64, value: f64) -> Result<Entry> {
    let options = Options::default().time_limit(Duration::from_secs_f64(limit));
    let started = Instant::now();
    let solution = match case.solve(solver, &options) {
        Err(Error::Memory { .. }) => {
            return Ok(Entry { solver, outcome: Err("out of memory".to_owned()), objective: None });
        }
        solution => solution?,
    };
    let (seconds, objective) = (started.elapsed().as_secs_f64(), solution.objective());
    let unfinished = |why: &str| Err(format!("{why} after {} s", rounded(seconds)));
    let outcome = match solution.status() {
        Status::Converged | Status::Completed if matches!(case.task, Task::Alignment) => {
            check_alignment(&matrices(case.spaces()?)?, &solution)?;
            let is_as_low = objective <= 1.001 * value;
            if is_as_low { Ok(Timing(vec![seconds])) } else { unfinished("a higher value") }
        }
        Status::Converged => case.check(&solution).map(|()| Ok(Timing(vec![seconds])))?,
        status => unfinished(&format!("not converged: `{status}`")),
    };
    Ok(Entry { solver, outcome, objective: Some(objective) })
}

fn finishers(entries: &[Entry]) -> impl Iterator<Item = (&'static str, &Timing)> {
    entries.iter().filter_map(|entry| Some((entry.solver.name(), entry.outcome.as_ref().ok()?)))
}

fn fastest(entries: &[Entry]) -> (&'static str, &Timing) {
    let quickest = finishers(entries).min_by(|a, b| a.1.median().total_cmp(&b.1.median()));
    quickest.expect("`auto` has finished")
}

fn report(section: &mut Section, name: &str, entries: &[Entry]) {
    let (winner, best) = fastest(entries);
    let lag = |entry: &Entry| {
        let timing = entry.outcome.as_ref().ok()?;
        let is_winner = entry.solver.name() == winner;
        Some(if is_winner { Speedup::exactly(1.0) } else { Speedup::between(timing, best) })
    };
    let mut table = Table::new(name, &["solver", "time", "over the fastest", "objective"]);
    for entry in entries {
        let time = entry.outcome.as_ref().map_or_else(Cell::text, Timing::to_cell);
        let objective = entry.objective.map(|objective| Cell::fixed(objective, 7));
        table.push(&[&format!("`{}`", entry.solver.name()), &time, &lag(entry), &objective]);
    }
    section.table(table);
    section.claim(Claim::at_most(
        format!("`auto` on {name}: its time over the fastest solver's"),
        lag(&entries[0]).to_cell().followed_by(format_args!(", fastest `{winner}`")),
        Cell::ratio(NOISE),
    ));
}

fn overview(results: &[(String, Vec<Entry>)]) -> Plot {
    let rows = Axis::rows(results.iter().map(|(name, _)| name));
    let mut plot = Plot::new("The solvers that finished", Axis::log("time over the fastest"), rows);
    for name in ot_solve::registry().iter().map(Registered::name) {
        let point = |((_, entries), row): (&(String, Vec<Entry>), u8)| {
            let (_, timing) = finishers(entries).find(|finisher| finisher.0 == name)?;
            Some((timing.median() / fastest(entries).1.median(), f64::from(row)))
        };
        let points: Vec<_> = results.iter().zip(0..).filter_map(point).collect();
        if !points.is_empty() {
            plot.push(Series::scatter(name, points));
        }
    }
    plot.reference_x("within noise", NOISE)
}
