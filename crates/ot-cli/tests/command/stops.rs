//! Ctrl-C and the time limit, while the inputs are read and while the outputs are written.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command};
use std::thread::sleep;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::faults::allow_ctrl_c;
use crate::folder::{Folder, finish};

/// Each command, with the named pipe `pipe` as its first input and `out.*` as its output.
const COMMANDS: [&str; 5] = [
    "solve pipe y.txt --plan out.csv",
    "align pipe y.txt --plan out.csv",
    "divergence pipe y.txt --reg 1 --plan out.csv",
    "barycenter pipe c.csv --reg 1 -o out.csv",
    "color-transfer pipe pipe -o out.png",
];

fn folder() -> Folder {
    allow_ctrl_c();
    let folder = Folder::with(&[]);
    assert!(Command::new("mkfifo").arg(folder.0.path().join("pipe")).status().unwrap().success());
    folder
}

/// Returns once the command has opened the pipe, and so is reading.
fn open_pipe(folder: &Folder) -> File {
    File::options().write(true).open(folder.0.path().join("pipe")).unwrap()
}

fn send(child: &Child, signal: Signal) {
    kill_process(Pid::from_child(child), signal).unwrap();
}

/// Whether there is an output, whole or not.
fn has_output(folder: &Folder) -> bool {
    let mut names = fs::read_dir(folder.0.path()).unwrap().map(|entry| entry.unwrap().file_name());
    names.any(|name| ["out.", ".ot-"].iter().any(|it| name.to_string_lossy().starts_with(it)))
}

#[track_caller]
fn assert_ended_while_reading(child: Child, folder: &Folder) {
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.signal(), Some(Signal::INT.as_raw()));
    assert_eq!(output.stderr, b"interrupted while reading: nothing was written\n");
    assert!(output.stdout.is_empty() && !has_output(folder));
}

#[test]
fn ctrl_c_ends_a_read_and_says_so() {
    for line in COMMANDS {
        let folder = folder();
        let child = folder.command(line).spawn().unwrap();
        let _silent = open_pipe(&folder);
        send(&child, Signal::INT);
        assert_ended_while_reading(child, &folder);
    }
}

#[test]
fn an_input_that_ctrl_c_cut_short_is_neither_solved_nor_blamed() {
    for start in ["0.5,1.5\n", "0.5,1.5\n2.5,3.5\n4e"] {
        let folder = folder();
        let child = folder.command(COMMANDS[0]).spawn().unwrap();
        let mut pipe = open_pipe(&folder);
        pipe.write_all(start.as_bytes()).unwrap();
        send(&child, Signal::INT);
        drop(pipe);
        assert_ended_while_reading(child, &folder);
    }
}

#[test]
fn a_sigint_that_the_parent_ignores_stays_ignored() {
    let folder = folder();
    folder.write_cloud("u.txt", 1, 300, 2);
    folder.write_cloud("v.txt", 1000, 300, 2);
    let script = "trap '' INT; exec \"$0\" solve pipe v.txt --reg 1e-5 --solver sinkhorn \
                  --tol 1e-10 --max-iter 1000000000 --time-limit 0.5 --json";
    let mut shell = Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_ot")]);
    let mut child = folder.inside(shell).spawn().unwrap();
    let mut pipe = open_pipe(&folder);
    send(&child, Signal::INT);
    pipe.write_all(folder.text("u.txt").as_bytes()).unwrap();
    drop(pipe);
    while child.try_wait().unwrap().is_none() {
        send(&child, Signal::INT);
        sleep(Duration::from_millis(20));
    }
    let (out, err) = finish(child, 3);
    assert!(out.contains("\"time_limit\"") && err.is_empty(), "{out}{err}");
}

#[test]
fn a_time_limit_ends_the_wait_for_a_stalled_pipe() {
    let folder = folder();
    let lines = COMMANDS.into_iter().chain(["solve - y.txt"]);
    let start = |line| folder.command(&format!("{line} --time-limit 0.1")).spawn().unwrap();
    for mut child in lines.map(start).collect::<Vec<_>>() {
        let _silent = child.stdin.take();
        let (out, err) = finish(child, 1);
        assert!(out.is_empty() && err.lines().count() == 1, "{err}");
        assert!(err.contains(": the time limit ran out while reading"), "{err}");
    }
    assert!(!has_output(&folder));
}

#[test]
fn a_read_that_outlasts_the_time_limit_still_gives_an_answer() {
    let folder = folder();
    let child = folder.command("solve pipe y.txt --reg 3 --time-limit 0 --plan out.csv").spawn();
    let mut pipe = open_pipe(&folder);
    sleep(Duration::from_millis(300));
    pipe.write_all(folder.text("x.csv").as_bytes()).unwrap();
    drop(pipe);
    assert!(finish(child.unwrap(), 3).0.contains("time_limit"));
    assert!((folder.matrix("out.csv").column(2).sum() - 1.0).abs() < 1e-9);
}

#[test]
fn a_second_ctrl_c_or_sigterm_leaves_no_part_of_a_file() {
    for last in [Signal::INT, Signal::TERM] {
        let folder = folder();
        folder.write_cloud("u.txt", 1, 3000, 2);
        let line = "solve u.txt u.txt --reg 1 --max-iter 1 --plan out.csv";
        let mut child = folder.command(line).spawn().unwrap();
        let is_half_written = |entry: fs::DirEntry| {
            entry.file_name().to_string_lossy().starts_with(".ot-")
                && entry.metadata().is_ok_and(|file| file.len() > 0)
        };
        while !fs::read_dir(folder.0.path()).unwrap().flatten().any(is_half_written) {
            assert!(child.try_wait().unwrap().is_none(), "the command ended by itself");
            sleep(Duration::from_millis(2));
        }
        send(&child, Signal::INT);
        let mut remark = String::new();
        BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut remark).unwrap();
        assert!(remark.contains("press Ctrl-C again"), "{remark}");
        send(&child, last);
        assert_eq!(child.wait().unwrap().signal(), Some(last.as_raw()));
        assert!(!has_output(&folder));
    }
}
