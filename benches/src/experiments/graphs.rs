//! Aligning graphs with noisy copies of themselves by `auto`, beside BAPG.

use std::time::Instant;

use anyhow::{Result, ensure};
use ot_problems::Generator;
use rayon::prelude::*;
use statrs::statistics::Statistics;

use super::racing::{Ratios, claim_speed};
use crate::alignments::{self, Pair};
use crate::baselines::bapg;
use crate::cases::{gromov, matrices};
use crate::checker;
use crate::context::Context;
use crate::measure::Timing;
use crate::peers::{Job, Peers, Race, Speedup};
use crate::report::{Cell, Claim, Section, Table, ToCell, progress};

const TARGET: f64 = 20.0;
/// POT's default limit for BAPG.
const ITERATIONS: usize = 1000;

const METHOD: &str = "Accuracy is the share of nodes whose heaviest match is right. In brackets is \
    its mean over all ways to swap twins: nodes with the same neighbours, which no method can tell \
    apart. BAPG's accuracy comes from a sparse transcription of POT's iterates, with POT's defaults, \
    on the same shuffled graphs as ours.";

/// The plain accuracy, and that which is blind to twins.
#[derive(Clone, Copy)]
struct Accuracy([f64; 2]);

impl Accuracy {
    fn mean(all: &[Self]) -> Self {
        Self([0, 1].map(|k| all.iter().map(|accuracy| accuracy.0[k]).mean()))
    }
}

impl ToCell for Accuracy {
    fn to_cell(&self) -> Cell {
        Cell::fixed(self.0[0], 3).followed_by(format_args!(" ({:.3})", self.0[1]))
    }
}

/// The seconds that `auto` takes, and its accuracy.
fn align(pair: &Pair) -> Result<(f64, Accuracy)> {
    let started = Instant::now();
    let solution = ot_solve::solve(&gromov(pair.spaces()?)?)?;
    let seconds = started.elapsed().as_secs_f64();
    ensure!(solution.is_converged(), "an alignment ended as {}", solution.status());
    Ok((seconds, Accuracy(pair.accuracy(&alignments::matches(solution.plan())))))
}

/// BAPG's accuracy and iterations on each pair. It is not timed, so the pairs run side by side.
fn baselines(pairs: &[Pair]) -> (Vec<Accuracy>, Vec<usize>) {
    progress(format_args!("running BAPG on {} pairs", pairs.len()));
    let run = |pair: &Pair| {
        let (matches, iterations) = bapg::matches(&pair.source, &pair.target, ITERATIONS);
        (Accuracy(pair.accuracy(&matches)), iterations)
    };
    pairs.par_iter().map(run).unzip()
}

fn claim_accuracy(what: &str, ours: Accuracy, theirs: Accuracy, least: f64) -> Claim {
    let lead = ours.0[0] - theirs.0[0];
    let text = format!("{lead:+.4}: {} against {}", ours.to_cell(), theirs.to_cell());
    let lead = Cell::number(lead, text);
    Claim::at_least(format!("{what}: mean accuracy less BAPG's"), lead, Cell::fixed(least, 2))
}

/// Fails unless the transcription picks the heaviest entries of POT's plan, early in a run.
fn check_transcription(peers: &Peers, pair: &Pair) -> Result<()> {
    const STEPS: usize = 40;
    let plan = peers.align("bapg", &matrices(pair.spaces()?)?, STEPS)?.1;
    for (row, j) in plan.outer_iter().zip(bapg::matches(&pair.source, &pair.target, STEPS).0) {
        let is_heaviest = row.iter().all(|mass| row[j] >= (1.0 - 1e-6) * mass);
        ensure!(is_heaviest, "our BAPG and POT's disagree after {STEPS} iterations");
    }
    Ok(())
}

