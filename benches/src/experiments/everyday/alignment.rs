//! Small Gromov–Wasserstein problems.

use anyhow::Result;
use ot_core::Options;
use statrs::statistics::Statistics;

use super::{METHOD, inputs};
use crate::cases::{Case, solver};
use crate::context::Context;
use crate::experiments::racing::claim_speed;
use crate::measure::Timing;
use crate::peers::{Job, Peers, Speedup};
use crate::report::{Cell, Claim, Section, Table, ToCell};
use crate::workloads::Workload;

const TARGET: f64 = 3.0;

pub(in crate::experiments) fn run(context: &Context, section: &mut Section) -> Result<()> {
    section.note(format!("{METHOD} Each problem is two shapes like strokes of a pen. A loss is ours over POT's, in geometric mean. `auto` spends time on a lower loss, and has no target of speed here."));
    let columns = [
        "points",
        "POT",
        "`conditional-gradient`",
        "ratio",
        "loss",
        "`auto`",
        "its ratio",
        "its loss",
    ];
    let (peers, mut table, count) = (
        context.peers(section),
        Table::new("Time for each problem", &columns),
        context.size([2, 10, 40]),
    );
    let sizes: &[usize] = context.size([&[12], &[30, 100], &[30, 50, 100, 200]]);
    for &n in sizes {
        let shapes = |k: u64| {
            Workload::clouds(
                format!("shapes of {n} points"),
                (inputs::shape(n, 2 * k), inputs::shape(n, 2 * k + 1)),
            )
        };
        let cases: Vec<_> = (1000..).take(count).map(shapes).map(Case::alignment).collect();
        let mut ours = Vec::new();
        for name in ["conditional-gradient", "auto"] {
            let solve = || {
                cases
                    .iter()
                    .map(|case| case.solve(solver(name), &Options::default()))
                    .collect::<Result<Vec<_>, _>>()
            };
            let (timing, solutions) = Timing::of(solve)?;
            cases.iter().zip(&solutions).try_for_each(|(case, solution)| case.check(solution))?;
            ours.push((
                timing,
                solutions.iter().map(|solution| solution.objective()).geometric_mean(),
            ));
        }
        let run = |peers: &Peers| peers.figures(&Job::everyday(&cases)?, "ot.gromov_wasserstein2");
        let peer =
            peers.map(run).transpose()?.map(|(timing, losses)| (timing, losses.geometric_mean()));
        let mut row = vec![Cell::text(n), peer.clone().map(|peer| peer.0.per(count)).to_cell()];
        for (k, (timing, loss)) in ours.into_iter().enumerate() {
            let (ratio, loss) = peer
                .as_ref()
                .map(|peer| (Speedup::between(&peer.0, &timing), Cell::fixed(loss / peer.1, 3)))
                .unzip();
            row.extend([timing.per(count).to_cell(), ratio.to_cell(), loss.to_cell()]);
            if let (0, Some(loss)) = (k, loss) {
                let what = format!("Conditional gradient on {n} points");
                claim_speed(section, &what, ratio, TARGET);
                section.claim(Claim::at_most(format!("{what}: loss over POT's"), loss, 1.001));
            }
        }
        table.push_cells(row);
    }
    section.table(table);
    Ok(())
}
