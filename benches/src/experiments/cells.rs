//! Matching two measurements of single cells, beside POT's entropic Gromov–Wasserstein.

use anyhow::Result;
use ot_core::Nonlinear;
use ot_solve::prelude::*;

use super::racing::claim_speed;
use crate::alignments::Cells;
use crate::cases::{gromov, matrices};
use crate::context::Context;
use crate::measure::Timing;
use crate::peers::{Job, Speedup};
use crate::report::{Cell, Claim, Section, Table};

type Solve = fn(Problem<'static, Nonlinear<'static>>) -> ot_core::Result<Solution<'static>>;

/// SNARE-seq, or else synthetic cells; and whether they are real.
pub(super) fn load(context: &Context, section: &mut Section) -> Result<(Cells, bool)> {
    Ok(match context.data(section, "singlecell")? {
        Some(data) => (Cells::snare(&data)?, true),
        None => (Cells::synthetic(context.size([40, 300, 1000]))?, false),
    })
}

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    section.note(
        "The cells are prepared as in SCOT (Demetci et al.): hop counts in each neighbour graph under \
         the correlation distance. Those of the second measurement are shuffled. FOSCTTM is the mean \
         share of cells closer than the true match, so lower is better. Our time includes building \
         the graphs, and POT's does not. Its inner solves are warm-started and loose. Both sides' \
         settings were chosen by their scores on these cells, and POT ends in a worse basin at most \
         others. A ratio is over our first row, and the claim takes POT's quickest row that scores as \
         well, to three decimals.",
    );
    let (peers, (cells, is_real)) = (context.peers(section), load(context, section)?);
    let (wide, narrow) = (cells.neighbours, (cells.neighbours * 50).div_ceil(109));
    let mut table = Table::new(&cells.name, &["solver", "neighbours", "time", "FOSCTTM", "ratio"]);
    let mut measure = |name: &str, k: usize, solve: Solve| -> Result<_> {
        let (timing, solution) = Timing::of(|| solve(gromov(cells.spaces_of(k)?)?))?;
        let score = cells.foscttm(&solution.plan().to_dense()?)?;
        table.push(&[&name, &k, &timing, &Cell::fixed(score, 4)]);
        Ok((timing, score))
    };
    let (ours, score) = measure("`--reg 0.004 --tol 0.01`", narrow, |it| {
        Auto::new().tolerance(0.01).solve(&it.composite().with_entropy(0.004)?)
    })?;
    measure("`--reg 0.004`", narrow, |it| Auto::new().solve(&it.composite().with_entropy(0.004)?))?;
    measure("`--solver atos`", wide, |it| Atos::new().solve(&it))?;
    measure("the default", wide, |it| Auto::new().solve(&it))?;

    let (settings, mut ratios) =
        ([(wide, 0.01, 12), (narrow, 0.01, 26), (wide, 0.001, 14)], Vec::new());
    for (peers, (k, epsilon, iterations)) in
        peers.into_iter().flat_map(|it| settings.map(|s| (it, s)))
    {
        let job = Job::alignment(&matrices(cells.spaces_of(k)?)?, iterations)?;
        let (timing, plan) = peers.timed(&job, &format!("entropic {epsilon}"))?;
        let (theirs, speedup) = (cells.foscttm(&plan)?, Speedup::between(&timing, &ours));
        let name = format!("POT's entropic GW, ε = {epsilon}, {iterations} iterations");
        table.push(&[&name, &k, &timing, &Cell::fixed(theirs, 4), &speedup]);
        ratios.extend(((1e3 * theirs).round() <= (1e3 * score).round()).then_some(speedup));
    }
    section.table(table);

    let what = format!("{} by entropic GW", cells.name);
    if is_real {
        section.claim(Claim::at_most(format!("{what}: FOSCTTM"), Cell::fixed(score, 4), 0.150));
    }
    claim_speed(section, &what, (!ratios.is_empty()).then(|| Speedup::least(&ratios)), 10.0);
    Ok(())
}
