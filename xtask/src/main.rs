//! The workspace's own commands.

#![forbid(unsafe_code)]

mod api;
mod package;
mod pot_tests;
mod ptx;
mod python;
mod python_package;
mod scaffold;
mod tidy;
mod toolkit;
mod workspace;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};

const USAGE: &str = "\
usage: cargo xtask bench [EXPERIMENT]... [--full] [--peers] [--data DIR]
       cargo xtask bench --list | --publish | --help
       cargo xtask new-solver NAME    make crates/ot-NAME from the worked example
       cargo xtask api [--check]      record additions to the public API, and refuse breaks
       cargo xtask ptx [--check]      rebuild the CUDA kernels
       cargo xtask package            use the crates from outside the checkout
       cargo xtask differential [N]   test N problems of each kind against oracles
       cargo xtask tidy               check the manifests, the modules and the manual
       cargo xtask test-python [ARG]  build the Python package, lint it, and run pytest ARG
       cargo xtask pot-tests [ARG]    run POT's own tests on otsolve.pot, with pytest ARG
       cargo xtask lint-python";

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.split_first() {
        _ if std::env::var_os(api::AS_RUSTDOC).is_some() => api::rustdoc(&arguments),
        Some((task, rest)) if task == "bench" => bench(rest),
        Some((task, [name])) if task == "new-solver" => scaffold::new_solver(name),
        Some((task, [])) if task == "api" => api::compare(false),
        Some((task, [flag])) if task == "api" && flag == "--check" => api::compare(true),
        Some((task, [])) if task == "package" => package::try_out(),
        Some((task, [])) if task == "differential" => differential("20000"),
        Some((task, [cases])) if task == "differential" => differential(cases),
        Some((task, [])) if task == "tidy" => tidy::check(),
        Some((task, [])) if task == "lint-python" => lint_python(),
        Some((task, rest)) if task == "test-python" => python_package::test(rest),
        Some((task, rest)) if task == "pot-tests" => pot_tests::score(rest),
        Some((task, [])) if task == "ptx" => ptx::build(false),
        Some((task, [flag])) if task == "ptx" && flag == "--check" => ptx::build(true),
        Some((task, [])) if task == "nvrtc" => ptx::compile(),
        _ => bail!("{USAGE}"),
    }
}

fn bench(arguments: &[String]) -> Result<()> {
    let mut command = Command::new(env!("CARGO"));
    command.args(["run", "--release", "--package", "ot-benches", "--manifest-path"]);
    command.arg(root().join("Cargo.toml")).arg("--").args(arguments);
    if arguments.iter().any(|argument| argument == "--peers") {
        let requirements = python::folder().join("requirements.txt");
        command.env("OT_BENCH_PYTHON", python::environment("peers", &requirements)?);
    }
    run(&mut command)
}

fn differential(cases: &str) -> Result<()> {
    ensure!(cases.parse::<u64>().is_ok(), "{cases} is not a number of cases\n{USAGE}");
    let mut command =
        cargo(["test", "--workspace", "--test", "solve", "differential", "--", "--nocapture"]);
    run(command.env("OT_DIFFERENTIAL_CASES", cases))
}

fn lint_python() -> Result<()> {
    let python = python::environment("lint", &python::folder().join("requirements-lint.txt"))?;
    for check in [
        &["ruff", "check", "--no-cache"][..],
        &["ruff", "format", "--check", "--no-cache"],
        &["mypy"],
    ] {
        let mut command = Command::new(&python);
        command.env("MYPY_CACHE_DIR", target().join("mypy"));
        run(command.arg("-m").args(check).arg(".").current_dir(python::folder()))?;
    }
    Ok(())
}

fn root() -> &'static Path {
    let own = Path::new(env!("CARGO_MANIFEST_DIR"));
    own.parent().unwrap_or(own)
}

fn target() -> PathBuf {
    std::env::var_os("CARGO_TARGET_DIR").map_or_else(|| root().join("target"), |it| root().join(it))
}

/// A Cargo command for the workspace.
fn cargo(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
    let mut command = Command::new(env!("CARGO"));
    command.args(arguments).current_dir(root());
    command
}

fn run(command: &mut Command) -> Result<()> {
    let program = command.get_program().display().to_string();
    let status = command.status().with_context(|| format!("cannot run {program}"))?;
    ensure!(status.success(), "{program} ended with {status}");
    Ok(())
}
