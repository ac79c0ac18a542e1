//! Using the crates as someone without a checkout does: from their packages, and from a git URL.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::{cargo, root, run, target, workspace};

/// The solver that the trial project depends on, alone.
const SOLVER: &str = "ot-drot";
/// What that project must not have to compile.
const UNWANTED: [&str; 4] = ["clap", "cudarc", "faer", "image"];

pub(crate) fn try_out() -> Result<()> {
    let outside = tempfile::tempdir()?;
    let outside = outside.path();
    let (patches, url) = (unpack(outside)?, commit(&outside.join("ot.git"))?);
    let in_place = |arguments: &[&str]| {
        let mut command = cargo(arguments);
        // The builds share their dependencies with one another, and with the next trial.
        command.current_dir(outside).env("CARGO_TARGET_DIR", target().join("outside"));
        command.arg("--quiet");
        command
    };

    let packaged = format!("\"{}\"", env!("CARGO_PKG_VERSION"));
    for (name, source) in [("packaged", packaged), ("cloned", format!("{{ git = {url:?} }}"))] {
        let project = outside.join(name);
        write_project(&project, name, &source)?;
        let mut command = in_place(&["run"]);
        run(command.args(patches.iter().filter(|_| name == "packaged")).current_dir(&project))?;
        let lock = fs::read_to_string(project.join("Cargo.lock"))?;
        for unwanted in UNWANTED {
            let entry = format!("[[package]]\nname = \"{unwanted}\"");
            ensure!(!lock.contains(&entry), "{SOLVER} alone brings in {unwanted}");
        }
        println!("a project that depends on the {name} {SOLVER} solves its problem");
    }

    let mut install = in_place(&["install", "--debug", "--locked", "--root=."]);
    run(install.arg(format!("--path=ot-cli-{}", env!("CARGO_PKG_VERSION"))).args(&patches))?;
    let clouds = ["depots.csv", "shops.csv"].map(|name| root().join("docs/examples").join(name));
    run(Command::new(outside.join("bin").join("ot")).arg("solve").args(clouds))
}

/// Packages the crates and unpacks them into `folder`. Returns the flags that make Cargo take
/// those in place of a registry's.
fn unpack(folder: &Path) -> Result<Vec<String>> {
    let crates = workspace::published()?;
    let mut command = cargo(["package", "--quiet", "--no-verify", "--allow-dirty", "--locked"]);
    run(command.args(crates.iter().map(|it| format!("--package={}", it.name))))?;
    let mut patches = Vec::new();
    for package in crates {
        let name = format!("{}-{}", package.name, package.version);
        let archive = target().join("package").join(format!("{name}.crate"));
        run(Command::new("tar").arg("-xmzf").arg(archive).current_dir(folder))?;
        let path = folder.join(name);
        patches.push(format!("--config=patch.crates-io.{}.path={path:?}", package.name));
    }
    Ok(patches)
}

/// Commits the files as they are now to a new `repository`, and returns its URL. The checkout's
/// own may be shallow, or behind the files.
fn commit(repository: &Path) -> Result<String> {
    run(Command::new("git").args(["init", "--quiet", "--bare"]).arg(repository))?;
    let git = |arguments: &[&str]| {
        let mut git = Command::new("git");
        git.env("GIT_DIR", repository).env("GIT_WORK_TREE", root()).current_dir(root());
        run(git.args(["-c", "user.name=xtask", "-c", "user.email="]).args(arguments))
    };
    git(&["add", "--all"])?;
    git(&["commit", "--quiet", "--no-verify", "--no-gpg-sign", "--message=Trial"])?;
    Ok(format!("file://{}", repository.display()))
}

/// A project whose program is the example in the solver's README, which asserts its answer.
fn write_project(project: &Path, name: &str, source: &str) -> Result<()> {
    let readme = fs::read_to_string(root().join("crates").join(SOLVER).join("README.md"))?;
    let program = readme.split("```").find_map(|block| block.strip_prefix("rust"));
    fs::create_dir_all(project.join("src"))?;
    fs::write(project.join("src/main.rs"), program.context("the README has no example")?)?;
    let package = format!("[package]\nname = \"{name}\"\nedition = \"2024\"");
    let manifest = format!("{package}\n\n[dependencies]\n{SOLVER} = {source}\n");
    Ok(fs::write(project.join("Cargo.toml"), manifest)?)
}
