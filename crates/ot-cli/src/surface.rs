//! Holds the command to `tests/surface.txt`, the names that scripts may rely on for ever.

use std::collections::BTreeSet;

use clap::Arg;
use ot_solve::ndarray::array;
use ot_solve::prelude::*;
use ot_solve::{Registered, registry};

use crate::cli::definition;
use crate::report::Report;

const RECORD: &str = include_str!("../tests/surface.txt");

/// A line for the argument, and one for each fact about it, so that additions only add lines.
fn describe(command: &str, argument: &Arg) -> Vec<String> {
    let mut name = match argument.get_long() {
        Some(long) => format!("{command} --{long}"),
        None => format!("{command} positional {}", argument.get_index().unwrap()),
    };
    let mut facts: Vec<_> = argument.get_short().iter().map(|c| format!("short -{c}")).collect();
    if argument.get_action().takes_values() {
        let is_many = argument.get_num_args().unwrap().max_values() > 1;
        name += if is_many { " VALUE..." } else { " VALUE" };
        let defaults = argument.get_default_values().iter();
        facts.extend(defaults.map(|value| format!("default {}", value.display())));
        facts.extend(argument.is_required_set().then(|| "required".to_owned()));
        // Solvers have their own test, so that a new one needs no line in the record.
        if argument.get_id() != "solver" {
            let values = argument.get_possible_values();
            facts.extend(values.iter().map(|value| format!("takes {}", value.get_name())));
        }
    }
    facts.iter().map(|fact| format!("{name}: {fact}")).chain([name.clone()]).collect()
}

fn surface() -> BTreeSet<String> {
    let mut top = definition();
    top.build();
    let mut lines = BTreeSet::new();
    for command in top.get_subcommands().filter(|sub| sub.get_name() != "help").chain([&top]) {
        let arguments = command.get_arguments().filter(|argument| !argument.is_hide_set());
        lines.extend(arguments.flat_map(|argument| describe(command.get_name(), argument)));
    }

    let problem = Problem::uniform(Cost::owned(array![[1.0]]).unwrap()).unwrap();
    let mut report = Report::new(&ot_solve::solve(&problem).unwrap(), 0.0);
    use Status::*;
    for status in [Converged, Completed, IterationLimit, TimeLimit, Cancelled, Stalled] {
        report.status = status;
        let json = serde_json::to_value(&report).unwrap();
        lines.extend(json.as_object().unwrap().keys().map(|key| format!("json {key}")));
        lines.insert(format!("json status: takes {}", json["status"].as_str().unwrap()));
    }
    lines
}

#[test]
fn nothing_is_removed_or_renamed_and_every_addition_is_recorded() {
    let recorded: BTreeSet<_> =
        RECORD.lines().filter(|line| !line.starts_with('#')).map(str::to_owned).collect();
    let found = surface();
    let list = |lines: BTreeSet<String>| Vec::from_iter(lines).join("\n");
    // A script that passes an argument goes on working if that becomes optional.
    let mut gone = &recorded - &found;
    gone.retain(|line| !line.ends_with(": required"));
    let (gone, new) = (list(gone), list(&found - &recorded));
    assert!(gone.is_empty(), "scripts rely on these, so they must stay:\n{gone}\n");
    assert!(new.is_empty(), "add these to tests/surface.txt:\n{new}\n");
}

#[test]
fn values_with_a_grammar_keep_parsing() {
    for flags in [
        "--delimiter tab --memory-limit 200M --device cuda:1 --unbalanced inf,0.5",
        "--delimiter space --memory-limit 1.5GiB --unbalanced 2 --penalty kl,chi2",
        "--header yes:x --header no:y --row-labels yes:- --delimiter ::x --decimal comma:y",
        "--delimiter ; --memory-limit 4096 --time-limit 0.5",
    ] {
        let line = format!("ot solve x y {flags}");
        definition().try_get_matches_from(line.split(' ')).unwrap();
    }
}

#[test]
fn released_solvers_keep_their_names_and_kinds() {
    let check = |takes: fn(&Registered) -> bool, names: &str| {
        for name in names.split(' ') {
            assert!(registry().iter().any(|entry| entry.name() == name && takes(entry)), "{name}");
        }
    };
    check(|entry| entry.exact().is_some(), "auto simplex drot");
    check(
        |entry| entry.entropic().is_some(),
        "auto sinkhorn acc-sinkhorn greenkhorn stochastic-sinkhorn pdasmd",
    );
    check(|entry| entry.unbalanced().is_some(), "auto sinkhorn ti-sinkhorn anag pasgd");
    check(|entry| entry.nonlinear().is_some(), "auto atos");
}
