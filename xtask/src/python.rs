//! Python environments under `target/`, for the package, the peers, the linters and the CUDA compiler.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::{root, run, target};

/// Where the peers' scripts and their lists of requirements are.
pub(crate) fn folder() -> PathBuf {
    root().join("benches").join("peers")
}

pub(crate) fn package_folder() -> PathBuf {
    root().join("crates").join("ot-python")
}

/// The interpreter of the environment `name`, which is installed first unless it is up to date.
pub(crate) fn environment(name: &str, requirements: &Path) -> Result<PathBuf> {
    installed(name, requirements, create_venv)
}

/// An interpreter with the package, freshly built in the dev profile, and all that its tests need.
pub(crate) fn package_environment() -> Result<PathBuf> {
    let requirements = package_folder().join("requirements-test.txt");
    let python = installed("python", &requirements, |home| {
        // On Linux, pip's torch brings gigabytes of CUDA libraries. This one meets the same pin.
        let has_micromamba = Command::new("micromamba").arg("--version").output().is_ok();
        if !(cfg!(target_os = "linux") && has_micromamba) {
            return create_venv(home);
        }
        let pins = fs::read_to_string(&requirements)?;
        let version = pins.lines().find_map(|line| line.strip_prefix("torch=="));
        let torch = format!("pytorch-cpu={}", version.context("torch has no pinned version")?);
        if home.exists() {
            fs::remove_dir_all(home)?;
        }
        run(Command::new("micromamba")
            .args(["create", "--quiet", "--yes", "--channel=conda-forge", "python=3.11", "pip"])
            .args([&torch, "--prefix"])
            .arg(home))
    })?;
    let wheels = tempfile::tempdir()?;
    let wheel = maturin(&python, &["build", "--profile=dev", "--locked"], wheels.path())?;
    run(pip_install(&python).args(["--no-deps", "--force-reinstall"]).arg(wheel))?;
    Ok(python)
}

/// Has maturin write one file into the empty `folder`, and returns its path.
pub(crate) fn maturin(python: &Path, arguments: &[&str], folder: &Path) -> Result<PathBuf> {
    let mut command = Command::new(python);
    command.args(["-m", "maturin"]).args(arguments).arg("--out").arg(folder);
    run(command.env("CARGO_TARGET_DIR", target()).current_dir(package_folder()))?;
    Ok(fs::read_dir(folder)?.next().context("maturin wrote no file")??.path())
}

fn installed(
    name: &str,
    requirements: &Path,
    create: impl FnOnce(&Path) -> Result<()>,
) -> Result<PathBuf> {
    let home = target().join(name);
    let python = home.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
    let (wanted, stamp) = (fs::read(requirements)?, home.join("installed.txt"));
    if !python.exists() || fs::read(&stamp).ok().as_ref() != Some(&wanted) {
        eprintln!("installing {} into {}", requirements.display(), home.display());
        create(&home)?;
        run(pip_install(&python).arg("-r").arg(requirements))?;
        fs::write(stamp, wanted)?;
    }
    Ok(python)
}

fn create_venv(home: &Path) -> Result<()> {
    let system = if cfg!(windows) { "python" } else { "python3" };
    run(Command::new(system).args(["-m", "venv", "--clear"]).arg(home))
        .context("this needs Python 3.11 or later, with venv")
}

fn pip_install(python: &Path) -> Command {
    let mut command = Command::new(python);
    command.args(["-m", "pip", "install", "--quiet"]);
    command
}
