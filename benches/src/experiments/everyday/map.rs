//! The ratio to the fastest peer, over size, dimension and ε.

use anyhow::Result;

use super::{ASSIGNMENT, ENTROPIC, METHOD, alike, entropic, race, several, time};
use crate::cases::Case;
use crate::context::Context;
use crate::experiments::racing::claim_speed;
use crate::peers::Speedup;
use crate::report::{Axis, Cell, Plot, Section, Series, Table, ToCell};
use crate::workloads::Workload;

type Pose = fn(Workload) -> Case;

/// Each kind of job, and the peers' methods for it.
const KINDS: [(&str, Pose, &[&str]); 4] = [
    ("Exact, equal weights", Case::exact, ASSIGNMENT),
    ("Exact, uneven weights", |workload| Case::exact(workload.with_uneven_weights()), &["ot.emd"]),
    ("Entropic, ε = 0.1", |workload| entropic(workload, 0.1, 1e-6), ENTROPIC),
    ("Entropic, ε = 0.02", |workload| entropic(workload, 0.02, 1e-6), ENTROPIC),
];

pub(in crate::experiments) fn run(context: &Context, section: &mut Section) -> Result<()> {
    section.note(format!(
        "{METHOD} The points are normal, and entropic problems are solved to an L1 error of 1e-6."
    ));
    let sizes: &[usize] = context.size([&[16], &[32, 256], &[24, 100, 400, 1600]]);
    let dimensions: &[usize] = context.size([&[2, 32], &[2, 128], &[3, 40, 768]]);
    let peers = context.peers(section);
    for (kind, pose, methods) in KINDS {
        let mut table =
            Table::new(kind, &["points", "dimensions", "ours", "fastest peer", "ratio"]);
        let mut plot = Plot::new(
            kind,
            Axis::log("points a side"),
            Axis::log("the fastest peer's time over ours"),
        );
        let mut all = Vec::new();
        for &d in dimensions {
            let mut curve = Vec::new();
            for &n in sizes {
                let cases = alike(several(n * (n + d) * context.size([4096, 16, 4]), |seed| {
                    pose(Workload::normal(n, d, seed))
                }));
                let ours = time(&cases)?;
                let peer = race(peers, &cases, methods, &ours, 1.0)?;
                let ratio = peer.as_ref().map(|peer| peer.speedup(&ours.0));
                let (ours, peer) =
                    (ours.0.per(cases.len()), peer.map(|peer| peer.per(cases.len())));
                table.push_cells(vec![
                    Cell::text(n),
                    Cell::text(d),
                    ours.to_cell(),
                    peer.to_cell(),
                    ratio.to_cell(),
                ]);
                curve.extend(ratio.map(|ratio| (n as f64, ratio.value)));
                all.extend(ratio.filter(|ratio| !ratio.value.is_nan()));
            }
            plot.push(Series::line(format!("{d} dimensions"), curve));
        }
        section.table(table);
        if !all.is_empty() {
            section.plot(plot.reference_y("as fast", 1.0));
            claim_speed(
                section,
                &format!("The map, {kind}, worst point"),
                Some(Speedup::least(&all)),
                1.0,
            );
        }
    }
    Ok(())
}
