//! Colour transfer between whole pictures.

use anyhow::Result;

use crate::context::Context;
use crate::footprint::{self, Footprint, Recolouring};
use crate::report::{Cell, Claim, Section, Table};

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    section.note(format!(
        "This is all of `ot color-transfer` but the files. `auto` solves between colour histograms. \
         `pasgd` takes every pixel, so its time and memory grow with the number of distinct colours; \
         it runs a fixed budget of steps, which is its default under `--full`. The residuals are the solvers' own. {}",
        footprint::METHOD
    ));
    if context.peers.is_none() {
        section.skipped("the photographs, for which synthetic colours stand in", "add `--peers`");
    }
    let columns = ["pixels", "solver", "colours", "steps", "time", "peak memory", "residual"];
    let (mut table, mut peaks) = (Table::new("Recolouring a picture", &columns), Vec::new());
    let (least, steps) = context.size([(4, Some(20)), (48, Some(200)), (512, None)]);
    for side in [least, 2 * least] {
        let pictures = context.pictures.squares(side);
        for (solver, method) in
            [("`auto`", Recolouring::Auto), ("`pasgd`", Recolouring::Pasgd { steps })]
        {
            let run = Footprint::of_recolouring(&pictures, method)?;
            let label = if run.is_estimate { " (estimate)" } else { "" };
            table.push(&[
                &format!("{side} × {side}"),
                &solver,
                &format!("{} × {}", run.shape.0, run.shape.1),
                &run.iterations,
                &run.timing,
                &run.memory(),
                &run.residual.map(|residual| Cell::scientific(residual).followed_by(label)),
            ]);
            peaks.extend(run.peak.filter(|_| matches!(method, Recolouring::Pasgd { .. })));
        }
    }
    section.table(table);
    match peaks[..] {
        [small, large] => section.claim(Claim::at_most(
            format!(
                "Colour transfer by PASGD has memory linear in n: its growth from {least} × {least} \
                 to four times the pixels"
            ),
            Cell::ratio(large / small),
            Cell::ratio(4.0),
        )),
        _ => footprint::skip_memory(section),
    }
    Ok(())
}
