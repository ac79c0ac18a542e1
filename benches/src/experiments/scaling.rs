//! How `auto` scales, with threads and with size.

use anyhow::{Result, ensure};
use ot_core::Options;
use ot_solve::prelude::*;

use super::exact::solve_batch;
use super::panel;
use super::racing::{Ratios, claim_speed};
use crate::cases::{Case, Task, auto};
use crate::context::Context;
use crate::footprint::{self, Footprint};
use crate::measure::Timing;
use crate::peers::Speedup;
use crate::report::{Cell, Claim, Section, Table};

pub(super) fn threads(context: &Context, section: &mut Section) -> Result<()> {
    /// Three quarters of what a second core could give.
    const BATCH_TARGET: f64 = 1.5;
    if std::thread::available_parallelism().map_or(true, |cores| cores.get() < 2) {
        section.skipped("one thread against two", "run this on two cores or more");
        return Ok(());
    }
    section.note(format!(
        "{} The two thread counts take turns, and must give the same objective to the last bit.",
        panel::METHOD
    ));
    let mut table = Table::new("Threads", &["problem", "one", "two", "ratio"]);
    let mut compare = |name: &str, cases: &[Case], solve: &Solve| -> Result<Speedup> {
        let options = [1, 2].map(|threads| Options::default().threads(threads));
        let (first, second) = (solve(cases, &options[0])?, solve(cases, &options[1])?);
        for ((case, first), second) in cases.iter().zip(first).zip(second) {
            case.check(&first)?;
            ensure!(first.objective() == second.objective(), "{name}: threads change the answer");
        }
        let rounds = context.size([1, 3, 5]);
        let timings = Timing::in_turns(2, rounds, |k| solve(cases, &options[k]).map(drop))?;
        let speedup = Speedup::between(&timings[0], &timings[1]);
        table.push(&[&name, &timings[0], &timings[1], &speedup]);
        Ok(speedup)
    };

    let mut ratios = Ratios::default();
    let (n, few, count) = context.size([(40, 20, 4), (2000, 300, 200), (4000, 600, 1000)]);
    for (name, case) in panel::problems(context, n, few) {
        let speedup =
            compare(&name, &[case], &|cases, options| Ok(vec![cases[0].solve(auto(), options)?]))?;
        ratios.push(&name, speedup, 1.0);
    }
    let single = ratios.least();
    let batch = (0..count).map(|seed| Case::exact(context.pictures.pixels((64, 64), seed)));
    let batch: Vec<_> = batch.collect();
    let name = format!("exact, batch of {count} × {}", batch[0].workload.name);
    let speedup = compare(&name, &batch, &|cases, options| {
        solve_batch(cases, Auto::new().options(options.clone()))
    })?;
    ratios.push(&name, speedup, BATCH_TARGET);

    section.table(table);
    ratios.plot(section, "Two threads against one", "one thread's");
    claim_speed(section, "A second thread on one problem, worst case", single, 1.0);
    claim_speed(section, "A second thread on a batch", Some(speedup), BATCH_TARGET);
    Ok(())
}

type Solve = dyn for<'c> Fn(&'c [Case], &Options) -> ot_core::Result<Vec<Solution<'c>>>;

pub(super) fn tenfold(context: &Context, section: &mut Section) -> Result<()> {
    const DEFAULT_MEMORY_LIMIT: f64 = (1_u64 << 31) as f64;
    section.note(format!(
        "{} Alignment starts from a smaller size than elsewhere, since its time grows as n³. {}",
        panel::METHOD,
        footprint::METHOD
    ));
    let (n, few) = context.size([(15, 5), (300, 30), (4000, 200)]);
    let columns =
        ["problem", "time", "peak memory", "time at 10 n", "peak memory at 10 n", "growth"];
    let mut table = Table::new("Ten times the points on each side", &columns);
    let (mut peaks, mut steepest) = (Vec::new(), 0.0_f64);
    let [usual, larger] = [1, 10].map(|factor| panel::problems(context, factor * n, factor * few));
    for ((name, usual), (_, larger)) in usual.iter().zip(&larger) {
        let (small, large) = (Footprint::of_case(usual, None)?, Footprint::of_case(larger, None)?);
        let growth = Speedup::between(&large.timing, &small.timing);
        table.push(&[
            name,
            &small.timing,
            &small.memory(),
            &large.timing,
            &large.memory(),
            &growth,
        ]);
        peaks.push(large.peak);
        if !matches!(usual.task, Task::Alignment) {
            steepest = steepest.max(growth.value);
        }
    }
    section.table(table);
    let what = format!("From {n} to {} points", 10 * n);
    section.claim(Claim::at_most(
        format!("{what}, a linear problem's time grows no faster than its pairs: the worst growth"),
        Cell::ratio(steepest),
        Cell::ratio(100.0),
    ));
    let what = format!("At {} points, within the default memory limit", 10 * n);
    footprint::claim_memory(section, &what, &peaks, DEFAULT_MEMORY_LIMIT);
    Ok(())
}
