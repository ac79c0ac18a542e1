//! Figure 2: aligning a graph with a copy of itself, beside BAPG.

use std::time::Instant;

use anyhow::Result;
use ot_core::Nonlinear;
use ot_problems::{Generator, Graph};
use ot_solve::prelude::*;
use statrs::statistics::Statistics;

use super::data;
use crate::alignments::{self, Pair};
use crate::baselines::bapg;
use crate::cases::gromov;
use crate::context::Context;
use crate::report::{Axis, Cell, Claim, Plot, Section, Series, Table};

/// Each with its most iterations.
#[derive(Clone, Copy)]
enum Method {
    Bapg(usize),
    /// With this τ.
    Published(usize, u64),
    Auto,
}

/// The paper's best BAPG, its best ATOS and its synchronous one, and our default.
const METHODS: [Method; 4] =
    [Method::Bapg(2000), Method::Published(2, 1500), Method::Published(1, 2000), Method::Auto];

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    section.heading("Graph alignment");
    threads(context, section)?;
    network(context, section)
}

fn threads(context: &Context, section: &mut Section) -> Result<()> {
    let (kind, graphs): (_, Vec<Graph>) = match data(context, section, "graphs/reddit")? {
        Some(data) => ("Reddit threads", alignments::threads(&data)?.into_iter().take(3).collect()),
        None => {
            let sizes = context.size([[10, 15, 20], [100, 150, 200], [500, 750, 1000]]);
            let trees = sizes.into_iter().map(|nodes| Generator::new(1).graph(nodes, 1));
            ("synthetic trees", trees.collect::<Result<_, _>>()?)
        }
    };
    let sizes: Vec<String> = graphs.iter().map(|graph| graph.node_count().to_string()).collect();
    section.note(format!(
        "Means over {kind} of {} nodes, each run once against a shuffled copy; the paper has 202 \
         Reddit threads of 1000 nodes or more. Noise adds nodes and edges. The published form has \
         ρ₀ = 2/τ and the paper's limits on gradients. Accuracy is averaged over the swaps of twin \
         nodes, which no method can tell apart. Our BAPG uses the graphs' sparsity and holds twins \
         once, so it is a harder rival than a dense one.",
        sizes.join(", ")
    ));
    for (percent, published) in [(0, "0.298 against 0.299"), (10, "0.293 against 0.285")] {
        let pairs = graphs.iter().map(|graph| Pair::noisy(graph, percent, 1));
        let input = format!("{kind} with {percent}% noise");
        let scores = compare(&input, &pairs.collect::<Result<Vec<_>>>()?, METHODS, section)?;
        let mut plot =
            Plot::new(format!("Time on {input}"), Axis::linear("nodes"), Axis::log("seconds"));
        for (method, runs) in METHODS.iter().zip(&scores) {
            let points = graphs
                .iter()
                .zip(runs)
                .map(|(graph, run)| (graph.node_count() as f64, run.seconds));
            plot.push(Series::line(method.name(), points));
        }
        section.plot(plot);
        let [bapg, stale, synchronous, _] = scores.map(|runs| Score::mean(&runs));
        section.claim(Claim::at_least(
            format!(
                "ATOS at τ = 2 aligns graphs about as well as BAPG, or better ({published}). Its \
                 lead in accuracy on {input}"
            ),
            Cell::fixed(stale.accuracy - bapg.accuracy, 3),
            Cell::fixed(-0.01, 3),
        ));
        section.claim(Claim::at_least(
            format!(
                "ATOS at τ = 2 aligns graphs faster than BAPG (1.8 times, on a GPU). BAPG's time \
                 over its time on a CPU, on {input}"
            ),
            Cell::ratio(bapg.seconds / stale.seconds),
            Cell::ratio(1.0),
        ));
        section.claim(Claim::at_least(
            format!(
                "ATOS aligns graphs far better at τ = 2 than at τ = 1 (by 0.12 to 0.17). The lead \
                 in accuracy on {input}"
            ),
            Cell::fixed(stale.accuracy - synchronous.accuracy, 3),
            Cell::fixed(0.05, 3),
        ));
    }
    Ok(())
}

fn network(context: &Context, section: &mut Section) -> Result<()> {
    section.note(
        "The paper aligns no denser graph. This one shows whether its step carries over: one that \
         is too long empties the plan, and leaves the matches to chance.",
    );
    let (input, pair) = match data(context, section, "graphs/yeast")? {
        Some(data) => ("the yeast network", Pair::yeast(&data, 5, 1)?),
        None => {
            let graph = Generator::new(1).graph(context.size([20, 150, 1000]), 8)?;
            ("a synthetic network", Pair::noisy(&graph, 5, 1)?)
        }
    };
    let methods =
        [Method::Bapg(1000), Method::Published(2, 1500), Method::Published(8, 800), Method::Auto];
    compare(&format!("{input} with 5% noise"), &[pair], methods, section).map(drop)
}

struct Score {
    seconds: f64,
    accuracy: f64,
}

impl Score {
    fn mean(runs: &[Self]) -> Self {
        let mean = |of: fn(&Self) -> f64| runs.iter().map(of).mean();
        Self { seconds: mean(|run| run.seconds), accuracy: mean(|run| run.accuracy) }
    }
}

/// Each method's score on each pair.
fn compare(
    input: &str,
    pairs: &[Pair],
    methods: [Method; 4],
    section: &mut Section,
) -> Result<[Vec<Score>; 4]> {
    let mut table = Table::new(format!("Aligning {input}"), &["method", "seconds", "accuracy"]);
    let mut scores = methods.map(|_| Vec::new());
    for (method, runs) in methods.into_iter().zip(&mut scores) {
        *runs = pairs.iter().map(|pair| method.score(pair)).collect::<Result<_>>()?;
        let mean = Score::mean(runs);
        table.push(&[&method.name(), &mean.seconds, &Cell::fixed(mean.accuracy, 3)]);
    }
    section.table(table);
    Ok(scores)
}

impl Method {
    fn name(self) -> String {
        match self {
            Self::Bapg(limit) => format!("BAPG, {limit} iterations"),
            Self::Published(tau, limit) => format!("ATOS, τ = {tau}, {limit} gradients"),
            Self::Auto => "auto".to_owned(),
        }
    }

    fn score(self, pair: &Pair) -> Result<Score> {
        let heaviest = |solver: &dyn Solver<Nonlinear>| -> Result<Vec<usize>> {
            let solution = solver.solve(&gromov(pair.spaces()?)?)?;
            Ok(alignments::matches(solution.plan()))
        };
        let started = Instant::now();
        let matches = match self {
            Self::Bapg(limit) => bapg::matches(&pair.source, &pair.target, limit).0,
            Self::Published(tau, limit) => {
                heaviest(&Atos::paper(tau, 2.0 / tau as f64).tolerance(1e-5).max_iterations(limit))?
            }
            Self::Auto => heaviest(&Auto::new())?,
        };
        Ok(Score { seconds: started.elapsed().as_secs_f64(), accuracy: pair.accuracy(&matches)[1] })
    }
}
