//! Entropic transport by `auto`. Each ε is a fraction of the largest cost.

use anyhow::Result;
use ot_core::Options;

use super::racing::{Ratios, race};
use crate::cases::{Case, Task, auto};
use crate::context::Context;
use crate::footprint::{self, Footprint};
use crate::peers::Standings;
use crate::report::{Section, Table, ToCell};
use crate::workloads::Workload;

/// The peers' methods for a stored cost, in their likely order at a large ε.
const METHODS: [&str; 9] = [
    "ot.sinkhorn sinkhorn",
    "ott kernel momentum",
    "ott kernel",
    "ot.sinkhorn sinkhorn_stabilized",
    "regot sinkhorn_splr",
    "regot sinkhorn_ssns",
    "regot sinkhorn_lbfgs_dual",
    "ott log momentum",
    "ot.sinkhorn sinkhorn_epsilon_scaling",
];

pub(super) fn stored(context: &Context, section: &mut Section) -> Result<()> {
    let what = "Entropic to an L1 error of 1e-6";
    section.note(format!(
        "ε is a fraction of the largest cost. The peers' methods are `{}`. Each has its own norm, \
         so it gets a loose threshold first, and tighter ones while the checker refuses its answer.",
        METHODS.join("`, `")
    ));
    let (peers, mut ratios) = (context.peers(section), Ratios::default());
    let mut table = Table::new(what, &["workload", "ours", "fastest peer", "ratio"]);
    let (large, small) = (context.size([60, 2000, 4000]), context.size([60, 500, 1000]));
    for (n, fraction, target) in [(large, 1e-2, 5.0), (large, 1e-3, 20.0), (small, 1e-4, 100.0)] {
        let mut methods = METHODS;
        if fraction < 1e-3 {
            methods.rotate_left(4);
        }
        let cases = [Case::entropic(context.pictures.pixels((n, n), 1), fraction, 1e-6)];
        let (ours, solution) = cases[0].time(auto(), &Options::default())?;
        let peer = race(peers, &cases, &methods, solution.cost(), |p| p.deadline(&ours, target))?;
        let name = format!("{}, ε = {fraction:e}", cases[0].workload.name);
        table.push(&[&name, &ours, &peer, &ratios.note(&name, peer.as_ref(), &ours, target)]);
    }
    section.table(table);
    ratios.plot(section, what, "the fastest peer's");
    ratios.claim_each(section, "Entropic");
    Ok(())
}

pub(super) fn lazy(context: &Context, section: &mut Section) -> Result<()> {
    const TARGET: f64 = 5.0;
    const FRACTIONS: [f64; 2] = [1e-2, 1e-3];
    let what = "Entropic to an L1 error of 1e-3, under a limit of 250 MB";
    section.note(format!(
        "ε is a fraction of the largest cost. Beyond 2²⁸ pairs, the checker estimates the error from \
         evenly spaced rows and columns. {}",
        footprint::METHOD
    ));
    section.note(
        "OTT uses its separable grid for the images, and computes costs on the fly for the points. \
         Its deadline at the larger ε is long enough to prove the target at both. If it misses \
         that, it is not run at the smaller ε, where Sinkhorn needs more steps of the same cost: \
         the row then says that its bound is inferred.",
    );
    let (peers, mut ratios, mut peaks) = (context.peers(section), Ratios::default(), Vec::new());
    let mut table = Table::new(what, &["workload", "ours", "peak memory", "fastest peer", "ratio"]);
    let on_grids: &[_] = &["ott kernel momentum", "ott kernel", "ott log momentum"];
    for (workload, methods) in [
        (Workload::bumps(context.size([8, 128, 256])), on_grids),
        (Workload::normal(context.size([200, 5000, 100_000]), 3, 1), &["ott online kernel"]),
    ] {
        let largest = workload.largest_cost();
        let cases = FRACTIONS.map(|fraction| Case {
            workload: workload.clone(),
            task: Task::Entropic { epsilon: fraction * largest, tolerance: 1e-3 },
        });
        let footprints = cases.iter().map(|case| Footprint::of_case(case, Some(250_000_000)));
        let footprints = footprints.collect::<Result<Vec<_>>>()?;
        let mut peer: Option<Standings> = None;
        for (k, ours) in footprints.iter().enumerate() {
            let is_inferred = peer.as_ref().is_some_and(Standings::is_open);
            if !is_inferred {
                peer = race(peers, &cases[k..=k], methods, ours.cost, |peers| {
                    let deadline = |ours: &Footprint| peers.deadline(&ours.timing, TARGET);
                    footprints[k..].iter().map(deadline).fold(0.0, f64::max)
                })?;
            }
            let name = format!("{}, ε = {:e}", workload.name, FRACTIONS[k]);
            let ratio = ratios.note(&name, peer.as_ref(), &ours.timing, TARGET);
            let standing = peer.to_cell().followed_by(if is_inferred { " (inferred)" } else { "" });
            table.push(&[&name, &ours.timing, &ours.memory(), &standing, &ratio]);
            peaks.push(ours.peak);
        }
    }
    section.table(table);
    ratios.plot(section, what, "OTT's");
    ratios.claim_each(section, "Entropic in 250 MB");
    footprint::claim_memory(section, "Entropic under a limit of 250 MB", &peaks, 300e6);
    Ok(())
}
