//! Matching two measurements of single cells, beside POT's entropic Gromov–Wasserstein.

use anyhow::Result;
use ot_core::Nonlinear;
use ot_solve::prelude::*;

use super::racing::claim_speed;
use crate::alignments::Cells;
use crate::cases::{gromov, matrices};
use crate::context::Context;
use crate::measure::Timing;
use crate::peers::Speedup;
use crate::report::{Cell, Claim, Section, Table};

/// SNARE-seq, or else synthetic cells; and whether they are real.
pub(super) fn load(context: &Context, section: &mut Section) -> Result<(Cells, bool)> {
    Ok(match context.data(section, "singlecell")? {
        Some(data) => (Cells::snare(&data)?, true),
        None => (Cells::synthetic(context.size([40, 300, 1000]))?, false),
    })
}

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    /// POT's default.
    const ITERATIONS: usize = 1000;
    section.note(
        "The cells are prepared as in SCOT (Demetci et al.): hop counts in each neighbour graph under \
         the correlation distance. Those of the second measurement are shuffled. FOSCTTM is the mean \
         share of cells closer than the true match, so lower is better. Our time includes building \
         the graphs. POT runs once, to its end, with SCOT's ε of 1e-3.",
    );
    let (peers, (cells, is_real)) = (context.peers(section), load(context, section)?);
    let mut table = Table::new(&cells.name, &["solver", "time", "FOSCTTM", "ratio"]);
    let peer = peers.map(|peers| peers.align("entropic", &matrices(cells.spaces()?)?, ITERATIONS));
    let peer = peer.transpose()?;
    if let Some((timing, plan)) = &peer {
        table.push(&[&"POT's entropic GW", timing, &Cell::fixed(cells.foscttm(plan)?, 4)]);
    }
    let mut measure = |name: &str, solver: &dyn Solver<Nonlinear>| -> Result<_> {
        let (timing, solution) = Timing::of(|| solver.solve(&gromov(cells.spaces()?)?))?;
        let ratio = peer.as_ref().map(|(theirs, _)| Speedup::between(theirs, &timing));
        let score = Cell::fixed(cells.foscttm(&solution.plan().to_dense()?)?, 4);
        table.push(&[&name, &timing, &score, &ratio]);
        Ok((score, ratio))
    };
    let (score, ratio) = measure("`atos`", &Atos::new())?;
    measure("`auto`", &Auto::new())?;
    section.table(table);

    let what = format!("{} by `atos`", cells.name);
    if is_real {
        section.claim(Claim::at_most(format!("{what}: FOSCTTM"), score, 0.155));
    }
    claim_speed(section, &what, ratio, 20.0);
    Ok(())
}
