//! The experiments by name, and running them.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use anyhow::{Result, bail, ensure};

use crate::context::{Context, MissingData};
use crate::report::{Record, Section, Setting, Store};
use crate::{experiments, papers};

/// What it has put into the section is kept even if it then fails.
type Run = fn(&Context, &mut Section) -> Result<()>;

pub(crate) struct Experiment {
    pub(crate) name: &'static str,
    run: Run,
    /// One line, for `--list` and for the head of its page.
    summary: &'static str,
}

/// The name that runs all of [`experiments::PEERS`].
const PEERS: &str = "peers";

impl Experiment {
    pub(crate) const fn new(name: &'static str, run: Run, summary: &'static str) -> Self {
        Self { name, run, summary }
    }

    /// A wrong `--data` says nothing of the library, so it gives no record to replace a good one.
    fn record(&self, context: &Context, setting: &Setting) -> Result<Record> {
        let (mut section, started) = (Section::default(), Instant::now());
        let failure = match catch_unwind(AssertUnwindSafe(|| (self.run)(context, &mut section))) {
            Ok(Err(error)) if error.is::<MissingData>() => return Err(error),
            Ok(outcome) => outcome.err().map(|error| format!("{error:#}")),
            Err(_) => Some("it panicked; the message went to standard error".to_owned()),
        };
        Ok(Record {
            name: self.name.to_owned(),
            summary: self.summary.to_owned(),
            setting: setting.clone(),
            seconds: started.elapsed().as_secs_f64(),
            failure,
            section,
        })
    }
}

fn all() -> impl Iterator<Item = &'static Experiment> {
    papers::EXPERIMENTS.iter().chain(experiments::PEERS).chain(experiments::OTHERS)
}

pub(crate) fn names() -> Vec<&'static str> {
    all().map(|experiment| experiment.name).collect()
}

pub(crate) fn list() -> String {
    let line = |indent: usize, name: &str, summary: &str| {
        format!("{:20}{summary}\n", " ".repeat(indent) + name)
    };
    let lines = |indent, experiments: &[Experiment]| -> String {
        experiments.iter().map(|e| line(indent, e.name, e.summary)).collect()
    };
    format!(
        "The papers' claims:\n{}\nOur targets:\n{}{}\nWhat to run a problem with:\n{}",
        lines(2, papers::EXPERIMENTS),
        line(2, PEERS, "all of these parts, each of which also runs by its own name"),
        lines(4, experiments::PEERS),
        lines(2, experiments::OTHERS),
    )
}

/// The experiments with these names, or all if there are none.
pub(crate) fn select(names: &[String]) -> Result<Vec<&'static Experiment>> {
    let answers_to = |experiment: &Experiment, name: &str| {
        let is_part = experiments::PEERS.iter().any(|part| part.name == experiment.name);
        experiment.name == name || (name == PEERS && is_part)
    };
    if let Some(name) = names.iter().find(|name| !all().any(|e| answers_to(e, name))) {
        bail!("there is no experiment `{name}`. These are the names:\n\n{}", list());
    }
    Ok(all().filter(|e| names.is_empty() || names.iter().any(|name| answers_to(e, name))).collect())
}

/// Runs and stores each experiment. A claim that falls short is a finding, and no error.
pub(crate) fn run(
    chosen: &[&Experiment],
    context: &Context,
    setting: &Setting,
    store: &Store,
) -> Result<()> {
    let (mut failed, mut skips) = (Vec::new(), BTreeSet::new());
    // Written first too, so that a folder in a bad state shows before the long wait.
    let report = store.summarise(&names())?;
    for (number, experiment) in (1..).zip(chosen) {
        eprintln!("[{number}/{}] {}: {}", chosen.len(), experiment.name, experiment.summary);
        let failure = match experiment.record(context, setting) {
            Ok(record) => {
                store.save(&record)?;
                store.summarise(&names())?;
                print_verdicts(&record);
                skips.extend(record.section.skips().map(ToString::to_string));
                record.failure
            }
            Err(error) => Some(error.to_string()),
        };
        failure.iter().for_each(|why| println!("{} FAILED: {why}", experiment.name));
        failed.extend(failure.map(|why| format!("\n  {}: {why}", experiment.name)));
    }
    skips.iter().for_each(|skipped| println!("{skipped}"));
    println!("The report is {}", report.display());
    ensure!(failed.is_empty(), "{} of {} failed:{}", failed.len(), chosen.len(), failed.concat());
    Ok(())
}

fn print_verdicts(record: &Record) {
    let (name, claims) = (&record.name, || record.section.claims());
    let held = claims().filter(|claim| claim.holds()).count();
    match claims().count() {
        0 => println!("{name} took {:.1} s, and judged no claim", record.seconds),
        all => println!("{name} took {:.1} s, and {held} of {all} claims hold", record.seconds),
    }
    claims().filter(|claim| !claim.holds()).for_each(|claim| println!("  {claim}"));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::context::Level;
    use crate::pictures::Pictures;

    #[test]
    fn names_select_experiments_once_each() {
        let count = |names: &[&str]| {
            select(&names.iter().map(ToString::to_string).collect::<Vec<_>>()).map(|all| all.len())
        };
        assert_eq!(count(&["peers", "exact"]).unwrap(), experiments::PEERS.len());
        assert!(names().iter().all(|name| count(&[name]).unwrap() == 1));
        assert!(count(&["exact", "exat"]).unwrap_err().to_string().contains("`exat`"));
    }

    #[test]
    fn a_failure_stops_no_other_experiment() {
        let (root, level) = (tempfile::tempdir().unwrap(), Level::Tiny);
        let pictures = Pictures::new(None);
        let context = Context {
            level,
            peers: None,
            pictures,
            data: Some(root.path().to_owned()),
            embeddings: None,
        };
        let chosen = [
            &Experiment::new("errs", |_, _| bail!("no luck"), ""),
            &Experiment::new("panics", |_, _| panic!("a fault"), ""),
            &Experiment::new(
                "lacks",
                |context, section| context.data(section, "set").map(drop),
                "",
            ),
            &Experiment::new("works", |_, _| Ok(()), ""),
        ];
        let (setting, store) = (Setting::here(level, Vec::new()), Store::of(root.path(), level));
        let error = run(&chosen, &context, &setting, &store).unwrap_err().to_string();
        assert!(error.starts_with("3 of 4") && error.contains("errs: no luck"), "{error}");
        let is_stored = |name| root.path().join(format!("tiny/{name}.json")).exists();
        assert_eq!(["errs", "lacks", "works"].map(is_stored), [true, false, true]);
    }
}
