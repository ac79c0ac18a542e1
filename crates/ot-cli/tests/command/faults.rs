//! Signals, a full disk, a closed pipe and a lack of memory.

use std::fs::{self, File};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command};
use std::thread::sleep;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::folder::{Folder, finish};

const EARLIER: &str = "an earlier result\n";

fn folder() -> Folder {
    let folder = Folder::with(&[("p.csv", EARLIER)]);
    folder.write_cloud("u.txt", 1, 300, 2);
    folder.write_cloud("v.txt", 1000, 300, 2);
    folder
}

/// Starts the command under a limit, such as `-f 1`.
pub(crate) fn limited(folder: &Folder, limit: &str, line: &str) -> Child {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("ulimit {limit}; exec \"$0\" {line}"), env!("CARGO_BIN_EXE_ot")]);
    folder.inside(shell).spawn().unwrap()
}

/// The tests may run as a background job, whose children inherit an ignored SIGINT. A handler is
/// not inherited, so with one in place they start from the default.
pub(crate) fn allow_ctrl_c() {
    let always = std::sync::Arc::new(true.into());
    signal_hook::flag::register_conditional_default(Signal::INT.as_raw(), always).unwrap();
}

/// Starts a solve that crawls, and sends it `signal` once it listens for that.
fn signalled(folder: &Folder, signal: Signal) -> Child {
    allow_ctrl_c();
    let line = "solve u.txt v.txt --reg 1e-5 --solver sinkhorn --tol 1e-10 --max-iter 1000000000 \
                --time-limit 600 --plan p.csv --json";
    let mut child = folder.command(line).spawn().unwrap();
    let is_listening = |id: u32| {
        let status = fs::read_to_string(format!("/proc/{id}/status")).unwrap();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
        // SIGTERM is the last to be caught.
        u64::from_str_radix(mask.trim(), 16).unwrap() >> (Signal::TERM.as_raw() - 1) & 1 == 1
    };
    while !is_listening(child.id()) {
        assert!(child.try_wait().unwrap().is_none(), "the solve ended by itself");
        sleep(Duration::from_millis(5));
    }
    kill_process(Pid::from_child(&child), signal).unwrap();
    child
}

#[track_caller]
fn assert_untouched(folder: &Folder) {
    assert_eq!(folder.text("p.csv"), EARLIER);
    let mut names = fs::read_dir(folder.0.path()).unwrap().map(|entry| entry.unwrap().file_name());
    assert_eq!(names.find(|name| name.to_string_lossy().ends_with(".tmp")), None);
}

#[test]
fn ctrl_c_writes_the_best_answer_so_far() {
    let folder = folder();
    let (out, _) = finish(signalled(&folder, Signal::INT), 3);
    let report: Value = serde_json::from_str(&out).unwrap();
    assert_eq!(report["status"], "cancelled");
    assert!((folder.matrix("p.csv").column(2).sum() - 1.0).abs() < 1e-6);
}

#[test]
fn termination_leaves_earlier_output_as_it_was() {
    let folder = folder();
    let status = signalled(&folder, Signal::TERM).wait().unwrap();
    assert_eq!(status.signal(), Some(Signal::TERM.as_raw()));
    assert_untouched(&folder);
}

#[test]
fn a_write_that_fails_costs_neither_the_earlier_file_nor_the_other_results() {
    let folder = folder();
    let line = "solve u.txt x.csv --map p.csv --plan small.mtx --json";
    folder.write_cloud("u.txt", 1, 30, 2);
    folder.write("x.csv", "0.1234567890123456,0.9876543210987654\n");
    // The limit is 1024 bytes or, in Bash, 2048.
    let limit = if fs::canonicalize("/bin/sh").unwrap().ends_with("bash") { 1 } else { 2 };
    let (out, err) = finish(limited(&folder, &format!("-f {limit}"), line), 1);
    assert!(err.starts_with("error: p.csv: cannot write") && err.lines().count() == 1, "{err}");
    assert!(out.contains("converged"));
    assert_eq!(folder.matrix("small.mtx").dim(), (30, 1));
    assert_untouched(&folder);
}

#[test]
fn a_plan_too_large_for_the_disk_is_refused_before_the_solve() {
    let folder = folder();
    for (flags, needs) in
        [("--plan p.npy", "needs 720000 bytes"), ("--reg 1 --plan p.csv", "90000 non-zeros")]
    {
        let line = format!("solve u.txt v.txt {flags}");
        let (out, err) = finish(limited(&folder, "-f 100", &line), 1);
        assert!(out.is_empty() && err.contains(needs), "{err}");
    }
    assert_untouched(&folder);
}

#[test]
fn a_full_or_closed_standard_output_costs_no_file() {
    for line in ["solve x.csv y.txt --map m.csv", "--help", "completions bash"] {
        let folder = folder();
        let full = File::options().write(true).open("/dev/full").unwrap();
        let (_, err) = finish(folder.command(line).stdout(full).spawn().unwrap(), 1);
        assert!(err.starts_with("error: cannot write to standard output"), "{err}");
        assert_eq!(fs::remove_file(folder.0.path().join("m.csv")).is_ok(), line.contains("m.csv"));

        let (_, closed) = std::io::pipe().unwrap();
        assert_eq!(finish(folder.command(line).stdout(closed).spawn().unwrap(), 0).1, "");
        assert_eq!(folder.0.path().join("m.csv").exists(), line.contains("m.csv"));
    }
}

#[test]
fn a_problem_that_cannot_fit_is_refused_under_a_cap_on_memory() {
    let folder = folder();
    folder.write_cloud("big.txt", 1, 40_000, 2);
    let header = "%%MatrixMarket matrix coordinate real general\n";
    folder.write("huge.mtx", format!("{header}2000000000 2000000000 1\n1 1 1\n"));
    folder.write("long.mtx", format!("{header}9000000 9000000 1\n1 1 1\n"));
    for (line, cause) in [
        ("align big.txt big.txt", "among 40000 points needs 25600000000 bytes"),
        ("align big.txt big.txt --metric sqeuclidean --memory-limit 1T", "whatever --memory-limit"),
        ("solve --cost huge.mtx", "over the limit"),
        ("solve --cost long.mtx --reg 1", "a problem of 18000000 points needs about"),
    ] {
        let line = format!("{line} --threads 1 --potentials p.csv");
        let (_, err) = finish(limited(&folder, "-v 1000000", &line), 1);
        assert!(err.contains(cause), "{line}: {err}");
    }
    assert_untouched(&folder);
}

#[test]
fn an_output_never_replaces_an_input() {
    let folder = folder();
    std::os::unix::fs::symlink("x.csv", folder.0.path().join("link.csv")).unwrap();
    for output in ["x.csv", "./x.csv", "link.csv"] {
        let (_, err) = folder.run(&format!("solve x.csv y.txt --map {output}"), 2);
        assert!(err.contains("is both an input and an output"), "{err}");
    }
    assert!(folder.text("x.csv").starts_with("east"));
}
