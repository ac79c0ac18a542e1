//! Exact transport by `auto`.

use anyhow::Result;
use ot_core::Options;
use ot_solve::prelude::*;

use super::racing::{Ratios, claim_speed, race};
use crate::cases::{Case, auto};
use crate::context::Context;
use crate::footprint::{self, Footprint};
use crate::measure::Timing;
use crate::report::{Cell, Section, Table};
use crate::workloads::{Geometry, Workload};

const METHOD: &str = "The checker proves each of our plans a feasible vertex, within 1e-10 of a \
    dual bound over all pairs. A peer's plan must be feasible and have the same cost.";

/// Our targets over the fastest peer: in geometric mean, and on every workload.
const MEAN_TARGET: f64 = 10.0;
const LEAST_TARGET: f64 = 3.0;

pub(super) fn standard(context: &Context, section: &mut Section) -> Result<()> {
    let n = context.size([60, 2000, 4000]);
    let dotmark = context.data(section, "dotmark")?;
    let clouds =
        [context.pictures.pixels((n, n), 1), Workload::gaussians(n, 1), Workload::normal(n, 64, 1)];
    let images = Workload::images(dotmark.as_deref(), context.size([8, 32, 64]))?;
    side_by_side(
        context,
        section,
        &format!("Exact, about {n} points"),
        [&clouds, &images[..]].concat(),
    )
}

pub(super) fn varied(context: &Context, section: &mut Section) -> Result<()> {
    let (n, pixels) = (context.size([60, 1000, 2000]), |shape| context.pictures.pixels(shape, 2));
    let workloads = vec![
        pixels((n, n)).with_uneven_weights(),
        pixels((n / 4, 2 * n)),
        pixels((n, n)).into_matrix(),
        Workload::normal(n, 10, 2).with_uneven_weights(),
        Workload::random_matrix(n, 1),
        Workload::random_matrix(n, 1).with_uneven_weights(),
    ];
    side_by_side(context, section, &format!("Exact, other shapes of about {n} points"), workloads)
}

fn side_by_side(
    context: &Context,
    section: &mut Section,
    what: &str,
    workloads: Vec<Workload>,
) -> Result<()> {
    section.note(format!("{METHOD} SciPy and lapx run wherever the problem is an assignment."));
    let (peers, mut ratios) = (context.peers(section), Ratios::default());
    let mut table = Table::new(what, &["workload", "cost", "ours", "fastest peer", "ratio"]);
    for cases in workloads.into_iter().map(|workload| [Case::exact(workload)]) {
        let (ours, solution) = cases[0].time(auto(), &Options::default())?;
        let (workload, cost) = (&cases[0].workload, solution.cost());
        let peer =
            race(peers, &cases, methods(workload), cost, |p| p.deadline(&ours, MEAN_TARGET))?;
        let ratio = ratios.note(&workload.name, peer.as_ref(), &ours, LEAST_TARGET);
        table.push(&[&workload.name, &Cell::fixed(cost, 12), &ours, &peer, &ratio]);
    }
    section.table(table);
    ratios.plot(section, what, "the fastest peer's");
    claim_speed(section, &format!("{what}, geometric mean"), ratios.geometric_mean(), MEAN_TARGET);
    claim_speed(section, &format!("{what}, worst case"), ratios.least(), LEAST_TARGET);
    Ok(())
}

fn methods(workload: &Workload) -> &'static [&'static str] {
    let is_assignment = workload.a == workload.b && workload.a.iter().all(|&a| a == workload.a[0]);
    let is_low = matches!(&workload.geometry, Geometry::Points { x, .. } if x.ncols() <= 3);
    match (is_assignment, is_low) {
        (true, false) => &["lapx lapjv", "scipy linear_sum_assignment", "ot.emd"],
        (true, true) => &["ot.emd", "lapx lapjv", "scipy linear_sum_assignment"],
        (false, _) => &["ot.emd"],
    }
}

