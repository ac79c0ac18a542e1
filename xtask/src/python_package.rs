//! The checks of the Python package, as it is installed from its wheel.

use std::fs;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::python::{maturin, package_environment, package_folder};
use crate::{cargo, run, target};

/// Runs the linters and then pytest, which gets the `arguments`.
pub(crate) fn test(arguments: &[String]) -> Result<()> {
    check_rust_needs_no_python()?;
    let python = package_environment()?;
    let module = |arguments: &[&str]| {
        let mut command = Command::new(&python);
        command.env("MYPY_CACHE_DIR", target().join("mypy-package"));
        command.arg("-m").args(arguments).current_dir(package_folder());
        command
    };
    run(&mut module(&["ruff", "check", "--no-cache"]))?;
    run(&mut module(&["ruff", "format", "--check", "--no-cache"]))?;
    run(&mut module(&["mypy"]))?;
    run(module(&["pytest", "--quiet", "-p", "no:cacheprovider"]).args(arguments))?;

    // The source package must hold every crate that it builds from.
    let outside = tempfile::tempdir()?;
    let archive = maturin(&python, &["sdist"], outside.path())?;
    run(Command::new("tar")
        .args(["--strip-components=1", "-xzf"])
        .arg(archive)
        .current_dir(&outside))?;
    let mut tree = cargo(["tree", "--quiet", "--depth=0", "--package=ot-python", "--all-features"]);
    run(tree.current_dir(&outside))?;
    let has_modules = fs::exists(outside.path().join("python/otsolve/__init__.py"))?;
    ensure!(has_modules, "the source package lacks the Python modules");
    Ok(())
}

/// The build script of pyo3 looks for an interpreter, so only a feature may bring it in.
fn check_rust_needs_no_python() -> Result<()> {
    let tree = cargo(["tree", "--workspace", "--locked", "--prefix=none"]).output()?;
    let has_pyo3 = String::from_utf8(tree.stdout)?.lines().any(|line| line.starts_with("pyo3"));
    ensure!(tree.status.success() && !has_pyo3, "the workspace must build without pyo3");
    Ok(())
}
