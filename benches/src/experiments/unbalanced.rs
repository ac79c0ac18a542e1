//! Unbalanced transport by `auto`.

use anyhow::Result;
use ot_core::Options;

use super::racing::{claim_speed, race};
use crate::cases::{Case, auto};
use crate::context::Context;
use crate::report::{Section, Table};

const TARGET: f64 = 10.0;
const METHODS: [&str; 3] = [
    "ot.unbalanced sinkhorn_translation_invariant",
    "ot.unbalanced sinkhorn",
    "ot.unbalanced sinkhorn_stabilized",
];

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    section.note(
        "Both penalties are KL, with ρ = 10 and ε = 0.01 in units of cost. An answer needs a residual \
         of 1e-6: the L1 norm of the semi-dual's gradient, over the plan's mass. POT stops on the \
         change in its scalings, which says little about that, so its translation-invariant \
         Sinkhorn is told off the clock just how many iterations it needs. Its plain and stabilised \
         methods run too. `choice` times our other solvers on this problem.",
    );
    let (peers, n) = (context.peers(section), context.size([60, 2000, 4096]));
    let cases = [Case::unbalanced(context.pictures.pixels((n, n), 1))];
    let (ours, solution) = cases[0].time(auto(), &Options::default())?;
    let peer = race(peers, &cases, &METHODS, solution.cost(), |p| p.deadline(&ours, TARGET))?;
    let (name, ratio) = (&cases[0].workload.name, peer.as_ref().map(|peer| peer.speedup(&ours)));

    let columns = ["workload", "iterations on the finest level", "ours", "fastest peer", "ratio"];
    let mut table = Table::new("Unbalanced to a residual of 1e-6", &columns);
    table.push(&[name, &solution.iterations(), &ours, &peer, &ratio]);
    section.table(table);
    claim_speed(section, &format!("Unbalanced, {name}"), ratio, TARGET);
    Ok(())
}
