//! POT's own tests, run on our solvers under `otsolve.pot.patch()`.

use std::process::Command;

use anyhow::Result;

use crate::{python, run, target};

/// Downloads the tests into `target/`, and fails if too few of them pass.
pub(crate) fn score(arguments: &[String]) -> Result<()> {
    let python = python::package_environment()?;
    let scripts = python::package_folder().join("tests").join("pot").join("upstream");
    let tests = target().join("pot-tests");
    run(Command::new(&python).arg(scripts.join("fetch.py")).arg(&tests))?;
    run(Command::new(&python)
        .args(["-m", "pytest", "-p", "under_patch", "-q", "--tb=no", "-rN", "--disable-warnings"])
        .args(arguments)
        .env("PYTHONPATH", scripts)
        .current_dir(tests))
}
