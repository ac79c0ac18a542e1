//! The way from a section to the files.

use std::fs;
use std::path::Path;

use serde_json::Value;

use super::publish::{BEGIN, END};
use super::*;
use crate::context::Level;

const NAMES: [&str; 3] = ["first", "second", "third"];

fn record(name: &str, level: Level, ratio: f64) -> Record {
    let mut section = Section::default();
    section.note("The method.");
    section.skipped("the peers", "add `--peers`");
    section.skipped("the peers", "add `--peers`");
    let mut table = Table::new("Times", &["input", "peer", "ratio"]);
    table.push(&[&"|x|", &None::<f64>, &Cell::ratio(ratio)]);
    table.push(&[&"diverged", &"", &f64::NAN]);
    section.table(table);
    let mut plot = Plot::new("Steps <n>", Axis::log("n"), Axis::log("steps"));
    plot.push(Series::line("ours", [(1.0, 0.0), (2.0, 4.0), (3.0, f64::NAN), (4.0, 16.0)]));
    plot.push(Series::scatter("nothing", []));
    section.plot(plot.reference_slope("n²", 2.0));
    section.claim(Claim::at_least("Faster", Cell::ratio(ratio), Cell::ratio(10.0)));
    let (name, summary) = (name.to_owned(), "a test".to_owned());
    let setting = Setting::here(level, vec![format!("--{level}")]);
    Record { name, summary, setting, seconds: 1.0, failure: None, section }
}

fn save(root: &Path, record: &Record) {
    Store::of(root, record.setting.level).save(record).unwrap();
}

fn read(folder: &Path, file: &str) -> String {
    fs::read_to_string(folder.join(file)).unwrap()
}

fn manual() -> tempfile::TempDir {
    let docs = tempfile::tempdir().unwrap();
    fs::write(docs.path().join("benchmarks.md"), format!("Head\n{BEGIN}\nStale\n{END}\nTail\n"))
        .unwrap();
    docs
}

#[test]
fn a_page_holds_the_section_in_order() {
    let page = markdown::page(&record("first", Level::Full, 2.0));
    let expected = "\
The method.

> Skipped: the peers. To get it, add `--peers`.

**Times**

| input | ratio |
| --- | --- |
| \\|x\\| | 2.00× |
| diverged | NaN |

![Steps <n>](first.1.svg)

| claim or target | needs | measured | verdict |
| --- | --- | --- | --- |
| Faster | ≥ 10.0× | 2.00× | **falls short** |
";
    assert!(page.ends_with(expected) && page.contains("cargo xtask bench first --full"), "{page}");
}

#[test]
fn stored_runs_keep_their_digits_and_combine() {
    let root = tempfile::tempdir().unwrap();
    let (store, first) =
        (Store::of(root.path(), Level::Quick), record("first", Level::Quick, 1.23456));
    save(root.path(), &first);
    save(root.path(), &record("second", Level::Quick, 20.0));
    assert!(store.load("first").unwrap().unwrap().section.blocks == first.section.blocks);
    assert!(read(&store.folder, "first.json").contains("1.23456"));
    assert!(read(&store.folder, "first.1.svg").contains("Steps &lt;n&gt;"));
    let report = fs::read_to_string(store.summarise(&NAMES).unwrap()).unwrap();
    assert!(report.contains("Of 2, 1 hold") && report.contains("Not run: `third`."), "{report}");

    save(root.path(), &Record { section: Section::default(), ..first });
    assert!(!store.folder.join("first.1.svg").exists());
}

#[test]
fn publishing_takes_the_best_run_and_keeps_the_rest_of_the_manual() {
    let (root, docs) = (tempfile::tempdir().unwrap(), manual());
    save(root.path(), &record("first", Level::Full, 11.0));
    save(root.path(), &record("first", Level::Quick, 12.0));
    save(root.path(), &record("second", Level::Full, 13.0));
    save(root.path(), &record("third", Level::Tiny, 14.0));
    publish(root.path(), docs.path(), &NAMES).unwrap();
    let later = tempfile::tempdir().unwrap();
    save(later.path(), &record("second", Level::Full, 15.0));
    publish(later.path(), docs.path(), &NAMES).unwrap();

    let index = read(docs.path(), "benchmarks.md");
    assert!(index.starts_with("Head\n") && index.ends_with("\nTail\n") && !index.contains("Stale"));
    let shown = [11, 12, 13, 14, 15].map(|ratio| index.contains(&format!("{ratio}.0×")));
    assert_eq!(shown, [true, false, false, false, true]);
    assert!(index.contains("(benchmarks/first.md)"));
    assert!(docs.path().join("benchmarks/first.1.svg").exists());
}

#[test]
fn nothing_is_published_from_no_run_or_a_failed_one() {
    let (root, docs) = (tempfile::tempdir().unwrap(), manual());
    let refusal = || publish(root.path(), docs.path(), &NAMES).err().unwrap().to_string();
    assert!(refusal().contains("no results"));
    let failed = Record { failure: Some("wrong".to_owned()), ..record("second", Level::Full, 1.0) };
    save(root.path(), &record("first", Level::Full, 11.0));
    save(root.path(), &failed);
    assert!(refusal().contains("wrong"));
    assert!(read(docs.path(), "benchmarks.md").contains("Stale"));
    assert!(!docs.path().join("benchmarks").exists());
}

/// Whether `whole` has all that `part` has. It may have gained keys.
fn holds(whole: &Value, part: &Value) -> bool {
    match (whole, part) {
        (Value::Object(whole), Value::Object(part)) => {
            part.iter().all(|(key, part)| whole.get(key).is_some_and(|whole| holds(whole, part)))
        }
        (Value::Array(whole), Value::Array(part)) => {
            whole.len() == part.len() && whole.iter().zip(part).all(|(w, p)| holds(w, p))
        }
        _ => whole == part,
    }
}

#[test]
fn the_records_of_a_past_release_are_read_whole() {
    let samples = "../crates/ot-compatibility/tests/v0_1/samples/benchmarks";
    let store = Store { folder: Path::new(env!("CARGO_MANIFEST_DIR")).join(samples) };
    for name in ["anag", "cells", "entropic", "gpu", "pasgd", "sweeps"] {
        let stored = serde_json::from_str(&read(&store.folder, &format!("{name}.json"))).unwrap();
        let loaded = serde_json::to_value(store.load(name).unwrap().unwrap()).unwrap();
        assert!(holds(&loaded, &stored), "{name} lost something");
    }
}
