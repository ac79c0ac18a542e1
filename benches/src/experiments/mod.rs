//! The experiments that test our own targets.

mod cells;
mod choice;
mod color;
mod entropic;
mod everyday;
mod exact;
mod gpu;
mod graphs;
mod gw_value;
mod kinds;
mod overrun;
mod panel;
mod racing;
mod scaling;
mod sweeps;
mod unbalanced;

use crate::suite::Experiment;

/// The parts of `peers`.
pub(crate) const PEERS: &[Experiment] = &[
    Experiment::new(
        "everyday",
        everyday::transport,
        "minibatches, embeddings, lines and other common calls",
    ),
    Experiment::new(
        "everyday-gw",
        everyday::alignment,
        "small Gromov–Wasserstein problems, beside POT",
    ),
    Experiment::new(
        "everyday-pairs",
        everyday::pairs,
        "all pairs of many digits and shapes, beside a loop over POT",
    ),
    Experiment::new(
        "everyday-map",
        everyday::map,
        "size, dimension and ε against the fastest peer at each",
    ),
    Experiment::new("exact", exact::standard, "exact transport, beside POT and SciPy"),
    Experiment::new("exact-varied", exact::varied, "uneven weights, unequal sides, plain matrices"),
    Experiment::new("exact-small", exact::small, "small problems, one at a time and in batches"),
    Experiment::new("exact-large", exact::large, "certified answers within 1 GB"),
    Experiment::new("entropic", entropic::stored, "entropic transport, beside POT, RegOT and OTT"),
    Experiment::new(
        "entropic-lazy",
        entropic::lazy,
        "entropic transport within 250 MB, beside OTT",
    ),
    Experiment::new("unbalanced", unbalanced::run, "KL penalties, beside POT"),
    Experiment::new("kinds", kinds::run, "partial, quadratic, sliced and more, beside POT"),
    Experiment::new("color-transfer", color::run, "recolouring whole pictures"),
    Experiment::new("graphs", graphs::networks, "aligning protein networks, beside BAPG"),
    Experiment::new("graphs-reddit", graphs::threads, "aligning discussion threads, beside BAPG"),
    Experiment::new("cells", cells::run, "matching single cells, beside entropic GW"),
    Experiment::new("gw-value", gw_value::run, "the GW value, beside conditional gradient"),
    Experiment::new("sweeps", sweeps::run, "each sweep against the bandwidth of memory"),
    Experiment::new("threads", scaling::threads, "one thread against two"),
    Experiment::new("tenfold", scaling::tenfold, "time and peak memory at ten times the size"),
];

pub(crate) const OTHERS: &[Experiment] = &[
    Experiment::new("choice", choice::run, "every solver and `auto`, on each kind of problem"),
    Experiment::new(
        "overrun",
        overrun::run,
        "how long each kind of solve runs past its time limit",
    ),
    Experiment::new("gpu", gpu::against_the_cpu, "a CUDA device against the CPU, if there is one"),
];
