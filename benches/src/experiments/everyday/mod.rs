//! The calls that most users make: small, in many dimensions, or at a moderate ε.

mod alignment;
mod inputs;
mod map;
mod pairs;
mod transport;

use anyhow::Result;
use ot_core::Options;

pub(super) use alignment::run as alignment;
pub(super) use map::run as map;
pub(super) use pairs::run as pairs;
pub(super) use transport::run as transport;

use crate::cases::{Case, Task, auto};
use crate::measure::Timing;
use crate::peers::{Job, Peers, Race, Standings};
use crate::workloads::Workload;

const METHOD: &str = "Both sides start from the points, in a warm process, so the peer's time \
    includes `ot.dist`. A small job is timed over many different problems. ε is a share of the mean \
    cost. The checker passes every answer that is counted.";

const ASSIGNMENT: &[&str] = &["lapx lapjv", "lapx lapjvs", "ot.emd", "scipy linear_sum_assignment"];
const ENTROPIC: &[&str] =
    &["ot.sinkhorn sinkhorn", "ott kernel momentum", "ott kernel", "regot sinkhorn_ssns"];

/// As many problems as make a timing steady, each with its own seed.
fn several(work: usize, make: impl Fn(u64) -> Case) -> Vec<Case> {
    (1001..).take(((1 << 22) / work).clamp(1, 200)).map(make).collect()
}

fn entropic(workload: Workload, share: f64, tolerance: f64) -> Case {
    Case { task: Task::Entropic { epsilon: share * workload.mean_cost(), tolerance }, workload }
}

/// Gives every case the ε of the first, as a job for the peers has only one.
fn alike(mut cases: Vec<Case>) -> Vec<Case> {
    let task = cases[0].task;
    cases.iter_mut().for_each(|case| case.task = task);
    cases
}

/// Our time for all the cases, and the cost of the last, whose answers have been checked.
fn time(cases: &[Case]) -> Result<(Timing, f64)> {
    let solve = || {
        cases
            .iter()
            .map(|case| case.solve(auto(), &Options::default()))
            .collect::<Result<Vec<_>, _>>()
    };
    let (timing, solutions) = Timing::of(solve)?;
    cases.iter().zip(&solutions).try_for_each(|(case, solution)| case.check(solution))?;
    Ok((timing, solutions[cases.len() - 1].cost()))
}

/// Races `methods`, if there are peers. `cost` is that of our plan for the last case.
fn race(
    peers: Option<&Peers>,
    cases: &[Case],
    methods: &[&'static str],
    (ours, cost): &(Timing, f64),
    target: f64,
) -> Result<Option<Standings>> {
    let (Some(peers), Some(last)) = (peers, cases.last()) else { return Ok(None) };
    let (job, accepts) = (&Job::everyday(cases)?, &|answer: &_| last.accepts(answer, *cost));
    peers.race(&Race { job, methods, deadline: peers.deadline(ours, target), accepts }).map(Some)
}
