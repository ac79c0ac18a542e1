//! Partial, penalized, quadratic, sliced and low-rank transport, the variants of GW, and free
//! barycenters.

use anyhow::{Result, ensure};
use ot_core::Composite;
use ot_core::ndarray::{Array1, Array2, Axis, concatenate};
use ot_problems::{Generator, Space};
use ot_solve::prelude::*;
use ot_solve::{FreeBarycenters, Sliced, solve};

use super::racing::Ratios;
use crate::cases::gromov;
use crate::context::Context;
use crate::measure::Timing;
use crate::peers::{Job, Peers, Race};
use crate::report::{Cell, Claim, Section, Table};

const TOLERANCE: f64 = 1e-6;
const NEAR: f64 = 1e-3;
const MM_AND_LBFGS: [[&str; 2]; 2] = [
    ["unbalanced mm_unbalanced kl", "unbalanced lbfgsb_unbalanced kl"],
    ["unbalanced mm_unbalanced l2", "unbalanced lbfgsb_unbalanced l2"],
];
const QUADRATIC: [&str; 4] = [
    "quadratic qrot_grssn",
    "quadratic qrot_assn",
    "quadratic qrot_lbfgs_semi_dual",
    "quadratic smooth_ot_semi_dual",
];

/// What a peer is held to.
#[derive(Clone, Copy, PartialEq)]
enum Quality {
    /// The problem is convex, so the peer must reach our objective and the marginals.
    Equal,
    /// It is not, and the peer creeps, so it gets the fewest steps that come within [`NEAR`] of us.
    Near,
    /// It is not, so the peer stops by its own rule, and the objectives are compared.
    Compared,
}

struct Rows<'c> {
    peers: Option<&'c Peers>,
    section: &'c mut Section,
    table: Table,
    ratios: Ratios,
}

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    section.note(
        "Both sides start from normal points, of which the targets are stretched and moved. In the \
         convex rows, a peer's threshold is tightened until its objective and marginals are within \
         1e-6. In entropic and unbalanced GW our tolerance is 1e-4, and it gets the fewest steps that come within 0.1% of our \
         objective. In the others it stops by its own rule. An objective is ours over the peer's.",
    );
    let table =
        Table::new("Each kind", &["workload", "ours", "fastest peer", "ratio", "objective"]);
    let mut rows =
        Rows { peers: context.peers(section), section, table, ratios: Ratios::default() };
    let shrunk = |n: usize| (n / context.size([50, 2, 1])).max(24);
    convex(&mut rows, shrunk)?;
    alignments(&mut rows, shrunk(500))?;
    others(&mut rows, shrunk)?;
    rows.section.table(rows.table);
    rows.ratios.claim_each(rows.section, "More kinds");
    Ok(())
}

fn convex(rows: &mut Rows, shrunk: impl Fn(usize) -> usize) -> Result<()> {
    let (n, pair) = (shrunk(3000), clouds(shrunk(3000), 2, 71));
    let ours = || outcome(&Problem::partial(cost(&pair)?, &even(n), &even(n), Some(0.8))?);
    let name = format!("partial, 80% of {n} points in 2-D");
    rows.push(name, (&pair, 0.8), (&["partial_wasserstein"], Quality::Equal, 10.0), ours)?;

    let (n, pair) = (shrunk(1000), clouds(shrunk(1000), 2, 172));
    let penalties = [("KL", Penalty::kl(1.0)), ("L2", Penalty::l2(1000.0))];
    for ((name, penalty), methods) in penalties.into_iter().zip(MM_AND_LBFGS) {
        let both = (penalty, penalty);
        let ours = || outcome(&Problem::penalized(cost(&pair)?, &even(n), &even(n), both)?);
        let name = format!("{name} penalties at ρ = {}, {n} points in 2-D", penalty.rho());
        rows.push(name, (&pair, penalty.rho()), (&methods, Quality::Equal, 10.0), ours)?;
    }
    let ours = || outcome(&Problem::uniform(cost(&pair)?)?.quadratic(1000.0)?);
    let name = format!("quadratic at E = 1000, {n} points in 2-D");
    rows.push(name, (&pair, 1000.0), (&QUADRATIC, Quality::Equal, 10.0), ours)
}

fn alignments(rows: &mut Rows, n: usize) -> Result<()> {
    type Aligning = Problem<'static, Composite<'static>>;
    let (pair, w) = (clouds(n, 3, 273), even(n));
    let mut push =
        |name, method, setting, target, vary: &dyn Fn(Aligning) -> ot_core::Result<_>| {
            let creeps = ["gromov entropic", "gromov fused_unbalanced"].contains(&method);
            let ours = || {
                let [x, y] =
                    pair.each_ref().map(|points| Space::distances(points, Metric::Euclidean));
                let solver = Auto::new().tolerance(if creeps { 1e-4 } else { TOLERANCE });
                let solution = solver.solve(&vary(gromov([x?, y?])?.composite())?)?;
                Ok((solution.status(), solution.objective()))
            };
            let name = format!("{name}, {n} points in 3-D");
            let quality = if creeps { Quality::Near } else { Quality::Compared };
            rows.push(name, (&pair, setting), (&[method], quality, target), ours)
        };
    push("entropic GW at ε = 0.05", "gromov entropic", 0.05, 5.0, &|it| it.with_entropy(0.05))?;
    push("partial GW of 80%", "gromov partial", 0.8, 3.0, &|it| {
        it.with_partial_mass(&w, &w, Some(0.8))
    })?;
    push("semi-relaxed GW", "gromov semirelaxed", 0.0, 3.0, &|it| Ok(it.with_free_target()))?;
    push("unbalanced GW at ρ = 1", "gromov fused_unbalanced", 1.0, 3.0, &|it| {
        it.with_product_penalties(&w, &w, (1.0, 1.0))
    })
}

