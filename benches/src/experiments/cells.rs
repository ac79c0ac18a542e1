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
use crate::report::{Cell, Claim, Section, Table, ToCell};

/// SNARE-seq, or else synthetic cells; and whether they are real.
pub(super) fn load(context: &Context, section: &mut Section) -> Result<(Cells, bool)> {
    Ok(match context.data(section, "singlecell")? {
        Some(data) => (Cells::snare(&data)?, true),
        None => (Cells::synthetic(context.size([40, 300, 1000]))?, false),
    })
}

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    /// POT's settings, from the quickest: a method of `align.py`, and its iterations.
    const SETTINGS: [(&str, usize); 5] = [
        ("entropic-coarse", 6),
        ("entropic-coarse", 12),
        ("entropic-coarse", 25),
        ("entropic", 12),
        ("entropic", 1000),
    ];
    section.note(
        "The cells are prepared as in SCOT (Demetci et al.): hop counts in each neighbour graph under \
         the correlation distance. Those of the second measurement are shuffled. FOSCTTM is the mean \
         share of cells closer than the true match, so lower is better. Our time includes building \
         the graphs. POT's time is that of its quickest setting that scores as well as `atos`, to three decimals. \
         The settings go from 6 iterations at ε = 0.01 to convergence at SCOT's ε of 1e-3.",
    );
    let (peers, (cells, is_real)) = (context.peers(section), load(context, section)?);
    let mut table = Table::new(&cells.name, &["solver", "time", "FOSCTTM", "ratio"]);
    let mut measure = |name: &str, solver: &dyn Solver<Nonlinear>| -> Result<_> {
        let (timing, solution) = Timing::of(|| solver.solve(&gromov(cells.spaces()?)?))?;
        let score = cells.foscttm(&solution.plan().to_dense()?)?;
        table.push(&[&name, &timing, &Cell::fixed(score, 4)]);
        Ok((timing, score))
    };
    let (ours, score) = measure("`atos`", &Atos::new())?;
    measure("`auto`", &Auto::new())?;
    let mut ratio = None;
    for (peers, (method, iterations)) in
        peers.into_iter().flat_map(|peers| SETTINGS.map(|setting| (peers, setting)))
    {
        let (timing, plan) = peers.align(method, &matrices(cells.spaces()?)?, iterations)?;
        let (theirs, speedup) = (cells.foscttm(&plan)?, Speedup::between(&timing, &ours));
        let name = format!(
            "POT's entropic GW, ε = {}, up to {iterations} iterations",
            if method == "entropic" { 1e-3 } else { 1e-2 }
        );
        table.push(&[&name, &timing, &Cell::fixed(theirs, 4), &ratio.insert(speedup).to_cell()]);
        if theirs <= score + 5e-4 {
            break;
        }
    }
    section.table(table);

    let what = format!("{} by `atos`", cells.name);
    if is_real {
        section.claim(Claim::at_most(format!("{what}: FOSCTTM"), Cell::fixed(score, 4), 0.150));
    }
    claim_speed(section, &what, ratio, 10.0);
    Ok(())
}
