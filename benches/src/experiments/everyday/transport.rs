//! Exact and entropic jobs, each beside the least work that it takes.

use anyhow::{Result, ensure};
use ot_core::{Metric, Options, Precision};

use super::{ASSIGNMENT, ENTROPIC, METHOD, entropic, inputs, race, several, time};
use crate::cases::{Case, auto};
use crate::checker;
use crate::context::Context;
use crate::experiments::racing::{Ratios, claim_speed};
use crate::measure::Timing;
use crate::peers::{Job, Peers, Race, Speedup, Standings};
use crate::report::{Cell, Claim, Section, Table};
use crate::workloads::Workload;

struct Rows<'c> {
    peers: Option<&'c Peers>,
    table: Table,
    ratios: Ratios,
}

pub(in crate::experiments) fn run(context: &Context, section: &mut Section) -> Result<()> {
    section.note(format!("{METHOD} The floor is NumPy's time for the matrix product, the two sorts, or one read of the data."));
    let table = Table::new(
        "Time for each problem",
        &["workload", "ours", "fastest peer", "ratio", "floor"],
    );
    let mut rows = Rows { peers: context.peers(section), table, ratios: Ratios::default() };
    let shrunk = |n: usize| (n / context.size([64, 2, 1])).max(8);

    for (n, pixels, target) in
        [(128, 3072, 1.2), (256, 3072, 1.2), (1024, 784, 3.0), (2048, 768, 3.0)]
    {
        let cases = several(n * pixels, |seed| {
            Case::exact(inputs::minibatch(shrunk(n), shrunk(pixels), seed))
        });
        rows.push(&cases, ASSIGNMENT, target, "numpy product")?;
    }
    for n in [32, 64, 128, 256] {
        let cases =
            several(n * n, |seed| Case::exact(Workload::random_matrix(shrunk(2 * n) / 2, seed)));
        let ours = rows.push(&cases, ASSIGNMENT, 1.0, "numpy read")?;
        let pot =
            race(rows.peers, &cases, &["ot.emd"], &ours, 4.0)?.map(|pot| pot.speedup(&ours.0));
        claim_speed(
            section,
            &format!("Everyday, {}, over `ot.emd`", cases[0].workload.name),
            pot,
            4.0,
        );
    }
    for (n, dimension, precision, tolerance, target) in [
        (4000, 50, Precision::Double, 1e-6, 4.0),
        (4000, 512, Precision::Double, 1e-6, 1.5),
        (20_000, 30, Precision::Single, 1e-3, 4.0),
    ] {
        let workload = Workload::normal(shrunk(n), dimension, 1007);
        let name = format!(
            "{}, ε = 0.05{}",
            workload.name,
            if precision == Precision::Single { ", `f32`" } else { "" }
        );
        let case = entropic(Workload { name, precision, ..workload }, 0.05, tolerance);
        rows.push(&[case], ENTROPIC, target, "numpy product")?;
    }
    let line = Workload::normal(context.size([100, 200_000, 1_000_000]), 1, 1007);
    rows.push_line(line.clone())?;
    rows.push_line(line.with_uneven_weights())?;
    for metric in [Metric::CityBlock, Metric::Euclidean] {
        let case = Case::exact(Workload::normal(shrunk(4000), 3, 1007).under(metric));
        rows.push(&[case], &["ot.emd", "lapx lapjv"], 10.0, "numpy product")?;
    }
    section.table(rows.table);
    rows.ratios.plot(section, "Everyday jobs", "the fastest peer's");
    rows.ratios.claim_each(section, "Everyday");
    against_ourselves(context, section)
}

impl Rows<'_> {
    fn push(
        &mut self,
        cases: &[Case],
        methods: &[&'static str],
        target: f64,
        floor: &'static str,
    ) -> Result<(Timing, f64)> {
        let ours = time(cases)?;
        let peer = race(self.peers, cases, methods, &ours, target)?;
        self.note(cases, &ours.0, peer, target, floor).map(|()| ours)
    }

    /// The checker's dual bound visits every pair, so here the cost is compared with a closed form.
    fn push_line(&mut self, workload: Workload) -> Result<()> {
        const TARGET: f64 = 2.0;
        let cases = [Case::exact(workload)];
        let (ours, solution) = Timing::of(|| cases[0].solve(auto(), &Options::default()))?;
        let ((cost, error), optimum) = (
            checker::plan(&cases[0].workload, solution.plan().entries()),
            checker::on_a_line(&cases[0].workload),
        );
        let is_optimal = |cost: f64| (cost / optimum - 1.0).abs() <= 1e-9;
        ensure!(
            solution.is_converged() && error <= 1e-12 && is_optimal(cost),
            "on a line, we found {cost} for {optimum}"
        );
        let race = |peers: &Peers| {
            let (job, deadline) = (&Job::everyday(&cases)?, peers.deadline(&ours, TARGET));
            peers.race(&Race {
                job,
                methods: &["ot.emd2_1d"],
                deadline,
                accepts: &|answer| is_optimal(answer[[0, 0]]),
            })
        };
        let peer = self.peers.map(race).transpose()?;
        self.note(&cases, &ours, peer, TARGET, "numpy sort")
    }

    fn note(
        &mut self,
        cases: &[Case],
        ours: &Timing,
        peer: Option<Standings>,
        target: f64,
        floor: &'static str,
    ) -> Result<()> {
        let (name, count) = (&cases[0].workload.name, cases.len());
        let floor = |peers: &Peers| {
            peers.race(&Race {
                job: &Job::everyday(cases)?,
                methods: &[floor],
                deadline: f64::INFINITY,
                accepts: &|_| true,
            })
        };
        let (floor, ratio) = (
            self.peers.map(floor).transpose()?,
            self.ratios.note(name, peer.as_ref(), ours, target),
        );
        let [peer, floor] = [peer, floor].map(|standings| standings.map(|it| it.per(count)));
        self.table.push(&[name, &ours.clone().per(count), &peer, &ratio, &floor]);
        Ok(())
    }
}

/// The jobs whose target is another time of our own.
fn against_ourselves(context: &Context, section: &mut Section) -> Result<()> {
    let mut table =
        Table::new("Against our own times", &["workload", "time", "compared with", "its time"]);
    let mut compare = |workload: Workload, other: Workload| {
        let cases = [workload, other].map(Case::exact);
        let (ours, theirs) = (time(&cases[..1])?.0, time(&cases[1..])?.0);
        table.push(&[&cases[0].workload.name, &ours, &cases[1].workload.name, &theirs]);
        anyhow::Ok(Speedup::between(&theirs, &ours))
    };
    let images =
        Workload::images(context.data(section, "dotmark")?.as_deref(), context.size([8, 64, 128]))?;
    let grids =
        images.into_iter().map(|image| compare(image.clone().under(Metric::CityBlock), image));
    let least = Speedup::least(&grids.collect::<Result<Vec<_>>>()?);
    let m = context.size([200, 5000, 20_000]);
    let growth = compare(inputs::skinny(10 * m, 20), inputs::skinny(m, 20))?.value.recip();
    section.table(table);
    claim_speed(
        section,
        "Everyday, city-block grids over squared ones, worst case",
        Some(least),
        1.0,
    );
    section.claim(Claim::at_most(
        "Everyday, a skinny problem: time at ten times the rows",
        Cell::ratio(growth),
        Cell::ratio(15.0),
    ));
    Ok(())
}