fn others(rows: &mut Rows, shrunk: impl Fn(usize) -> usize) -> Result<()> {
    let (n, pair) = (shrunk(100_000), clouds(shrunk(100_000), 32, 74));
    let mut directions = Generator::new(75).normal(100, 32);
    directions.rows_mut().into_iter().for_each(|mut row| row /= row.dot(&row).sqrt());
    let ours = || {
        let problem = Problem::uniform(cost(&pair)?)?;
        let distance = Sliced::new().directions(&directions).compute(&problem)?;
        Ok((distance.status(), distance.value()))
    };
    let sent = [pair[0].clone(), concatenate(Axis(0), &[pair[1].view(), directions.view()])?];
    let name = format!("sliced on 100 lines, {n} points in 32-D");
    rows.push(
        name,
        (&sent, 100.0),
        (&["sliced_wasserstein_distance"], Quality::Equal, 10.0),
        ours,
    )?;

    let n = shrunk(500);
    let all: Vec<_> = (80..85).flat_map(|seed| clouds(n, 2, seed)).collect();
    let start = Generator::new(76).normal(n, 2);
    let ours = || {
        let middle = FreeBarycenters::with_solver(Auto::new(), n).start(&start).of_clouds(&all)?;
        Ok((middle.status(), middle.objective()))
    };
    let stacked = concatenate(Axis(0), &all.iter().map(|it| it.view()).collect::<Vec<_>>())?;
    let (sent, name) = ([stacked, start.clone()], format!("barycenter of 10 clouds of {n} in 2-D"));
    rows.push(name, (&sent, 10.0), (&["free_support_barycenter"], Quality::Compared, 3.0), ours)?;

    let (n, pair) = (shrunk(20_000), clouds(shrunk(20_000), 3, 77));
    let ours = || outcome(&Problem::uniform(cost(&pair)?)?.low_rank(20)?);
    [("POT", "lowrank_sinkhorn"), ("OTT", "LRSinkhorn Random")].into_iter().try_for_each(
        |(peer, method)| {
            let name = format!("rank 20, {n} points in 3-D, against {peer}");
            rows.push(name, (&pair, 20.0), (&[method], Quality::Compared, 5.0), ours)
        },
    )
}

impl Rows<'_> {
    fn push(
        &mut self,
        name: String,
        (arrays, setting): (&[Array2<f64>; 2], f64),
        (methods, quality, target): (&[&'static str], Quality, f64),
        ours: impl FnMut() -> ot_core::Result<(Status, f64)>,
    ) -> Result<()> {
        let (ours, (status, objective)) = Timing::of(ours)?;
        ensure!(status == Status::Converged, "{name} ended as {status}");
        let Some(peers) = self.peers else {
            self.table.push(&[&name, &ours]);
            return Ok(());
        };
        let share = std::cell::Cell::new(None);
        let accepts = &|answer: &Array2<f64>| {
            let (ratio, error) = (objective / answer[[0, 0]], answer[[0, 1]]);
            let is_equal = (ratio - 1.0).abs() <= 2.0 * TOLERANCE && error <= TOLERANCE;
            let is_accepted = match quality {
                Quality::Equal => is_equal,
                Quality::Near => ratio >= 1.0 - NEAR,
                Quality::Compared => true,
            };
            share.set(is_accepted.then_some(ratio).or(share.get()));
            is_accepted
        };
        let (job, deadline) = (&Job::kind(arrays, setting)?, peers.deadline(&ours, target));
        let standings = peers.race(&Race { job, methods, deadline, accepts })?;
        let speedup = self.ratios.push(&name, standings.speedup(&ours), target);
        let figure = || share.get().map_or(Cell::text("–"), |share| Cell::fixed(share, 6));
        self.table.push(&[&name, &ours, &standings, &speedup, &figure()]);
        if quality == Quality::Compared && share.get().is_some() {
            let what = format!("More kinds, {name}: objective over the peer's");
            self.section.claim(Claim::at_most(what, figure(), Cell::fixed(1.001, 3)));
        }
        Ok(())
    }
}

fn clouds(n: usize, dimension: usize, seed: u64) -> [Array2<f64>; 2] {
    let mut generator = Generator::new(seed);
    let stretch = generator.uniform(1, dimension) + 0.5;
    [generator.normal(n, dimension), generator.normal(n, dimension) * stretch + 0.5]
}

fn cost([x, y]: &[Array2<f64>; 2]) -> ot_core::Result<Cost<'static>> {
    Cost::points(x, y, Metric::SquaredEuclidean)
}

fn even(n: usize) -> Array1<f64> {
    Array1::from_elem(n, 1.0 / n as f64)
}

fn outcome<K>(problem: &Problem<K>) -> ot_core::Result<(Status, f64)>
where
    Auto: Solver<K>,
{
    solve(problem).map(|solution| (solution.status(), solution.objective()))
}