pub(super) fn small(context: &Context, section: &mut Section) -> Result<()> {
    section.note(format!(
        "{METHOD} Each problem has its own seed. For a batch, `ot.emd` runs both in a loop and on a \
         pool of threads. Whether our batches use every core is tested by `threads`."
    ));
    let (peers, mut ratios) = (context.peers(section), Ratios::default());
    let mut table =
        Table::new("Time for each problem", &["workload", "ours", "fastest peer", "ratio"]);
    let sizes: &[usize] = context.size([&[16], &[16, 64, 256], &[16, 64, 256]]);
    for &n in sizes {
        let kinds: [&dyn Fn(u64) -> Workload; 2] =
            [&|seed| context.pictures.pixels((n, n), seed), &|seed| Workload::normal(n, 64, seed)];
        for (kind, is_batch) in kinds.into_iter().flat_map(|kind| [(kind, false), (kind, true)]) {
            let count = context.size(if is_batch { [4, 100, 1000] } else { [2, 30, 100] });
            let cases: Vec<_> = (0..count).map(kind).map(Case::exact).collect();
            let (ours, solutions) = Timing::of(|| match is_batch {
                true => solve_batch(&cases, Auto::new()),
                false => {
                    cases.iter().map(|case| ot_solve::solve(&case.workload.problem()?)).collect()
                }
            })?;
            cases.iter().zip(&solutions).try_for_each(|(case, solution)| case.check(solution))?;

            let methods: &[_] = if is_batch { &["ot.emd threads", "ot.emd"] } else { &["ot.emd"] };
            let cost = solutions[cases.len() - 1].cost();
            let peer = race(peers, &cases, methods, cost, |peers| peers.deadline(&ours, 1.0))?;
            let how = if is_batch { format!("batch of {count}") } else { "singly".to_owned() };
            let name = format!("{}, {how}", cases[0].workload.name);
            let ratio = ratios.note(&name, peer.as_ref(), &ours, 1.0);
            let each = peer.map(|peer| peer.per(cases.len()));
            table.push(&[&name, &ours.per(cases.len()), &each, &ratio]);
        }
    }
    let what = format!("Exact, up to {} points", sizes[sizes.len() - 1]);
    section.table(table);
    ratios.plot(section, &what, "ot.emd's");
    claim_speed(section, &format!("{what}, worst case"), ratios.least(), 1.0);
    Ok(())
}

pub(super) fn solve_batch(cases: &[Case], solver: Auto) -> ot_core::Result<Vec<Solution<'_>>> {
    let problems = cases.iter().map(|case| case.workload.problem());
    solver.solve_batch(&problems.collect::<Result<Vec<_>, _>>()?).into_iter().collect()
}

pub(super) fn large(context: &Context, section: &mut Section) -> Result<()> {
    const LIMIT: u64 = 1_000_000_000;
    section.note(format!(
        "{METHOD} The memory limit is 1 GB, which rules out a stored cost at the full size, so the \
         peer is `ot.emd2_lazy`. {}",
        footprint::METHOD
    ));
    let (peers, dotmark) = (context.peers(section), context.data(section, "dotmark")?);
    let n = context.size([200, 10_000, 100_000]);
    let clouds = [Workload::gaussians(n, 1), Workload::normal(n, 3, 1)];
    let images = Workload::images(dotmark.as_deref(), context.size([8, 64, 128]))?;

    let what = format!("Exact, up to {n} points, certified");
    let columns = ["workload", "cost", "ours", "peak memory", "`ot.emd2_lazy`", "ratio"];
    let (mut table, mut peaks, mut ratios) =
        (Table::new(&what, &columns), Vec::new(), Ratios::default());
    for cases in clouds.into_iter().chain(images).map(|workload| [Case::exact(workload)]) {
        let (name, ours) = (&cases[0].workload.name, Footprint::of_case(&cases[0], Some(LIMIT))?);
        let Footprint { timing, cost, .. } = &ours;
        let peer = race(peers, &cases, &["ot.emd2_lazy"], *cost, |p| p.deadline(timing, 1.0))?;
        let ratio = ratios.note(name, peer.as_ref(), timing, 1.0);
        table.push(&[name, &Cell::fixed(*cost, 12), timing, &ours.memory(), &peer, &ratio]);
        peaks.push(ours.peak);
    }
    section.table(table);
    footprint::claim_memory(section, &what, &peaks, LIMIT as f64);
    claim_speed(section, &format!("{what}, worst case"), ratios.least(), 1.0);
    Ok(())
}