pub(super) fn networks(context: &Context, section: &mut Section) -> Result<()> {
    let shuffles = context.size([1, 2, 5]);
    section.note(format!(
        "{METHOD} Accuracies are means over {shuffles} shuffles, and our time is their median. POT \
         itself is timed on the first, after a check that it picks the same matches as the \
         transcription early in a run."
    ));
    let peers = context.peers(section);
    let data = context.data(section, "graphs/yeast")?;
    let synthetic = Generator::new(1).graph(context.size([30, 200, 1000]), 8)?;
    let columns = ["graph", "ours", "accuracy", "BAPG's accuracy", "POT's BAPG", "ratio"];
    let (mut table, mut claims) = (Table::new("Aligning a network", &columns), Vec::new());
    let mut ratios = Ratios::default();
    for percent in [5, 25] {
        let pair = |seed| match &data {
            Some(data) => Pair::yeast(data, percent, seed),
            None => Pair::noisy(&synthetic, percent, seed),
        };
        let pairs: Vec<Pair> = (1..=shuffles).map(pair).collect::<Result<_>>()?;
        peers.map_or(Ok(()), |peers| check_transcription(peers, &pairs[0]))?;
        let (seconds, accuracies): (_, Vec<_>) = pairs.iter().map(align).collect::<Result<_>>()?;
        let (ours, accuracy) = (Timing(seconds), Accuracy::mean(&accuracies));
        let baseline = Accuracy::mean(&baselines(&pairs).0);
        let race = |peers: &Peers| {
            let matrices = matrices(pairs[0].spaces()?)?;
            peers.race(&Race {
                job: &Job::alignment(&matrices, ITERATIONS)?,
                methods: &["bapg"],
                deadline: peers.deadline(&ours, TARGET),
                accepts: &|plan| checker::distortion(&matrices, plan).0.is_finite(),
            })
        };
        let peer = peers.map(race).transpose()?;
        let name = format!("{}, {percent}% noise", data.as_ref().map_or("synthetic", |_| "yeast"));
        let ratio = ratios.note(&name, peer.as_ref(), &ours, TARGET);
        table.push(&[&name, &ours, &accuracy, &baseline, &peer, &ratio]);
        claims.push(claim_accuracy(&format!("Graphs, {name}"), accuracy, baseline, -0.01));
    }
    section.table(table);
    claims.into_iter().for_each(|claim| section.claim(claim));
    ratios.claim_each(section, "Graphs");
    Ok(())
}

/// The seconds of one iteration of POT's BAPG. The difference of two runs leaves out the set-up.
fn seconds_per_iteration(peers: &Peers, pair: &Pair) -> Result<f64> {
    let more = (2500 / pair.source.node_count()).pow(3).clamp(2, ITERATIONS / 10);
    let matrices = matrices(pair.spaces()?)?;
    let time = |iterations| peers.align("bapg", &matrices, iterations).map(|run| run.0.median());
    Ok((time(1 + more)? - time(1)?) / more as f64)
}

pub(super) fn threads(context: &Context, section: &mut Section) -> Result<()> {
    section.note(format!(
        "{METHOD} Noise adds both edges and nodes. POT would take hours on these graphs, so its time \
         is **projected**: that of an iteration, from a few on the clean pair, times the iterations \
         that the transcription needed. The noisy pair is larger, so there this favours POT. Each \
         of our times is one run."
    ));
    let peers = context.peers(section);
    let data = context.data(section, "graphs/reddit")?;
    let mut graphs = match &data {
        Some(data) => alignments::threads(data)?,
        None => vec![Generator::new(1).graph(context.size([30, 300, 1000]), 1)?],
    };
    ensure!(!graphs.is_empty(), "--data: `graphs/reddit` holds no `.edges` file");
    graphs.truncate(context.size([1, 1, usize::MAX]));
    let pairs = |percent| graphs.iter().map(move |graph| Pair::noisy(graph, percent, 1));
    let pace = |peers| pairs(0).map(|pair| seconds_per_iteration(peers, &pair?)).collect();
    let paces: Option<Vec<f64>> = peers.map(pace).transpose()?;

    let columns = [
        "nodes",
        "ours",
        "accuracy",
        "BAPG's accuracy",
        "its iterations",
        "POT, projected",
        "ratio",
    ];
    for percent in [0, 10] {
        let kind = data.as_ref().map_or("Synthetic trees", |_| "Reddit threads");
        let what = format!("{kind}, {percent}% noise");
        let (mut table, mut ratios) = (Table::new(&what, &columns), Ratios::default());
        let pairs = pairs(percent).collect::<Result<Vec<_>>>()?;
        let ((theirs, iterations), mut accuracies) = (baselines(&pairs), Vec::new());
        for (k, pair) in pairs.iter().enumerate() {
            let (nodes, (seconds, accuracy)) = (pair.source.node_count(), align(pair)?);
            let projected = paces.as_ref().map(|paces| paces[k] * iterations[k] as f64);
            let ratio = projected.map(|theirs| {
                ratios.push(&format!("{nodes} nodes"), Speedup::exactly(theirs / seconds), TARGET)
            });
            let [ours, projected] = [Some(seconds), projected].map(|time| time.map(Cell::seconds));
            table.push(&[&nodes, &ours, &accuracy, &theirs[k], &iterations[k], &projected, &ratio]);
            accuracies.push(accuracy);
        }
        let (accuracy, baseline) = (Accuracy::mean(&accuracies), Accuracy::mean(&theirs));
        table.push(&[&"mean", &"", &accuracy, &baseline, &"", &"", &ratios.geometric_mean()]);
        section.table(table);
        ratios.plot(section, &what, "POT's projected");
        section.claim(claim_accuracy(&what, accuracy, baseline, 0.0));
        let mean = format!("{what}, projected, geometric mean");
        claim_speed(section, &mean, ratios.geometric_mean(), TARGET);
    }
    Ok(())
}
