//! How long the work behind each command runs past its time limit.

use std::time::{Duration, Instant};

use anyhow::Result;
use ot_core::ndarray::{Axis, stack};
use ot_core::{Error, Options};
use ot_problems::{Generator, GromovWasserstein, InfoOt, Space};
use ot_solve::prelude::*;
use ot_solve::{Barycenters, ColorTransfer, Pairs, SinkhornDivergence};

use crate::context::Context;
use crate::report::{Cell, Claim, Section, Table};
use crate::workloads::Workload;

type Work<'w> = &'w dyn Fn(Options) -> ot_core::Result<(Status, bool)>;

fn ending(solution: Solution) -> (Status, bool) {
    (solution.status(), solution.is_estimate())
}

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    let limit = context.size([0.01, 0.5, 2.0]);
    section.note(format!(
        "Each problem is far too large for its limit of {limit} s. It is built before the clock starts, \
         and solved once. The promise is one second, plus time linear in the input."
    ));
    let size = |full: usize| full / context.size([200, 4, 1]);
    let (side, mut generator) = (context.size([16, 256, 512]), Generator::new(1));
    let (plane, wide, images) = (
        Workload::normal(size(400_000), 2, 1),
        Workload::normal(size(60_000), 64, 1),
        Workload::bumps(side),
    );
    let (plane, wide, grid) = (plane.problem()?, wide.problem()?, images.problem()?);
    let (smooth, penalties) = (wide.entropic(1.0)?, (Penalty::kl(10.0), Penalty::kl(10.0)));
    let n = size(100_000);
    let chain = Cost::sparse(
        (n, n),
        (0..n).flat_map(|i| {
            [0, 1, 97].map(|step| (i, (i + step) % n, ((i * 31 + step * 7) % 101) as f64))
        }),
    )?;
    let mut spaces = |n| {
        Ok::<_, Error>((
            Space::distances(&generator.normal(n, 3), Metric::Euclidean)?,
            Space::distances(&generator.normal(n, 3), Metric::Euclidean)?,
        ))
    };
    let ((x, y), (few_x, few_y)) = (spaces(size(5000))?, spaces(size(600))?);
    let (measures, pixels) = (
        stack(Axis(0), &[images.a.view(), images.b.view()])?,
        [(); 2].map(|()| generator.uniform(4 * side * side, 3)),
    );

    let auto = |options| Auto::new().options(options);
    let jobs: [(&str, String, Work); 13] = [
        ("solve", format!("{} points in 2-D", size(400_000)), &|o| {
            auto(o).solve(&plane).map(ending)
        }),
        ("solve", format!("{} points in 64-D", size(60_000)), &|o| {
            auto(o).solve(&wide).map(ending)
        }),
        ("solve --grid", images.name.clone(), &|o| auto(o).solve(&grid).map(ending)),
        ("solve --cost --solver drot", format!("{n} points with 3 allowed pairs each"), &|o| {
            Drot::new().options(o).solve(&Problem::uniform(chain.clone())?).map(ending)
        }),
        ("solve --reg", format!("{} points in 64-D", size(60_000)), &|o| {
            auto(o).solve(&smooth).map(ending)
        }),
        ("solve --unbalanced", format!("{} points in 64-D", size(60_000)), &|o| {
            auto(o).solve(&smooth.relaxed(penalties)?).map(ending)
        }),
        ("divergence", format!("{} points in 64-D", size(60_000)), &|o| {
            SinkhornDivergence::new()
                .options(o)
                .compute(&smooth)
                .map(|it| (it.status(), it.is_estimate()))
        }),
        ("align", format!("{} points", size(5000)), &|o| {
            auto(o)
                .solve(&Problem::of_loss(GromovWasserstein::new(x.clone(), y.clone()))?)
                .map(ending)
        }),
        ("align --loss infoot", format!("{} points", size(5000)), &|o| {
            auto(o)
                .memory_limit(4 << 30)
                .solve(&Problem::of_loss(InfoOt::new(x.clone(), y.clone()))?)
                .map(ending)
        }),
        ("align --exponent 1.5", format!("{} points", size(600)), &|o| {
            auto(o)
                .solve(&Problem::of_loss(
                    GromovWasserstein::new(few_x.clone(), few_y.clone()).with_exponent(1.5)?,
                )?)
                .map(ending)
        }),
        ("barycenter --debias", images.name.clone(), &|o| {
            Barycenters::new(1.0)
                .debiased(true)
                .options(o)
                .compute(grid.cost(), &measures)
                .map(|it| (it.status(), false))
        }),
        ("color-transfer --solver pasgd", format!("{} pixels", 4 * side * side), &|o| {
            let transfer =
                ColorTransfer::with_solver(Pasgd::new().options(o)).every_pixel(true).epsilon(1e-4);
            transfer.recolor(&mut pixels[0].clone(), &pixels[1]).map(ending)
        }),
        ("pairwise", format!("100 times {} points in 64-D", size(60_000)), &|o| {
            let pairwise = Pairs::between(10, 10).solve(&auto(o), |_, _| Ok(smooth.clone()))?;
            let last = pairwise.statuses().last().and_then(|pair| pair.2.ok());
            Ok((last.unwrap_or(Status::Stalled), false))
        }),
    ];
    let (mut table, mut worst) = (
        Table::new("Past the limit", &["command", "input", "overrun", "status", "figures"]),
        0.0_f64,
    );
    for (command, input, work) in jobs {
        let started = Instant::now();
        let (status, is_estimate) =
            work(Options::default().time_limit(Duration::from_secs_f64(limit)))?;
        let overrun = (started.elapsed().as_secs_f64() - limit).max(0.0);
        table.push(&[
            &format!("`{command}`"),
            &input,
            &Cell::seconds(overrun),
            &status.to_string(),
            &if is_estimate { "sampled" } else { "measured" },
        ]);
        worst = worst.max(overrun);
    }
    section.table(table);
    section.claim(Claim::at_most(
        "The longest overrun of a time limit",
        Cell::seconds(worst),
        Cell::seconds(1.0),
    ));
    Ok(())
}
